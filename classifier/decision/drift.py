"""Notices when one subject's features change for good."""

import math
from collections import Counter

import numpy as np

from processor.features.names import family_of, split
from streamer.source import Floats

BASELINE_S = 40.0
"""Clean signal that the rest is compared with."""

_STEP_S = 2.0
_CAP_SD = 5.0
_QUIET_SD = 4.0
_ALARM_SD = 4.5
_ONE_IN = 200
_MIN_JITTER = 0.2
"""For a cohort with one window a subject, which cannot show how windows vary."""
_NAMED = 20
_FAMILY_WORDS = {"ste": "transfer entropy", "mvar": "directed coherence", "microstates": "microstate"}


class PageHinkley:
    """Page's test for a rise above the running mean by more than ``delta``, after ``quiet`` values of 0.

    It is checked against river's, whose import would cost every classifier a second and 60 MB.
    """

    def __init__(self, delta: float, threshold: float, quiet: int) -> None:
        self._delta, self._threshold, self._count = delta, threshold, quiet
        self._mean = self._excess = 0.0

    def detects(self, value: float) -> bool:
        self._count += 1
        self._mean += (value - self._mean) / self._count
        self._excess = max(self._excess + value - self._mean - self._delta, 0.0)
        return self._excess > self._threshold


class DriftWatch:
    """A Page-Hinkley test on how far the most changed features lie from this subject's baseline.

    Each deviation is capped and then smoothed, so that no burst is enough, however loud: a change must
    hold in the same features for about three windows' length. The new signal then becomes the baseline.
    """

    def __init__(self, feature_names: tuple[str, ...], jitter: Floats, window_s: float) -> None:
        self._names, self._window_s = feature_names, window_s
        self._usual_variance = np.maximum(jitter, _MIN_JITTER) ** 2
        self._watched = max(len(feature_names) // _ONE_IN, 1)
        self.reset()

    def reset(self) -> None:
        self._clean_s = self._step_s = 0.0
        self._count = 0
        self._baseline, self._squares, self._shift = np.zeros((3, len(self._names)))
        self._test: PageHinkley | None = None

    def update(self, z: Floats, fresh_s: float) -> str | None:
        """Take a usable window's standardised features. Return what changed, once that is certain."""
        self._clean_s += fresh_s
        if self._clean_s <= BASELINE_S or self._count < 3:
            self._count += 1
            step = z - self._baseline
            self._baseline += step / self._count
            self._squares += step * (z - self._baseline)
            return None
        self._step_s += fresh_s
        if self._step_s < _STEP_S - 1e-3:
            return None
        step_s, self._step_s = min(self._step_s, self._window_s), 0.0
        self._test = self._test or _start_test(steps=max(self._window_s / step_s, 3))
        # Half the cohort's variance and half this subject's, which a short baseline puts a quarter too low.
        variance = (self._usual_variance + self._squares / self._count / 0.75) / 2
        deviation = (z - self._baseline) / np.sqrt(variance)
        self._shift += step_s / self._window_s * (deviation.clip(-_CAP_SD, _CAP_SD) - self._shift)
        largest = np.partition(self._shift**2, -self._watched)[-self._watched :]
        if not self._test.detects(max(math.sqrt(largest.mean()) - _QUIET_SD, 0.0)):
            return None
        change = self._describe()
        self.reset()
        return change

    def _describe(self) -> str:
        size = np.abs(self._shift)
        moved = [self._names[i] for i in np.argsort(-size)[:_NAMED] if size[i] >= 0.75 * size.max()]
        sites = Counter(s for name in moved for s in split(name).channels)
        site, count = (sites.most_common(1) or [("", 0)])[0]
        family = _FAMILY_WORDS.get(family := family_of(moved[0]), family)
        where = f"Most of it is at {site}: check that electrode. " if count > max(0.6 * len(moved), 2) else ""
        return (
            f"The signal shows a lasting change, mostly in its {family} features. {where}"
            "The evidence so far is kept. If this is someone else, start a new subject."
        )


def _start_test(steps: float) -> PageHinkley:
    threshold = 0.8 * (_CAP_SD - _ALARM_SD) * steps
    # The test compares with its own running mean, which an early change would otherwise drag along.
    return PageHinkley(_ALARM_SD - _QUIET_SD, threshold, quiet=50 * math.ceil(steps))
