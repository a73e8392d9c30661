"""What one fold contributes to a recipe's own figures."""

import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib.util import find_spec

import numpy as np
from msgspec import Struct
from sklearn.preprocessing import StandardScaler

from classifier.cohort.features import Windows
from classifier.training.estimators.by_subject import BySubject
from classifier.training.estimators.search import BayesianSearch
from classifier.training.fit import Fit
from classifier.training.fitted_members import FittedMember, Rows, fit_member, training_rows
from classifier.training.recipe import Recipe
from classifier.training.selectors.contingency import chi_square
from classifier.training.splits import positive
from streamer.errors import InputError
from streamer.source import Floats, Indices

MAX_COUNTS = 20
SHAP_WINDOWS = 20
SHAP_FEATURES = 100
"""The most that a member may have. The cost of explaining it grows with their square."""


class Attribution(Struct, frozen=True, eq=False):
    """SHAP values of held-out windows, and their standardised features. Both are (windows, names)."""

    names: tuple[str, ...]
    effects: Floats
    values: Floats


class RecipeFigures(Struct, frozen=True, kw_only=True, eq=False):
    """One fold's data for a recipe's figures. All but ``importance`` are of the first voting member."""

    selected: tuple[str, ...]
    """Best first."""
    winner: str | None
    """The family that a search chose."""
    importance: dict[str, float]
    """Gini importance in the first forest among the members."""
    chi_square: dict[str, float]
    """-log p of each feature on the training windows."""
    accuracy_by_count: dict[int, float]
    """Held-out window accuracy with only the best so many features."""
    attribution: Attribution | None


def gather_figure_data(
    recipe: Recipe, fitted: Fit, held_out: Sequence[Windows], labels: Indices, seed: int
) -> RecipeFigures:
    """Compute one fold's data for the figures that the recipe lists."""
    trained = next(trained for trained in fitted.ensemble if trained.settings.votes)
    classifier = trained.pipeline[-1]
    test = training_rows(recipe, held_out, labels, np.arange(len(labels)))
    wanted = recipe.figures if len(test.y) else ()
    explainable = len(trained.columns) <= SHAP_FEATURES and find_spec("shap") is not None
    return RecipeFigures(
        selected=tuple(fitted.names[i] for i in trained.columns),
        winner=classifier.best_params_["family"] if isinstance(classifier, BayesianSearch) else None,
        importance=gini_importance(fitted.ensemble, fitted.names) if "importance" in recipe.figures else {},
        chi_square=_chi_square(trained, fitted) if "chi_square" in recipe.figures else {},
        accuracy_by_count=_accuracy_by_count(trained, fitted.rows, test, seed)
        if "feature_count" in wanted
        else {},
        attribution=_attribute(trained, fitted, test, seed) if "shap" in wanted and explainable else None,
    )


def gini_importance(ensemble: Sequence[FittedMember], names: Sequence[str]) -> dict[str, float]:
    """Return each feature's importance in the first member that is made of trees, if there is one."""
    for trained in ensemble:
        last = trained.pipeline[-1]
        last = last.estimator_ if isinstance(last, BySubject) else last
        if hasattr(type(last), "feature_importances_") and not trained.settings.components:
            values = last.feature_importances_.tolist()
            return {names[i]: value for i, value in zip(trained.columns, values, strict=True)}
    return {}


def _chi_square(trained: FittedMember, fitted: Fit) -> dict[str, float]:
    scores = chi_square(fitted.rows.columns(trained.columns), fitted.rows.y).tolist()
    return {fitted.names[i]: value for i, value in zip(trained.columns, scores, strict=True)}


def _accuracy_by_count(trained: FittedMember, train: Rows, test: Rows, seed: int) -> dict[int, float]:
    classifier = trained.pipeline[-1]
    if isinstance(classifier, BayesianSearch):
        classifier = classifier.estimator_
    accuracies = {}
    for count in np.unique(np.linspace(1, len(trained.columns), MAX_COUNTS).round().astype(int)).tolist():
        # A user's own estimator may need more features than these.
        with suppress(InputError), warnings.catch_warnings(action="ignore", category=UserWarning):
            smaller = fit_member(trained.settings, classifier, trained.columns[:count], train, seed)
            accuracies[count] = float(np.mean((smaller.predict(test.X) > 0.5) == test.y))
    return accuracies


def _attribute(trained: FittedMember, fitted: Fit, test: Rows, seed: int) -> Attribution:
    with warnings.catch_warnings():
        # Its plotting code, which is not used here, trails matplotlib.
        warnings.simplefilter("ignore", PendingDeprecationWarning)
        import shap

    rng = np.random.default_rng(seed)
    background = rng.permutation(fitted.rows.columns(trained.columns))[:20]
    windows = rng.permutation(test.columns(trained.columns))[:SHAP_WINDOWS]
    explainer = shap.KernelExplainer(lambda X: positive(trained.pipeline, X), background)
    # shap draws its coalitions from the global generator.
    state = np.random.get_state()
    np.random.seed(seed)
    try:
        effects = explainer.shap_values(windows, nsamples=20 * len(trained.columns), l1_reg=0, silent=True)
    finally:
        np.random.set_state(state)
    standardised = StandardScaler().fit(fitted.rows.columns(trained.columns)).transform(windows)
    return Attribution(tuple(fitted.names[i] for i in trained.columns), effects, standardised)
