"""The ONNX forms of the scikit-learn steps that only a user's own estimator has.

Importing this adds them to :func:`classifier.training.to_onnx.convert`.
"""

import numpy as np
from sklearn import linear_model, preprocessing, svm
from sklearn.calibration import CalibratedClassifierCV
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import VotingClassifier
from sklearn.feature_selection import SelectorMixin
from sklearn.impute import SimpleImputer
from sklearn.model_selection import GridSearchCV, RandomizedSearchCV
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import Pipeline

from classifier.training.estimators.by_subject import SEARCHES, BySubject
from classifier.training.onnx_graph import GraphBuilder
from classifier.training.splits import Estimator, StepError
from classifier.training.to_onnx import UNKNOWN, affine, convert, nearest_labels, tanh, transformed

_LINEAR = (
    linear_model.LogisticRegression,
    linear_model.RidgeClassifier,
    linear_model.RidgeClassifierCV,
    linear_model.SGDClassifier,
    linear_model.Perceptron,
    LinearDiscriminantAnalysis,
    svm.LinearSVC,
)


@convert.register(BySubject)
def _by_subject(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    if estimator.platt_ is None:
        return convert(estimator.estimator_, graph, x)
    return _calibrated(graph, _margin(estimator.estimator_, graph, x), *estimator.platt_)


@convert.register(GridSearchCV)
@convert.register(RandomizedSearchCV)
def _search(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    return convert(estimator.best_estimator_, graph, x)


@convert.register(SelectorMixin)
def _selector(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    return graph.op("Gather", x, estimator.get_support(indices=True), axis=1)


@convert.register(SimpleImputer)
def _imputer(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    """Add nothing: a model's features are always finite, so there is nothing to fill in."""
    if estimator.missing_values == estimator.missing_values:
        raise StepError.of(estimator, "can be exported only with NaN as its missing_values")
    return x


@convert.register(preprocessing.MinMaxScaler)
def _min_max(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    x = graph.op("Add", graph.op("Mul", x, estimator.scale_), estimator.min_)
    return graph.op("Clip", x, *map(float, estimator.feature_range)) if estimator.clip else x


@convert.register(preprocessing.MaxAbsScaler)
def _max_abs(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    x = graph.op("Div", x, estimator.scale_)
    return graph.op("Clip", x, -1.0, 1.0) if getattr(estimator, "clip", False) else x


@convert.register(preprocessing.RobustScaler)
def _robust(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    x = graph.op("Sub", x, estimator.center_) if estimator.with_centering else x
    return graph.op("Div", x, estimator.scale_) if estimator.with_scaling else x


@convert.register(linear_model.SGDClassifier)
def _gradient_descent(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    if estimator.loss != "log_loss":
        raise StepError.of(
            estimator, f"cannot be exported with the loss {estimator.loss}. Use log_loss or hinge"
        )
    return graph.op("Sigmoid", _margin(estimator, graph, x))


@convert.register(KNeighborsClassifier)
def _neighbors(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    if estimator.weights not in ("uniform", None) or estimator.effective_metric_ != "euclidean":
        raise StepError.of(estimator, "can be exported only with uniform weights and Euclidean distance")
    rows, centre = estimator._fit_X, estimator._fit_X.mean(axis=0)
    x, labels = graph.op("Sub", x, centre), estimator._y.astype(np.float64)
    return nearest_labels(graph, x, rows - centre, labels, estimator.n_neighbors)


@convert.register(VotingClassifier)
def _vote(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    weights = [1.0] * len(estimator.estimators) if estimator.weights is None else estimator.weights
    kept = np.array([w for w, (_, each) in zip(weights, estimator.estimators, strict=True) if each != "drop"])
    each = graph.op("Concat", *(convert(each, graph, x) for each in estimator.estimators_), axis=1)
    return graph.op("MatMul", each, (kept / kept.sum())[:, None])


@convert.register(CalibratedClassifierCV)
def _calibration(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    if estimator.method != "sigmoid":
        raise StepError.of(estimator, "can be exported only with the method sigmoid")
    folds = []
    for fold in estimator.calibrated_classifiers_:
        (curve,), has_margin = fold.calibrators, hasattr(fold.estimator, "decision_function")
        score = (_margin if has_margin else convert)(fold.estimator, graph, x)
        folds.append(_calibrated(graph, score, -curve.a_, -curve.b_))
    return graph.op("ReduceMean", graph.op("Concat", *folds, axis=1), axes=[1])


def _calibrated(graph: GraphBuilder, score: str, slope: float, offset: float) -> str:
    return graph.op("Sigmoid", graph.op("Add", graph.op("Mul", score, float(slope)), float(offset)))


def _margin(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    """Add a classifier's ``decision_function``."""
    if isinstance(estimator, SEARCHES):
        return _margin(estimator.best_estimator_, graph, x)
    if isinstance(estimator, Pipeline):
        return _margin(estimator[-1], graph, transformed(estimator, graph, x))
    if isinstance(estimator, _LINEAR):
        return affine(graph, x, estimator.coef_.reshape(-1, 1), estimator.intercept_)
    if not isinstance(estimator, svm.SVC | svm.NuSVC):
        raise StepError.of(estimator, UNKNOWN)
    if estimator.kernel == "linear":
        return affine(graph, x, estimator.coef_.T, estimator.intercept_)
    return affine(graph, _kernel(estimator, graph, x), estimator.dual_coef_.T, estimator.intercept_)


def _kernel(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    vectors, gamma = estimator.support_vectors_, float(estimator._gamma)
    if estimator.kernel == "rbf":
        centre = vectors.mean(axis=0)
        x, vectors = graph.op("Sub", x, centre), vectors - centre
        own = graph.op("ReduceSum", graph.op("Mul", x, x), [1])
        distances = graph.op("Add", own, affine(graph, x, -2 * vectors.T, (vectors**2).sum(axis=1)))
        return graph.op("Exp", graph.op("Mul", distances, -gamma))
    if estimator.kernel not in ("poly", "sigmoid"):
        raise StepError.of(estimator, "can be exported only with the kernel linear, poly, rbf or sigmoid")
    power = inner = affine(graph, x, gamma * vectors.T, float(estimator.coef0))
    for _ in range(estimator.degree - 1 if estimator.kernel == "poly" else 0):
        power = graph.op("Mul", power, inner)
    return power if estimator.kernel == "poly" else tanh(graph, inner)
