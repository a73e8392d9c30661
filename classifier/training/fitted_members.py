"""Feature selection and members, fitted to one set of training windows."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from classifier.cohort.features import Windows
from classifier.decision.log_odds import FeatureRows
from classifier.training.estimators.by_subject import BySubject
from classifier.training.estimators.search import BayesianSearch
from classifier.training.feature_patterns import matching
from classifier.training.members import MemberSettings
from classifier.training.recipe import Recipe
from classifier.training.splits import Estimator, fit_clone, positive
from processor.monitoring.selection import mean_of_known
from streamer.errors import InputError
from streamer.source import Floats, Indices


class Rows(Struct, frozen=True, eq=False):
    """What members are fitted on: features, labels and subjects."""

    X: NDArray[np.float32]
    y: Indices
    groups: Indices

    def where(self, keep: NDArray[Any]) -> "Rows":
        return Rows(self.X[keep], self.y[keep], self.groups[keep])

    def columns(self, columns: Indices) -> Floats:
        return np.ascontiguousarray(self.X[:, columns], np.float64)


class FittedMember(Struct, frozen=True, eq=False):
    """A fitted member. ``columns`` are its features, best first where selection ranks them."""

    settings: MemberSettings
    columns: Indices
    pipeline: Estimator

    def predict(self, values: FeatureRows) -> Floats:
        return positive(self.pipeline, values[:, self.columns].astype(np.float64))


def training_rows(recipe: Recipe, subjects: Sequence[Windows], labels: Indices, people: Indices) -> Rows:
    """Return each subject's usable windows, thinned or averaged as the recipe says."""
    if not recipe.average_windows:
        return thin(subjects, labels, people, recipe.windows_per_subject)
    present = np.flatnonzero([each.quality.any() for each in subjects])
    return Rows(subject_means(subjects)[present], labels[present], people[present])


def subject_means(subjects: Sequence[Windows]) -> NDArray[np.float32]:
    """Return (subjects, features): the mean of each subject's usable windows, or NaN where there is none."""
    means = np.full((len(subjects), subjects[0].values.shape[1]), np.nan, np.float32)
    for mean, windows in zip(means, subjects, strict=True):
        if windows.quality.any():
            mean[:] = mean_of_known(windows.values[windows.quality > 0].T)
    return means


def thin(subjects: Sequence[Windows], labels: Indices, people: Indices, most: int) -> Rows:
    """Return at most so many of each subject's usable windows, evenly spaced."""
    chosen = []
    for windows in subjects:
        usable = np.flatnonzero(windows.quality)
        spaced = np.linspace(0, len(usable) - 1, min(len(usable), most)).round().astype(int)
        chosen.append(windows.values[usable[spaced]])
    sizes = [len(rows) for rows in chosen]
    return Rows(np.concatenate(chosen), labels.repeat(sizes), people.repeat(sizes))


def fit_members(
    recipe: Recipe,
    members: Sequence[MemberSettings],
    names: Sequence[str],
    rows: Rows,
    seed: int,
    settled: Mapping[str, Estimator] = {},
) -> list[FittedMember]:
    """Select features and fit ``members``. ``settled`` replaces the classifiers of those that it names."""
    selected: dict[tuple[str, ...], Indices] = {}
    allowed = matching(names, recipe.features, recipe.exclude)
    ensemble = []
    for member in members:
        if member.features not in selected:
            pool = np.intersect1d(allowed, matching(names, member.features))
            selected[member.features] = _select(recipe, pool, rows, seed)
        classifier = settled[member.name] if member.name in settled else recipe.classifier(member.name, seed)
        ensemble.append(fit_member(member, classifier, selected[member.features], rows, seed))
    return ensemble


def fit_member(
    member: MemberSettings, classifier: Estimator, columns: Indices, rows: Rows, seed: int
) -> FittedMember:
    X = rows.columns(columns)
    reduce = [PCA(min(member.components, *X.shape), random_state=seed)] if member.components else []
    # A user's own estimator gets the features as they are.
    scale = not isinstance(classifier, BySubject)
    steps = StandardScaler(with_mean=scale, with_std=scale), *reduce, classifier
    with warnings.catch_warnings():
        # An iteration limit is part of a member's definition, and its held-out score tells how that went.
        warnings.simplefilter("ignore", ConvergenceWarning)
        if isinstance(classifier, BySubject):
            # Its trial has given these once.
            warnings.simplefilter("ignore", FutureWarning)
        pipeline = fit_clone(make_pipeline(*steps), X, rows.y, rows.groups)
    return FittedMember(member, columns, pipeline)


def searched(ensemble: Sequence[FittedMember]) -> dict[str, Estimator]:
    """Return the classifier that each search chose, to be refitted where repeating it would cost too much."""
    return {
        trained.settings.name: trained.pipeline[-1].estimator_
        for trained in ensemble
        if isinstance(trained.pipeline[-1], BayesianSearch)
    }


def predict(ensemble: Sequence[FittedMember], values: FeatureRows) -> Floats:
    """Return (windows, members) probabilities."""
    return np.column_stack([np.empty((len(values), 0)), *(trained.predict(values) for trained in ensemble)])


def predict_each(ensemble: Sequence[FittedMember], subjects: Sequence[Windows]) -> list[Floats]:
    """Return :func:`predict` for each subject. One call for them all saves a forest most of its time."""
    ends = np.cumsum([len(each.t_end) for each in subjects])
    return np.split(predict(ensemble, np.concatenate([each.values for each in subjects])), ends[:-1])


def _select(recipe: Recipe, columns: Indices, rows: Rows, seed: int) -> Indices:
    for number, step in enumerate(recipe.selection, 1):
        try:
            selector = fit_clone(step.build(seed), rows.columns(columns), rows.y, rows.groups)
        except ValueError as error:
            raise InputError(f"The recipe {recipe.name} fails in selection #{number}: {error}.") from error
        columns = columns[getattr(selector, "order_", selector.get_support())]
    return columns
