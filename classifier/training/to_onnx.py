"""Turns a fitted member into one ONNX graph, and checks the graph against scikit-learn."""

from functools import singledispatch

import numpy as np
from sklearn import ensemble
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectorMixin
from sklearn.linear_model import LogisticRegression
from sklearn.naive_bayes import GaussianNB
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from classifier.model.graph_check import OPSETS
from classifier.model.runtime import JoinedGraphs
from classifier.training.estimators.feature_bagging import FeatureBagging
from classifier.training.estimators.neighbors import Neighbors
from classifier.training.estimators.search import BayesianSearch
from classifier.training.estimators.segment_bagging import SegmentBagging
from classifier.training.estimators.svm import QuadraticSvm, RbfSvm
from classifier.training.estimators.voting import TIE_BREAK, VOTE_ABOVE, Stacking, Vote
from classifier.training.onnx_graph import GraphBuilder
from classifier.training.splits import Estimator, StepError, positive
from streamer.source import Floats

TOLERANCE = 1e-4
CHECKED_ROWS = 100
UNKNOWN = "cannot be exported to a model file. The manual's page on Python lists the steps that can"

_LINEAR = LogisticRegression, LinearDiscriminantAnalysis


def export(name: str, estimator: Estimator, X: Floats) -> bytes:
    """Return the graph. Raises RuntimeError if it strays from ``estimator`` on or between rows of ``X``."""
    graph = GraphBuilder(X.shape[1])
    data = graph.serialise(convert(estimator, graph, graph.input))
    rows = X[:: -(-len(X) // CHECKED_ROWS)]
    rows = np.concatenate([rows, 0.63 * rows + 0.37 * rows[::-1]]).astype(np.float32)
    run = JoinedGraphs([(data, range(X.shape[1]))], X.shape[1])
    error = np.abs(run(rows)[:, 0] - positive(estimator, rows.astype(np.float64))).max()
    if not error <= TOLERANCE:
        raise RuntimeError(
            f"The ONNX form of the member {name} differs from scikit-learn's by {error:.2g}, "
            "so no model was written. Please report this with the recipe."
        )
    return data


@singledispatch
def convert(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    """Add a fitted step to the graph. A classifier's result is the positive probability, as (rows, 1)."""
    raise StepError.of(estimator, UNKNOWN)


@convert.register(DecisionTreeClassifier)
@convert.register(ensemble.RandomForestClassifier)
@convert.register(ensemble.ExtraTreesClassifier)
@convert.register(ensemble.GradientBoostingClassifier)
@convert.register(ensemble.HistGradientBoostingClassifier)
def _trees(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    """Add trees or an ensemble of them, which skl2onnx turns into one fast operator."""
    from skl2onnx import convert_sklearn
    from skl2onnx.common.data_types import FloatTensorType

    model = convert_sklearn(
        estimator,
        "trees",
        [("x", FloatTensorType([None, estimator.n_features_in_]))],
        options={id(estimator): {"zipmap": False}},
        target_opset=OPSETS,
    )
    return graph.op("Gather", graph.embed(model, x, "probabilities"), [1], axis=1)


@convert.register(Pipeline)
def _pipeline(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    first, last = estimator[0], estimator[-1]
    standardised = isinstance(first, StandardScaler) and first.with_mean and first.with_std
    if len(estimator) == 2 and standardised and isinstance(last, _LINEAR):
        # One product in place of three passes over thousands of features.
        weights = last.coef_ / first.scale_
        return graph.op(
            "Sigmoid", graph.op("Gemm", x, weights, last.intercept_ - weights @ first.mean_, transB=1)
        )
    return convert(last, graph, transformed(estimator, graph, x))


def transformed(pipeline: Estimator, graph: GraphBuilder, x: str) -> str:
    """Add all the steps of a pipeline but its last."""
    for _, step in pipeline.steps[:-1]:
        if hasattr(step, "predict_proba") and not isinstance(step, SelectorMixin):
            raise StepError.of(step, "can be exported only as the last step")
        x = x if step in (None, "passthrough") else convert(step, graph, x)
    return x


@convert.register(StandardScaler)
def _scaler(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    x = graph.op("Sub", x, estimator.mean_) if estimator.with_mean else x
    return graph.op("Div", x, estimator.scale_) if estimator.with_std else x


@convert.register(PCA)
def _components(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    centred, matrix = graph.op("Sub", x, estimator.mean_), estimator.components_.T
    if estimator.whiten:
        spread = np.maximum(np.sqrt(estimator.explained_variance_), np.finfo(float).eps)
        return graph.op("MatMul", centred, matrix / spread)
    return graph.op("MatMul", centred, graph.compact(matrix))


# skl2onnx 1.20 gives a binary LDA the wrong probabilities. It is a logistic model like any other.
@convert.register(LinearDiscriminantAnalysis)
@convert.register(LogisticRegression)
def _linear(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    return _logistic(graph, x, estimator.coef_.T, estimator.intercept_)


@convert.register(GaussianNB)
def _naive_bayes(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    base = np.log(estimator.class_prior_) - 0.5 * np.log(estimator.var_).sum(axis=1)
    likelihoods = []
    for mean, variance, constant in zip(estimator.theta_, estimator.var_, base, strict=True):
        offset = graph.op("Sub", x, mean)
        likelihoods.append(affine(graph, graph.op("Mul", offset, offset), -0.5 / variance[:, None], constant))
    return graph.op("Sigmoid", graph.op("Sub", likelihoods[1], likelihoods[0]))


@convert.register(MLPClassifier)
def _perceptron(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    *hidden, last = zip(estimator.coefs_, estimator.intercepts_, strict=True)
    for layer in hidden:
        x = affine(graph, x, *layer)
        match estimator.activation:
            case "relu":
                x = graph.op("Max", x, 0.0)
            case "logistic":
                x = graph.op("Sigmoid", x)
            case "tanh":
                x = tanh(graph, x)
    return _logistic(graph, x, *last)


@convert.register(ensemble.AdaBoostClassifier)
def _adaboost(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    """Add AdaBoost. Each stump votes +1 or -1, and the log-odds are twice the weighted mean vote."""
    if any(getattr(stump, "max_depth", None) != 1 for stump in estimator.estimators_):
        raise StepError.of(estimator, "can be exported only with trees of depth 1")
    trees = [stump.tree_ for stump in estimator.estimators_]
    weights = 2 * estimator.estimator_weights_[: len(trees)] / estimator.estimator_weights_.sum()
    # A stump that found no split is a lone leaf, and its children are then -1: that same leaf.
    left, right = (
        weights * [2 * tree.value[side[0], 0].argmax() - 1 for tree, side in zip(trees, sides, strict=True)]
        for sides in ([tree.children_left for tree in trees], [tree.children_right for tree in trees])
    )
    values = graph.op("Gather", x, [max(tree.feature[0], 0) for tree in trees], axis=1)
    above = graph.above(graph.as_float32(values), [tree.threshold[0] for tree in trees])
    return _logistic(graph, above, (right - left)[:, None], left.sum())


@convert.register(RbfSvm)
def _svm(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    vectors = estimator.support_vectors_
    own = graph.op("ReduceSum", graph.op("Mul", x, x), [1])
    distances = graph.op(
        "Add", own, affine(graph, x, graph.compact(-2 * vectors.T), (vectors**2).sum(axis=1))
    )
    kernel = graph.op("Exp", graph.op("Mul", distances, -estimator.gamma_))
    return _logistic(graph, kernel, estimator.weights_[:, None], estimator.offset_)


@convert.register(QuadraticSvm)
def _quadratic_svm(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    inner = affine(graph, x, estimator.gamma_ * estimator.support_vectors_.T, 1.0)
    return _logistic(graph, graph.op("Mul", inner, inner), estimator.weights_[:, None], estimator.offset_)


@convert.register(Neighbors)
def _neighbors(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    return nearest_labels(graph, x, estimator.rows_, estimator.labels_, estimator.index_.n_neighbors)


@convert.register(BayesianSearch)
def _search(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    return convert(estimator.estimator_, graph, x)


@convert.register(Vote)
def _vote(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    return (_majority if estimator.hard else _mean)(graph, _each(estimator.estimators_, graph, x))


@convert.register(Stacking)
def _stacking(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    return _logistic(
        graph, _each(estimator.estimators_, graph, x), estimator.stack_[:-1, None], estimator.stack_[-1]
    )


@convert.register(FeatureBagging)
def _feature_bagging(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    bags = [convert(bag, graph, graph.op("Gather", x, columns, axis=1)) for bag, columns in estimator.bags_]
    first = _mean(graph, graph.op("Concat", *bags, axis=1))
    second = _mean(graph, _each(estimator.second_, graph, x))
    unsure = graph.above(estimator.unsure_within, graph.op("Abs", graph.op("Sub", first, 0.5)))
    return graph.op("Add", first, graph.op("Mul", unsure, graph.op("Sub", second, first)))


@convert.register(SegmentBagging)
def _segment_bagging(estimator: Estimator, graph: GraphBuilder, x: str) -> str:
    votes = [_majority(graph, _each(segment, graph, x)) for segment in estimator.segments_]
    return _logistic(
        graph, graph.op("Concat", *votes, axis=1), estimator.stack_[:-1, None], estimator.stack_[-1]
    )


def nearest_labels(graph: GraphBuilder, x: str, rows: Floats, labels: Floats, count: int) -> str:
    """Add the mean label of the ``count`` nearest rows."""
    nearness = affine(graph, x, 2 * rows.T, -(rows**2).sum(axis=1))
    return _mean(graph, graph.op("Gather", labels, graph.op("TopK", nearness, [count])))


def tanh(graph: GraphBuilder, x: str) -> str:
    return graph.op("Sub", graph.op("Mul", graph.op("Sigmoid", graph.op("Mul", x, 2.0)), 2.0), 1.0)


def affine(graph: GraphBuilder, x: str, matrix: str | Floats, offset: float | Floats) -> str:
    return graph.op("Add", graph.op("MatMul", x, matrix), offset)


def _logistic(graph: GraphBuilder, x: str, matrix: Floats, offset: float | Floats) -> str:
    return graph.op("Sigmoid", affine(graph, x, matrix, offset))


def _each(estimators: list[Estimator], graph: GraphBuilder, x: str) -> str:
    return graph.op("Concat", *(convert(estimator, graph, x) for estimator in estimators), axis=1)


def _mean(graph: GraphBuilder, columns: str) -> str:
    return graph.op("ReduceMean", columns, axes=[1])


def _majority(graph: GraphBuilder, p: str) -> str:
    votes = graph.op("Mul", graph.above(p, VOTE_ABOVE), 1 - TIE_BREAK)
    return _mean(graph, graph.op("Add", votes, graph.op("Mul", p, TIE_BREAK)))
