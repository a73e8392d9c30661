"""What a subject's mean log-odds are worth, given how much clean signal they rest on."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec import Struct

from classifier.decision.conformal import affordable_rate, conformal_bound, subjects_needed
from classifier.decision.constants import CHECKPOINTS_S, ERROR_RATES, FLOOR
from classifier.decision.log_odds import FeatureRows, expit
from streamer.errors import InputError
from streamer.source import Floats

DEFAULT_ERROR_RATE = 0.05
_Z90 = 1.645

NO_LABEL = "No label is given: "
"""The opening of each reason for which a model labels nobody."""


class Calibration(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A logistic curve fitted to held-out subjects after ``clean_s`` seconds each, with its uncertainty."""

    clean_s: float
    slope: float
    intercept: float
    slope_variance: float
    covariance: float
    intercept_variance: float

    @classmethod
    def of(cls, clean_s: float, mode: Floats, covariance: Floats) -> Self:
        """Return the calibration for a fitted (slope, intercept) and their covariance."""
        # Members that are no better than chance must come out unsure, never turned upside down.
        slope, intercept = mode if mode[0] >= 0.01 else (0.01, 0.0)
        return cls(
            clean_s=clean_s,
            slope=float(slope),
            intercept=float(intercept),
            slope_variance=float(covariance[0, 0]),
            covariance=float(covariance[0, 1]),
            intercept_variance=float(covariance[1, 1]),
        )


class Thresholds(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The probabilities at which a model of format 1 decides, for one error rate."""

    error_rate: float
    low: float
    high: float


class Evidence(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """The calibration of a subject's score by clean seconds, in rising order, and the label thresholds."""

    calibrations: tuple[Calibration, ...]
    extremes: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    """Each held-out negative subject's highest probability at any moment, and each positive's lowest."""
    thresholds: tuple[Thresholds, ...] = ()
    """By rising error rate. A model of format 1 has these in place of ``extremes``."""
    min_clean_s: float

    def __post_init__(self) -> None:
        if not self.calibrations or bool(self.thresholds) == (self.extremes is not None):
            raise ValueError("evidence needs a calibration, and either extremes or thresholds")
        if not all(0 < row.low <= 0.5 <= row.high < 1 and row.error_rate > 0 for row in self.thresholds):
            raise ValueError("thresholds must lie on either side of 0.5")
        if not all(0 <= p <= 1 for each in self.extremes or () for p in each):
            raise ValueError("extremes must be probabilities")

    def weigh(self, score: float, clean_s: float) -> tuple[float, tuple[float, float]]:
        """Return the probability for mean log-odds ``score``, and its 90% interval.

        Past the last calibration more signal adds no certainty, since the cohort cannot vouch for any.
        """
        log_odds, variances = [], []
        for row in self.calibrations:
            log_odds.append(row.slope * score + row.intercept)
            variances.append(
                row.slope_variance * score**2 + 2 * row.covariance * score + row.intercept_variance
            )
        seconds = [row.clean_s for row in self.calibrations]
        centre = np.interp(clean_s, seconds, log_odds)
        margin = _Z90 * math.sqrt(max(np.interp(clean_s, seconds, variances), 0.0))
        low, p, high = expit([centre - margin, centre, centre + margin]).tolist()
        return p, (low, high)

    def limits(self, error_rate: float) -> tuple[float, float] | None:
        """Return the probabilities below and above which a subject is labelled.

        Of people like the cohort, at most a share ``error_rate`` of each class ever passes the wrong one.
        None if the cohort is too small to vouch for that.
        """
        check_error_rate(error_rate)
        if self.extremes is None:
            rates = [row.error_rate for row in self.thresholds]
            return (
                float(np.interp(error_rate, rates, [row.low for row in self.thresholds])),
                float(np.interp(error_rate, rates, [row.high for row in self.thresholds])),
            )
        highest, lowest = self.extremes
        high, low = conformal_bound(highest, error_rate), conformal_bound([-p for p in lowest], error_rate)
        return None if high is None or low is None else (min(-low, FLOOR[0]), max(high, FLOOR[1]))

    def refusal(self, error_rate: float) -> str | None:
        """Return why no label is given at ``error_rate``, and the rate that is affordable. None if one is."""
        if self.limits(error_rate) or self.extremes is None:
            return None
        fewest = min(map(len, self.extremes))
        rate = affordable_rate(fewest)
        return (
            f"{NO_LABEL}an error rate of {error_rate:g} needs {subjects_needed(error_rate)} scored "
            f"subjects in each class, and the smaller has {fewest}. The lowest that they allow is {rate:g}"
            + (f" (--error-rate {rate:g})." if rate <= ERROR_RATES[1] else ", which is too high to use.")
        )


def check_error_rate(error_rate: float) -> None:
    lowest, highest = ERROR_RATES
    if not lowest <= error_rate <= highest:
        raise InputError(
            f"--error-rate must be a share from {lowest:g} to {highest:g}, not {error_rate:g}. "
            "For 5%, write 0.05."
        )


def fresh_seconds(t_end: Floats, window_s: float) -> Floats:
    """Return the seconds that each usable window adds to those before it. Overlap counts once.

    Where time runs backwards another recording has begun.

    >>> fresh_seconds(np.array([10.0, 11.0, 40.0, 10.0]), window_s=10.0)
    array([10.,  1., 10., 10.])
    """
    steps = np.diff(t_end, prepend=-np.inf)
    return np.where((steps > 0) & (steps < window_s), steps, window_s)


def checkpoints(clean_s: Sequence[FeatureRows], window_s: float) -> list[float]:
    """Return the lengths of clean signal to calibrate at, up to what half of the subjects reach.

    ``clean_s`` holds each subject's clean seconds after each window.

    >>> checkpoints([np.arange(10.0, 61.0)], window_s=10.0)
    [10.0, 20.0, 30.0, 45.0, 60.0]
    """
    horizon = max(round(float(np.median([seconds[-1] for seconds in clean_s])), 3), window_s)
    between = [s for s in CHECKPOINTS_S if window_s < s < horizon]
    return sorted({window_s, *between, horizon})


def running_means(values: FeatureRows, weights: Floats, clean_s: Floats, at: Sequence[float]) -> Floats:
    """Return the weighted mean of the rows of ``values`` as it stood after each of ``at`` clean seconds."""
    ends = np.maximum(np.searchsorted(clean_s, np.add(at, 1e-3), side="right"), 1)
    return np.array([weights[:end] @ values[:end] / weights[:end].sum() for end in ends])
