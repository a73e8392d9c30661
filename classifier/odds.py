"""Between probabilities and log-odds."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Floats: TypeAlias = NDArray[np.floating[Any]]
"""Features come as float32."""

SUREST = 0.999
"""Forests and nearest neighbours say 0 and 1, which no cohort supports and no mean of log-odds survives."""


def logit(p: ArrayLike) -> Array:
    """Return the log-odds of ``p``, held within those of ``SUREST``.

    >>> logit([0.5, 1.0]).round(2)
    array([0.  , 6.91])
    """
    held = np.clip(np.asarray(p, dtype=np.float64), 1 - SUREST, SUREST)
    return np.asarray(np.log(held / (1 - held)))


def expit(log_odds: ArrayLike) -> Array:
    """Return the probability with these log-odds, without overflow."""
    return np.asarray(0.5 + 0.5 * np.tanh(0.5 * np.asarray(log_odds, dtype=np.float64)))


def fit_logistic(
    design: Array, labels: ArrayLike, weights: Array, prior_mean: Array, prior_covariance: Array
) -> tuple[Array, Array]:
    """Return the mode and the Laplace covariance of logistic coefficients under a Gaussian prior.

    ``design`` is (cases, coefficients).
    """
    y = np.asarray(labels, dtype=np.float64)
    precision = np.linalg.inv(prior_covariance)

    def cost(at: Array) -> float:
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
