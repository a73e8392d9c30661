"""Tests of many features at once, with one value a subject, and their false-discovery rates."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import asdict, replace
from numpy.typing import NDArray
from scipy import special, stats

from classifier.comparison.least_squares import basis, robust_error, without
from classifier.comparison.permutation import fisher_z, shuffle_test
from streamer.errors import InputError
from streamer.source import Floats, Indices

MIN_EACH = 2
MIN_CORRELATED = 5

CONSTANT = 1e-7
"""A spread below this share of a feature's size is single precision's rounding."""
_LARGEST_T = 300.0
"""Beyond this the interval grows in proportion to t, and SciPy's search for it can take minutes."""


class Effects(Struct, frozen=True, kw_only=True, eq=False):
    """Each feature's difference between two classes: positive if higher in the second, NaN if untested."""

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
    """Each feature's Spearman correlation with a score, with its 95% interval, p and q."""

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
    squares, in SDs of the residual, with HC3 errors. The 95% interval is that of the test's own noncentral t,
    so it leaves out 0 just where p is below 0.05.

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


def patterns(known: NDArray[np.bool_]) -> list[tuple[NDArray[np.bool_], list[int]]]:
    """Return each distinct column of (subjects, features), with the features that have it."""
    alike: dict[bytes, list[int]] = {}
    for feature, column in enumerate(known.T):
        alike.setdefault(column.tobytes(), []).append(feature)
    return [(known[:, own[0]], own) for own in alike.values()]


def _by_pattern(empty: R, values: Floats, test: Callable[[Floats, NDArray[np.bool_]], R | None]) -> R:
    """Test together the features that the same subjects have. One that too few have is NaN throughout."""
    fields: set[str] = asdict(empty).keys() - {"used", "paired"}
    found = {name: np.full((*getattr(empty, name).shape[:-1], values.shape[1]), np.nan) for name in fields}
    for known, own in patterns(np.isfinite(values)):
        with suppress(InputError):
            if part := test(values[:, own], known):
                for field, columns in found.items():
                    columns[..., own] = getattr(part, field)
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
    others = basis(others)
    tested, freedom = without(tested, others), len(outcome) - others.shape[1] - 1
    if (weight := tested @ tested) < 1e-9 or freedom < 1:
        raise InputError(
            "The columns in --adjust leave nothing to compare: together they already give the label, or "
            "they have as many values as there are subjects. Adjust for fewer, or "
            "record both classes at each value."
        )
    difference = tested @ outcome / weight
    residuals = without(outcome, others) - np.outer(tested, difference)
    sd = np.sqrt((residuals**2).sum(axis=0) / freedom)
    sd[sd <= CONSTANT * np.abs(values[used]).mean(axis=0)] = np.nan
    means = np.array([values[side].mean(axis=0) for side in (first, second)])
    sds = np.array([values[side].std(axis=0, ddof=1) for side in (first, second)])
    if others.shape[1] > (0 if paired else 1):
        classes = labels[second if paired else used]
        if not (robust := robust_error(residuals, tested, others, classes)):
            raise InputError(
                "With the columns in --adjust, the difference between the classes rests on a single subject, "
                "so its error cannot be known. Adjust for fewer, or record more subjects at each value."
            )
        error, error_freedom = robust
    elif paired:
        error, error_freedom = sd / np.sqrt(weight), np.full(len(sd), float(freedom))
    else:
        error, error_freedom = _welch_error(sds, np.array([[len(first)], [len(second)]]))
    error = np.where(error > CONSTANT * sd, error, np.nan)
    p, low, high = _t_test(difference / sd, error / sd, error_freedom)
    if unbalanced(len(first), len(second)):
        pooled = _t_test(difference / sd, np.full(len(sd), weight**-0.5), np.full(len(sd), float(freedom)))
        p, low, high = np.maximum(p, pooled[0]), np.minimum(low, pooled[1]), np.maximum(high, pooled[2])
    # With one degree of freedom no factor removes the bias, and Hedges' would make every effect 0.
    correction = 1 - 3 / (4 * freedom - 1) if freedom > 1 else 1
    return Effects(
        effect=difference / sd * correction,
        low=low,
        high=high,
        t=difference / error,
        p=p,
        q=p,
        means=means,
        sds=sds,
        used=used,
        paired=paired,
    )


def unbalanced(*sizes: int) -> bool:
    """Whether groups of these sizes must pass the test with a pooled variance too.

    Among thousands of features a small group lies close together in some by chance, above all if values are
    skewed. Beside a large group, a test that trusts each group's own spread takes those for findings.
    """
    return max(sizes) > 1.5 * min(sizes)


def _t_test(effect: Floats, error: Floats, freedom: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the two-sided p of each effect, and the ends of its 95% interval."""
    t = effect / error
    low, high = (_noncentrality(t, freedom, below) * error for below in (0.975, 0.025))
    return 2 * stats.t.sf(np.abs(t), freedom), low, high


def _welch_error(sds: Floats, counts: Indices) -> tuple[Floats, Floats]:
    """Return the standard error of the difference between two means, and its degrees of freedom."""
    parts = sds**2 / counts
    total = np.where(parts.any(axis=0), parts.sum(axis=0), np.nan)
    return np.sqrt(total), 1 / ((parts / total) ** 2 / (counts - 1)).sum(axis=0)


def _noncentrality(t: Floats, freedom: Floats, below: float) -> Floats:
    """Return the noncentrality at which this share of the t distribution lies below ``t``."""
    found, known = np.full(len(t), np.nan), np.isfinite(t)
    excess = np.maximum(np.abs(t[known]) / _LARGEST_T, 1)
    found[known] = excess * special.nctdtrinc(freedom[known], below, t[known] / excess)
    return found


def correlate(
    values: Floats, scores: Floats, covariates: Floats, labels: Indices | None = None, seed: int = 0
) -> Correlations | None:
    """Return Spearman's correlation of each feature with ``scores``, and its p by permutation.

    The classes in ``labels`` and the (subjects, columns) ``covariates`` are partialled out. None if there are
    too few subjects, or if nothing of the scores is left.

    >>> found = correlate(np.array([[1.0], [3], [2], [4], [5]]), np.arange(5.0), np.empty((5, 0)))
    >>> found.rho.round(2), found.p * 120
    (array([0.9]), array([10.]))
    """
    classes = np.zeros(len(scores), int) if labels is None else labels
    empty = _correlate(values[:, :0], scores, covariates, classes, seed)
    return empty and _by_pattern(
        empty,
        values,
        lambda own, known: _correlate(own[known], scores[known], covariates[known], classes[known], seed),
    )


def _correlate(
    values: Floats, scores: Floats, covariates: Floats, classes: Indices, seed: int
) -> Correlations | None:
    """Partial the covariates out both after ranking and before, and believe only what both show.

    Ranking bends a straight dependence on a covariate, alike for a feature and for the scores, and the bends
    then correlate. Ranks of residuals are free of that, but are misled where the dependence is curved.
    """
    if len(scores) < MIN_CORRELATED:
        return None
    ranked, raw = (_partialled(each, classes) for each in (stats.rankdata(covariates, axis=0), covariates))
    found = _spearman(values, scores, ranked, classes, seed)
    if found is None or raw.shape[1] == len(np.unique(classes)):
        return found
    both = np.column_stack([scores, values])
    # Rounding keeps tied values tied.
    left = without(both / np.maximum(np.abs(both).max(axis=0), 1e-300), raw).round(11)
    if (check := _spearman(left[:, 1:], left[:, 0], raw, classes, seed)) is None:
        return None
    p = np.where(found.rho * check.rho < 0, 1, np.maximum(found.p, check.p))
    low, high = np.minimum(found.low, check.low), np.maximum(found.high, check.high)
    return Correlations(rho=found.rho, low=low, high=high, p=p, q=p)


def _partialled(covariates: Floats, classes: Indices) -> Floats:
    further = classes[:, None] == np.arange(2, classes.max() + 1)
    return basis(np.column_stack([np.ones(len(classes)), classes, further, covariates]))


def adjusted_ranks(values: Floats, covariates: Floats, classes: Indices) -> Floats | None:
    """Return (subjects, columns) as ranks less what the classes and covariates explain, about the mean rank.

    Pearson's correlation of two such columns is the rho of ``correlate``. None if nothing is taken out.
    """
    others, ranks = _partialled(stats.rankdata(covariates, axis=0), classes), stats.rankdata(values, axis=0)
    return without(ranks, others) + ranks.mean(axis=0) if others.shape[1] > 1 else None


def _spearman(
    values: Floats, scores: Floats, others: Floats, classes: Indices, seed: int
) -> Correlations | None:
    count = len(scores)
    x, y = without(stats.rankdata(values, axis=0), others), without(stats.rankdata(scores), others)
    if count - others.shape[1] < MIN_CORRELATED - 1 or y @ y < 1e-9:
        return None
    varies = np.linalg.norm(x, axis=0) > 1e-6
    x, y = x[:, varies] / np.linalg.norm(x[:, varies], axis=0), y / np.linalg.norm(y)
    rho, p, needed = np.full((3, len(varies)), np.nan)
    rho[varies] = (y @ x).clip(-1, 1)
    p[varies], needed[varies] = shuffle_test(x, y, others, classes, seed)
    # A perfect rank among a few is no proof of a perfect relation: it counts as half a swap short of one,
    # or as just enough to pass the test.
    most = np.maximum(np.arctanh(1 - 6 / (count**3 - count)), 1.01 * needed)
    z = fisher_z(rho).clip(-most, most)
    # Bonett and Wright's error of Fisher's z grows so with rho. Its size is set by what the test needs.
    margin = needed * np.sqrt((2 + np.tanh(z) ** 2) / (2 + np.tanh(needed) ** 2))
    low, high = np.minimum(np.tanh(z - margin), rho), np.maximum(np.tanh(z + margin), rho)
    return Correlations(rho=rho, low=low, high=high, p=p, q=p)


def false_discovery(p: Floats) -> Floats:
    """Return Benjamini and Hochberg's q, over the features that have a p."""
    q = np.full(len(p), np.nan)
    q[np.isfinite(p)] = stats.false_discovery_control(p[np.isfinite(p)])
    return q
