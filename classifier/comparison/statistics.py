"""Tests of many features at once, with one value a subject, and their false-discovery rates."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict, replace
from numpy.typing import NDArray
from scipy import stats

from streamer.errors import InputError
from streamer.source import Floats, Indices

MIN_EACH = 2
MIN_CORRELATED = 5

_Z = float(stats.norm.ppf(0.975))
_CONSTANT = 1e-7
"""A spread below this share of a feature's size is single precision's rounding."""


class Effects(Struct, frozen=True, kw_only=True, eq=False):
    """A value for each feature, or NaN where it has no test. Positive means higher in the second class."""

    effect: Floats
    low: Floats
    high: Floats
    t: Floats
    p: Floats
    q: Floats
    means: Floats
    """(2, features), never adjusted."""
    sds: Floats
    used: Indices
    """The subjects that were compared. In a paired design, all of the first class and then their partners."""
    paired: bool


class Correlations(Struct, frozen=True, kw_only=True, eq=False):
    rho: Floats
    low: Floats
    high: Floats
    p: Floats
    q: Floats


R = TypeVar("R", bound=Effects | Correlations)


def compare_groups(
    values: Floats, labels: Indices, people: Indices, covariates: Floats | None = None
) -> Effects:
    """Compare (subjects, features) between the classes. Each feature is tested on the subjects who have it.

    The test is Welch's, or the paired one if people are in both classes. The effect is Hedges' g, in SDs of
    the groups or of the paired differences. With (subjects, columns) ``covariates``, both come from least
    squares, in SDs of the residual.

    >>> found = compare_groups(np.array([[1.0], [2], [3], [3], [4], [5]]), np.repeat([0, 1], 3), np.arange(6))
    >>> found.effect.round(2), found.p.round(3)
    (array([1.6]), array([0.07]))
    """
    covariates = np.empty((len(labels), 0)) if covariates is None else covariates
    present = np.asarray(np.isfinite(values).any(axis=1) & np.isfinite(covariates).all(axis=1))
    # With no feature at all this only finds who is compared, and refuses a design that cannot be tested.
    design = _compare(values[:, :0], labels, people, covariates, present)
    return _by_pattern(
        design, values, lambda own, known: _compare(own, labels, people, covariates, present & known)
    )


def _by_pattern(empty: R, values: Floats, test: Callable[[Floats, NDArray[np.bool_]], R | None]) -> R:
    """Test together the features that the same subjects have. One that too few have is NaN throughout."""
    fields: set[str] = asdict(empty).keys() - {"used", "paired"}
    found = {name: np.full((*getattr(empty, name).shape[:-1], values.shape[1]), np.nan) for name in fields}
    patterns, which = np.unique(np.isfinite(values), axis=1, return_inverse=True)
    for number, known in enumerate(patterns.T):
        with suppress(InputError):
            if part := test(values[:, which == number], known):
                for field, columns in found.items():
                    columns[..., which == number] = getattr(part, field)
    return replace(empty, **found | {"q": false_discovery(found["p"])})


def _compare(
    values: Floats, labels: Indices, people: Indices, covariates: Floats, known: NDArray[np.bool_]
) -> Effects:
    first, second = (np.flatnonzero(known & (labels == label)) for label in (0, 1))
    if paired := len(np.unique(people)) < len(people):
        _, left, right = np.intersect1d(people[first], people[second], return_indices=True)
        first, second = first[left], second[right]
    if min(len(first), len(second)) < MIN_EACH:
        raise InputError(
            f"Only {len(first)} and {len(second)} subjects of the two classes can be compared. Each needs a "
            "usable window, a value in every column of --adjust, and in a paired design both labels."
        )
    used = np.concatenate([first, second])
    if paired:
        outcome, others = values[second] - values[first], covariates[second] - covariates[first]
        tested = np.ones(len(first))
    else:
        outcome, others = values[used], np.column_stack([np.ones(len(used)), covariates[used]])
        tested = labels[used].astype(float)
    tested, freedom = _without(tested, others), len(outcome) - _rank(others) - 1
    if (weight := tested @ tested) < 1e-9 or freedom < 1:
        raise InputError(
            "The columns in --adjust leave nothing to compare: together they fix the label, or they have as "
            "many values as there are subjects. Adjust for fewer, or record both classes at each value."
        )
    outcome = _without(outcome, others)
    difference = tested @ outcome / weight
    sd = np.sqrt(((outcome - np.outer(tested, difference)) ** 2).sum(axis=0) / freedom)
    sd[sd <= _CONSTANT * np.abs(values[used]).mean(axis=0)] = np.nan
    means = np.array([values[side].mean(axis=0) for side in (first, second)])
    sds = np.array([values[side].std(axis=0, ddof=1) for side in (first, second)])
    if paired or covariates.shape[1]:
        t = difference * np.sqrt(weight) / sd
        p = 2 * stats.t.sf(np.abs(t), freedom)
    else:
        spread = np.where(np.isnan(sd), np.nan, sds)
        t, p = stats.ttest_ind_from_stats(
            means[1], spread[1], len(second), means[0], spread[0], len(first), equal_var=False
        )
    effect = difference / sd * (1 - 3 / (4 * freedom - 1))
    # Hedges and Olkin's variance. For two groups, freedom - 1.94 is their subjects - 3.94.
    margin = _Z * np.sqrt(1 / weight + effect**2 / (2 * max(freedom - 1.94, 0.5)))
    return Effects(
        effect=effect,
        low=effect - margin,
        high=effect + margin,
        t=t,
        p=p,
        q=p,
        means=means,
        sds=sds,
        used=used,
        paired=paired,
    )


def correlate(values: Floats, scores: Floats, covariates: Floats) -> Correlations | None:
    """Return Spearman's correlation of each feature with ``scores``, with (subjects, columns) partialled out.

    None if there are too few subjects, or if nothing of the scores is left.

    >>> correlate(np.array([[1.0], [3], [2], [4], [5]]), np.arange(5.0), np.empty((5, 0))).rho.round(2)
    array([0.9])
    """
    empty = _correlate(values[:, :0], scores, covariates)
    return empty and _by_pattern(
        empty, values, lambda own, known: _correlate(own[known], scores[known], covariates[known])
    )


def _correlate(values: Floats, scores: Floats, covariates: Floats) -> Correlations | None:
    if len(scores) < MIN_CORRELATED:
        return None
    others = np.column_stack([np.ones(len(scores)), stats.rankdata(covariates, axis=0)])
    x, y = _without(stats.rankdata(values, axis=0), others), _without(stats.rankdata(scores), others)
    freedom = len(scores) - _rank(others) - 1
    if freedom < MIN_CORRELATED - 2 or y @ y < 1e-9:
        return None
    sizes = np.linalg.norm(x, axis=0)
    rho = (y @ x / np.where(sizes > 1e-6, sizes * np.linalg.norm(y), np.nan)).clip(-1 + 1e-12, 1 - 1e-12)
    p = 2 * stats.t.sf(np.abs(rho) * np.sqrt(freedom / (1 - rho**2)), freedom)
    # Bonett and Wright's standard error of Fisher's z.
    margin = _Z * np.sqrt((1 + rho**2 / 2) / (freedom - 1))
    z = np.arctanh(rho)
    return Correlations(rho=rho, low=np.tanh(z - margin), high=np.tanh(z + margin), p=p, q=p)


def false_discovery(p: Floats) -> Floats:
    """Return Benjamini and Hochberg's q, over the features that have a p."""
    q = np.full(len(p), np.nan)
    q[np.isfinite(p)] = stats.false_discovery_control(p[np.isfinite(p)])
    return q


def _without(values: Floats, others: Floats) -> Floats:
    """Return what least squares on the columns of ``others`` leaves of the values."""
    scaled = _scaled(others)
    return np.asarray(values - scaled @ (np.linalg.pinv(scaled, 1e-10) @ values))


def _rank(columns: Floats) -> int:
    return int(np.linalg.matrix_rank(_scaled(columns), rtol=1e-10)) if columns.size else 0


def _scaled(columns: Floats) -> Floats:
    return np.asarray(columns / np.maximum(np.abs(columns).max(axis=0), 1e-300))
