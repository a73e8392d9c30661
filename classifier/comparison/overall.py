"""Overall tests of three or more groups or conditions, for many features at once."""

from contextlib import suppress

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy import linalg, stats

from classifier.comparison.least_squares import basis, without
from classifier.comparison.statistics import CONSTANT, MIN_EACH, false_discovery, patterns, unbalanced
from streamer.errors import InputError
from streamer.source import Floats, Indices

_MOST_GROUPS = 4
"""Among more, Welch's p is too small if they are small, so they must pass the pooled test too."""


class Overall(Struct, frozen=True, kw_only=True, eq=False):
    """An F test of each feature, or NaN where it has none."""

    effect: Floats
    """Partial eta squared."""
    f: Floats
    df1: Floats
    df2: Floats
    p: Floats
    q: Floats


class _Fit(Struct, frozen=True, eq=False):
    """Least squares of (people, contrasts, features) outcomes."""

    tested: Floats
    """(people, hypotheses), orthonormal."""
    estimates: Floats
    """(hypotheses, contrasts, features)."""
    residuals: Floats
    left: Floats
    """One less each person's leverage."""
    members: Floats
    """(groups, people), 1 for a member."""


def overall_test(values: Floats, groups: Indices, covariates: Floats) -> Overall:
    """Test (people, conditions, features) values, given (people, columns) covariates.

    With one condition it asks whether the groups differ, and with one group whether the conditions do. With
    several of each, it asks whether the groups differ in how they change. No test assumes equal spread or
    sphericity. Each feature is tested on the people who have it in every condition.

    >>> values = np.array([1.0, 2, 3, 3, 4, 5, 6, 8, 10])[:, None, None]
    >>> found = overall_test(values, np.repeat([0, 1, 2], 3), np.empty((9, 0)))
    >>> found.f.round(2), found.df2.round(2), found.p.round(3)
    (array([9.64]), array([3.79]), array([0.033]))
    """
    count = int(groups.max(initial=0)) + 1
    # With no feature at all this only refuses a design that cannot be tested.
    _fit(values[:, :, :0], groups, count, covariates)
    found = np.full((5, values.shape[2]), np.nan)
    for known, own in patterns(np.asarray(np.isfinite(values).all(axis=1))):
        with suppress(InputError):
            found[:, own] = _test(values[known].take(own, axis=2), groups[known], count, covariates[known])
    effect, f, df1, df2, p = found
    return Overall(effect=effect, f=f, df1=df1, df2=df2, p=p, q=false_discovery(p))


def _fit(values: Floats, groups: Indices, count: int, covariates: Floats) -> _Fit:
    members = (np.arange(count)[:, None] == groups).astype(float)
    if members.sum(axis=1).min() < MIN_EACH:
        raise InputError(
            f"Only {members.sum(axis=1).min():.0f} subjects of a group can be compared. Each needs a usable "
            "window in every condition, and a value in every column of --adjust."
        )
    conditions, level = values.shape[1], np.ones((len(groups), 1))
    outcomes = linalg.helmert(conditions) @ values if conditions > 1 else values
    others = basis(np.hstack([level, covariates]) if count > 1 else covariates)
    tested, sizes, _ = np.linalg.svd(without(members[1:].T if count > 1 else level, others), False)
    if sizes.min() < 1e-5 or len(groups) <= others.shape[1] + len(sizes):
        raise InputError(
            "The columns in --adjust leave nothing to compare: together they already give the label, or "
            "they have as many values as there are subjects. Adjust for fewer, or "
            "record every class at each value."
        )
    whole = np.hstack([others, tested])
    left = 1 - (whole**2).sum(axis=1)
    if (np.abs(tested[left < 1e-9]) > 1e-7).any():
        raise InputError(
            "With the columns in --adjust, a difference between the classes rests on a single subject, "
            "so its error cannot be known. Adjust for fewer, or record more subjects at each value."
        )
    residuals = outcomes - np.tensordot(whole, np.tensordot(whole.T, outcomes, 1), 1)
    tested[left < 1e-9] = 0
    return _Fit(tested, np.tensordot(tested.T, outcomes, 1), residuals, np.maximum(left, 1e-9), members)


def _test(values: Floats, groups: Indices, count: int, covariates: Floats) -> Floats:
    """Return (5, features): the effect, F, its two degrees of freedom, and p."""
    fit = _fit(values, groups, count, covariates)
    freedom, (hypotheses, contrasts, _) = round(fit.left.sum()), fit.estimates.shape
    adjusted = freedom < len(groups) - count
    between, within = ((each**2).sum(axis=(0, 1)) for each in (fit.estimates, fit.residuals))
    varies = np.sqrt(within / freedom) > CONSTANT * np.abs(values).mean(axis=(0, 1))
    scale = np.sqrt(within[varies])
    estimates, residuals = fit.estimates[..., varies] / scale, fit.residuals[..., varies] / scale
    fit = replace(fit, estimates=estimates, residuals=residuals)
    if contrasts > 1 or count == 1:
        f, df1, df2 = _box(fit, adjusted)
    else:
        f, df1, df2 = _wald(fit) if adjusted else _welch(fit)
    p, ratio = stats.f.sf(f, df1, df2), between[varies] / within[varies]
    if count > _MOST_GROUPS or unbalanced(*np.bincount(groups).tolist()):
        pooled = np.einsum("isf,itf->stf", fit.residuals, fit.residuals)
        spread = 1 / (pooled**2).sum(axis=(0, 1))
        p = np.maximum(p, stats.f.sf(ratio * freedom / hypotheses, hypotheses * spread, freedom * spread))
    found = np.full((5, len(varies)), np.nan)
    found[:, varies] = ratio / (1 + ratio), f, df1, df2, p
    return found


def _variances(fit: _Fit) -> Floats:
    """Return each group's variance of a single outcome, (groups, features), kept above zero."""
    return np.asarray(fit.members @ fit.residuals[:, 0] ** 2 / (fit.members @ fit.left)[:, None] + 1e-14)


def _welch(fit: _Fit) -> tuple[Floats, Floats, Floats]:
    """Return Welch's (1951) F and its degrees of freedom."""
    count, sizes = len(fit.members), fit.members.sum(axis=1, keepdims=True)
    means, weights = fit.members @ fit.tested @ fit.estimates[:, 0] / sizes, sizes / _variances(fit)
    shares = weights / weights.sum(axis=0)
    between = (weights * (means - (shares * means).sum(axis=0)) ** 2).sum(axis=0) / (count - 1)
    doubt = ((1 - shares) ** 2 / (sizes - 1)).sum(axis=0) / (count**2 - 1)
    return between / (1 + 2 * (count - 2) * doubt), np.full(len(doubt), count - 1.0), 1 / (3 * doubt)


def _wald(fit: _Fit) -> tuple[Floats, Floats, Floats]:
    """Return Wald's statistic with HC3 errors, as the F of Hotelling's T squared.

    The errors' covariance is taken for a Wishart matrix with the same total variance, given a variance for
    each group. A small group that varies more then costs degrees of freedom, as in Welch's test.
    """
    count, shares = fit.tested.shape[1], fit.tested / fit.left[:, None]
    products = shares[:, :, None] * shares[:, None, :]
    expected = fit.members.T @ _variances(fit) * fit.left[:, None]
    covariance = np.tensordot(fit.residuals[:, 0].T ** 2 + 1e-14, products, 1)
    estimates = fit.estimates[:, 0].T
    wald = (estimates * np.linalg.solve(covariance, estimates[..., None])[..., 0]).sum(axis=1)
    inverse = np.linalg.inv(np.tensordot(expected.T, products, 1))
    parts = np.tensordot(products, inverse, ([1, 2], [1, 2])) * expected
    df2 = np.maximum(count * (count + 1) / (2 * (1 / fit.left) @ parts**2) - count + 1, 1)
    return wald * df2 / (count * (df2 + count - 1)), np.full(len(wald), float(count)), df2


def _box(fit: _Fit, adjusted: bool) -> tuple[Floats, Floats, Floats]:
    """Return the F of several contrasts, with Box's degrees of freedom from each group's own covariance.

    For one group this is the repeated-measures F with Greenhouse and Geisser's correction, and for one
    contrast of two groups it is Welch's t squared. With covariates the errors are HC3.
    """
    shares = fit.tested / np.sqrt(fit.left[:, None]) if adjusted else fit.tested
    weights = (shares**2).sum(axis=1)
    error = (weights / fit.left) @ (fit.residuals**2).sum(axis=1)
    own = np.array([np.einsum("isf,itf->stf", *[fit.residuals[each > 0]] * 2) for each in fit.members])
    own /= (fit.members @ fit.left)[:, None, None, None]
    overlaps = np.einsum("gstf,hstf->ghf", own, own)
    total = (fit.members @ weights) @ np.einsum("gssf->gf", own)
    df1 = total**2 / np.tensordot(fit.members @ (shares @ shares.T) ** 2 @ fit.members.T, overlaps, 2)
    df2 = total**2 / ((fit.members @ (weights**2 / fit.left)) @ np.einsum("ggf->gf", overlaps))
    return (fit.estimates**2).sum(axis=(0, 1)) / error, df1, df2
