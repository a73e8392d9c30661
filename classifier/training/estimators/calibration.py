"""Platt scaling that counts subjects, not rows."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from classifier.training.splits import Indices, Vector

MIN_SLOPE = 0.05


def platt(scores: Vector, y: Indices, groups: Indices) -> tuple[float, float]:
    """Return the slope and offset that turn held-out scores into log-odds (Platt 1999).

    Each class and each subject within it counts equally. The targets are smoothed by the number of
    subjects, not rows. The slope stays positive, so calibration never reverses a ranking.
    """
    _, first, subject, rows = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
    subjects = np.bincount(y[first], minlength=2)[y]
    target = np.where(y == 1, subjects + 1, 1) / (subjects + 2)
    weight = 1 / (rows[subject] * np.maximum(subjects, 1))

    def loss(line: Vector) -> tuple[float, Vector]:
        z = line[0] * scores + line[1]
        residual = weight * (expit(z) - target)
        return float(weight @ (np.logaddexp(0, z) - target * z)), np.array(
            [residual @ scores, residual.sum()]
        )

    slope, offset = minimize(loss, [1.0, 0.0], jac=True, bounds=[(MIN_SLOPE, None), (None, None)]).x
    return float(slope), float(offset)
