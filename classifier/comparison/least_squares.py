"""Least squares of many outcomes on one design, with errors that allow for unequal spread."""

import numpy as np

from streamer.source import Floats, Indices


def basis(columns: Floats) -> Floats:
    """Return orthonormal (subjects, rank) columns that span the same, whatever their units."""
    scaled = columns / np.maximum(np.abs(columns).max(axis=0), 1e-300)
    left, sizes, _ = np.linalg.svd(scaled, full_matrices=False)
    return np.asarray(left[:, sizes > 1e-10 * sizes.max(initial=0)])


def without(values: Floats, others: Floats) -> Floats:
    """Return what least squares on the orthonormal columns of ``others`` leaves of the values."""
    return np.asarray(values - others @ (others.T @ values))


def robust_error(
    residuals: Floats, tested: Floats, others: Floats, classes: Indices
) -> tuple[Floats, Floats] | None:
    """Return the HC3 standard error of each outcome's slope on ``tested``, and its degrees of freedom.

    ``residuals`` is (subjects, outcomes), and ``tested`` is orthogonal to the orthonormal ``others``. A small
    class that varies more holds most of the error, which is then known far less well than the number of
    subjects suggests. So the degrees of freedom are Satterthwaite's, with a variance for each class, as in
    Welch's test. None if the slope rests on a subject whom the fit meets exactly, whose error is unknowable.
    """
    share = tested / (tested @ tested)
    leaves = np.eye(len(tested)) - others @ others.T - np.outer(tested, share)
    left = np.diag(leaves)
    if (np.abs(share[left < 1e-9]) > 1e-7 * np.abs(share).max()).any():
        return None
    weights = np.where(left < 1e-9, 0, share / np.maximum(left, 1e-9)) ** 2
    members = (np.unique(classes)[:, None] == classes).astype(float)
    variances = members @ residuals**2 / np.maximum(members @ left, 1e-9)[:, None]
    variances = variances / np.maximum(variances.max(axis=0), 1e-300) + 1e-12
    form = leaves * weights @ leaves
    mean = members @ np.diag(form) @ variances
    half_variance = (members @ form**2 @ members.T @ variances * variances).sum(axis=0)
    return np.sqrt(weights @ residuals**2), mean**2 / half_variance
