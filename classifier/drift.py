"""Notices when one subject's features change for good."""

import math
from collections import Counter

import numpy as np
from river.drift import PageHinkley

from classifier.odds import Array
from classifier.rule import Rule

BASELINE_S = 30.0
_STEP_S = 2.0
_USUAL_STEPS = 8
_SLACK = 0.15
_CEILING = 0.45
_LASTING_S = 24.0
_NAMED = 30


class DriftWatch:
    """A Page-Hinkley test on how far the most changed tenth of the features lie from their baseline.

    A step's evidence is capped, so that no burst, however loud, is enough. After an event the new signal
    becomes the baseline.
    """

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self.reset()

    def reset(self) -> None:
        self._clean_s = self._step_s = 0.0
        self._count = 0
        self._baseline = np.zeros(len(self._rule.feature_names))
        self._recent = np.zeros_like(self._baseline)
        self._usual: list[float] = []
        threshold = (_CEILING - _SLACK) * _LASTING_S / _STEP_S
        self._test = PageHinkley(min_instances=1, delta=_SLACK, threshold=threshold, alpha=1.0, mode="up")

    def update(self, z: Array, fresh_s: float) -> str | None:
        """Take a usable window. Return what changed, if a change is now certain."""
        return None
