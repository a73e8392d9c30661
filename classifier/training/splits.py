"""Folds that keep each subject's rows together, and fitting that passes subjects on to inner splits."""

from typing import Any, TypeAlias

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import has_fit_parameter

from streamer.source import Floats, Indices

Estimator: TypeAlias = Any


class StepError(ValueError):
    """A step that a member cannot have. The message names it by its class."""

    @classmethod
    def of(cls, step: Estimator, problem: str) -> "StepError":
        return cls(f"its step {type(step).__name__} {problem}")


def deal(labels: Indices, folds: int, seed: int) -> Indices:
    """Return a fold for each subject, dealing each class out in turn like a shuffled deck.

    >>> labels = np.array([0, 0, 0, 1, 1, 1])
    >>> np.bincount(deal(labels, 3, seed=0), weights=labels)
    array([1., 1., 1.])
    """
    shuffled = np.random.default_rng(seed).permutation(len(labels))
    fold = np.empty(len(labels), np.intp)
    fold[shuffled[np.argsort(labels[shuffled], kind="stable")]] = np.arange(len(labels)) % folds
    return fold


def deal_people(labels: Indices, people: Indices, folds: int, seed: int) -> Indices:
    """Return a fold for each row, the same for all of a person's. Those with both labels are dealt together.

    >>> deal_people(np.array([0, 1, 0, 1]), np.array([7, 7, 3, 3]), 2, seed=0)
    array([1, 1, 0, 0])
    """
    _, person = np.unique(people, return_inverse=True)
    negative, positive = (np.bincount(person, labels == label) > 0 for label in (0, 1))
    # Pairs lie between the classes, so that each class is dealt in one run and reaches every fold.
    return np.asarray(deal(1 + positive - 1 * negative, folds, seed)[person])


def subject_folds(y: Indices, groups: Indices, folds: int, seed: int) -> list[tuple[Indices, Indices]]:
    """Return the training and test rows of each stratified fold. ``groups`` is each row's subject.

    There are no more folds than the smaller class has subjects. If it has one, nothing can be held out,
    and the single fold has every row on both sides.
    """
    folds = min(folds, *(len(np.unique(groups[y == label])) for label in np.unique(y)))
    if folds < 2:
        return [(np.arange(len(y)), np.arange(len(y)))]
    fold = deal_people(y, groups, folds, seed)
    return [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(folds)]


def fit_clone(estimator: Estimator, X: Floats, y: Indices, groups: Indices) -> Estimator:
    """Fit a copy of an estimator or pipeline, giving ``groups`` to every step that splits its rows."""
    return clone(estimator).fit(X, y, **dict.fromkeys(_group_parameters(estimator), groups))


def _group_parameters(estimator: Estimator) -> list[str]:
    if isinstance(estimator, Pipeline):
        return [f"{name}__{key}" for name, step in estimator.steps for key in _group_parameters(step)]
    return ["groups"] if has_fit_parameter(estimator, "groups") else []


def positive(estimator: Estimator, X: Floats) -> Floats:
    """Return each row's probability of the second class."""
    return np.asarray(estimator.predict_proba(X)[:, 1], np.float64)


def out_of_fold(
    estimator: Estimator, X: Floats, y: Indices, groups: Indices, folds: int, seed: int
) -> Floats:
    """Return each row's probability from a copy of ``estimator`` that never saw its subject."""
    p = np.empty(len(y))
    for train, test in subject_folds(y, groups, folds, seed):
        p[test] = positive(fit_clone(estimator, X[train], y[train], groups[train]), X[test])
    return p
