"""What fewer subjects would have scored, what more might, and how many an error rate needs."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from classifier.cohort.features import Windows
from classifier.decision.conformal import subjects_needed
from classifier.decision.log_odds import expit, logit
from classifier.evaluation.metrics import Guess, score
from classifier.training.fit import Fit
from classifier.training.fitted_members import fit_members, predict_each, searched
from classifier.training.recipe import Recipe
from classifier.training.splits import deal_people
from streamer.errors import InputError
from streamer.source import Indices

PARTS = 12
_SIZES = 2, 4, 7
"""Twelfths of a fold's training subjects."""
_MIN_EACH = 3
_RATES = 0.2, 0.1, 0.05, 0.02, 0.01


class SubsetFit(Struct, frozen=True, eq=False):
    """One fold's predictions from members that were refitted on only so many ``subjects``."""

    subjects: int
    guesses: dict[int, Guess]
    """By the places of the held-out subjects."""


class CurvePoint(Struct, frozen=True, kw_only=True):
    """The held-out scores at one size of training set."""

    subjects: float
    """In a training set, on average."""
    auc: float
    accuracy: float
    interval: tuple[float, float]
    """Of the AUC."""


class Projection(Struct, frozen=True):
    """The AUC that is extrapolated for a larger cohort."""

    subjects: int
    auc: float


class SubjectsNeeded(Struct, frozen=True):
    """How many subjects each class needs before a model can give labels at an error rate."""

    error_rate: float
    subjects_per_class: int


class LearningCurve(Struct, frozen=True, kw_only=True):
    """Held-out subjects' scores under the mean log-odds of the voting members, with no decision rule."""

    points: tuple[CurvePoint, ...]
    projected: tuple[Projection, ...]
    """A power law through the points, at twice and four times the cohort. Empty unless they clearly rise."""
    needed: tuple[SubjectsNeeded, ...]


def curve_sizes(smallest_class: int) -> tuple[int, ...]:
    """Return the twelfths at which a training set with so small a class can still be fitted."""
    return (*(size for size in _SIZES if smallest_class * size // PARTS >= _MIN_EACH), PARTS)


def refit_smaller(
    recipe: Recipe, fitted: Fit, held_out: dict[int, Windows], sizes: Sequence[int], seed: int
) -> list[SubsetFit]:
    """Select features and fit the voting members again on nested shares of a fold's training subjects."""
    rows, voting = fitted.rows, [trained for trained in fitted.ensemble if trained.settings.votes]
    # Dealt one to a fold, people come out shuffled within their kind: negative, positive or paired.
    order = deal_people(rows.y, rows.groups, len(rows.y), seed)
    kinds = sum((1 + label) * np.isin(rows.groups, rows.groups[rows.y == label]) for label in (0, 1))
    found = []
    for size in sizes:
        keep = np.zeros(len(order), bool)
        for kind in np.unique(kinds):
            people = np.unique(order[kinds == kind])
            keep |= np.isin(order, people[: math.ceil(len(people) * size / PARTS)])
        ensemble = voting
        if not keep.all():
            members = [trained.settings for trained in voting]
            try:
                fewer = rows.where(keep)
                ensemble = fit_members(recipe, members, fitted.names, fewer, seed, searched(voting))
            except InputError:
                # A user's own estimator may need more rows than these. The curve then lacks this point.
                found.append(SubsetFit(0, {}))
                continue
        scored = zip(held_out.items(), predict_each(ensemble, list(held_out.values())), strict=True)
        guesses = {
            place: Guess(
                expit(logit(p[each.quality > 0]).mean())[None] if each.quality.any() else np.empty(0)
            )
            for (place, each), p in scored
        }
        found.append(SubsetFit(len(np.unique(rows.groups[keep])), guesses))
    return found


def summarise_curve(
    folds: Sequence[Sequence[SubsetFit]], labels: Indices, people: Indices, error_rate: float
) -> LearningCurve:
    points: list[CurvePoint] = []
    for fits in zip(*folds, strict=True):
        if not all(fit.subjects for fit in fits):
            continue
        guesses = {place: guess for fit in fits for place, guess in fit.guesses.items()}
        scores = score(
            [[guesses[place] for place in range(len(labels))]], labels, people=people, refitted=True
        )
        if scores.auc is not None and scores.accuracy is not None:
            size = round(float(np.mean([fit.subjects for fit in fits])), 1)
            interval = scores.intervals["auc"]
            points.append(
                CurvePoint(subjects=size, auc=scores.auc, accuracy=scores.accuracy, interval=interval)
            )
    rates = sorted({*_RATES, error_rate}, reverse=True)
    return LearningCurve(
        points=tuple(points),
        projected=project(points, int(people.max()) + 1),
        needed=tuple(SubjectsNeeded(rate, subjects_needed(rate)) for rate in rates),
    )


def project(points: Sequence[CurvePoint], cohort: int) -> tuple[Projection, ...]:
    """Fit 1 - AUC = a / subjects^b, with b at most 1."""
    if len(points) < 3 or points[-1].interval[0] <= 0.5 or not points[0].auc < points[-1].auc < 1:
        return ()
    sizes, errors = np.array([(point.subjects, max(1 - point.auc, 1e-3)) for point in points]).T
    slope = max(np.polyfit(np.log(sizes), np.log(errors), 1, w=np.sqrt(sizes))[0], -1.0)
    if slope >= 0:
        return ()
    return tuple(
        Projection(size, float(1 - errors[-1] * (size / sizes[-1]) ** slope))
        for size in (2 * cohort, 4 * cohort)
    )
