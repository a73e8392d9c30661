"""Between probabilities and log-odds."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from classifier.decision.constants import SUREST
from streamer.source import Floats

FeatureRows: TypeAlias = NDArray[np.floating[Any]]
"""(windows, features), or one such row. Frames hold them as float32."""

FLAT_SD = 1e4
"""A prior this wide says nothing."""


def logit(p: ArrayLike) -> Floats:
    """Return the log-odds of ``p``, held within those of ``SUREST``.

    >>> logit([0.5, 1.0]).round(2)
    array([0.  , 6.91])
    """
    held = np.minimum(np.maximum(np.asarray(p, dtype=np.float64), 1 - SUREST), SUREST)
    return np.asarray(np.log(held / (1 - held)))


def expit(log_odds: ArrayLike) -> Floats:
    """Return the probability with these log-odds, without overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * np.asarray(log_odds, dtype=np.float64)))


def fit_logistic(
    design: Floats, labels: ArrayLike, weights: Floats, prior_mean: Floats, prior_covariance: Floats
) -> tuple[Floats, Floats]:
    """Return the mode and the Laplace covariance of logistic coefficients under a Gaussian prior.

    ``design`` is (cases, coefficients).
    """
    y = np.asarray(labels, dtype=np.float64)
    precision = np.linalg.inv(prior_covariance)

    def cost(at: Floats) -> float:
        log_odds, away = design @ at, at - prior_mean
        return float(weights @ (np.logaddexp(0, log_odds) - y * log_odds) + away @ precision @ away / 2)

    mode = prior_mean.astype(np.float64)
    for _ in range(100):
        p = expit(design @ mode)
        curvature = (design.T * (weights * p * (1 - p))) @ design + precision
        step = np.linalg.solve(curvature, design.T @ (weights * (y - p)) - precision @ (mode - prior_mean))
        while np.abs(step).max() > 1e-9 and cost(mode + step) > cost(mode):
            step /= 2
        mode = mode + step
        if np.abs(step).max() <= 1e-9:
            break
    return mode, np.asarray(np.linalg.inv(curvature), dtype=np.float64)


def fit_linear(
    scores: Floats, labels: ArrayLike, weights: Floats, slope_sd: float = 1.0, intercept_sd: float = FLAT_SD
) -> tuple[Floats, Floats]:
    """Return :func:`fit_logistic` of a slope for each column of ``scores``, then an intercept.

    On one column this is a calibration (Platt 1999), and on several members' it is stacking.
    """
    design = np.column_stack([scores, np.ones(len(scores))])
    prior_sd = np.append(np.full(design.shape[1] - 1, slope_sd), intercept_sd)
    return fit_logistic(design, labels, weights, np.zeros_like(prior_sd), np.diag(prior_sd**2))


def balanced(labels: NDArray[Any]) -> Floats:
    """Return weights, 1 on average, under which both classes count the same."""
    return np.asarray(0.5 / np.where(labels, labels.mean(), 1 - labels.mean()))
