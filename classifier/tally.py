"""The running decision on one subject."""

import math

import numpy as np

from classifier.evidence import DEFAULT_ERROR_RATE
from classifier.familiarity import Gauge
from classifier.messages import Decision, State
from classifier.odds import Array, logit
from classifier.rule import Rule

DWELL_S = 5.0
"""Clean signal for which a new state must hold before it is shown."""
RELEASE = 0.5
"""A decision stands until its log-odds fall to this share of the threshold's."""
READMIT = 0.97
"""An unfamiliar subject stays so until the distance falls to this share of the limit."""


class Tally:
    """Adds up one subject's windows in constant memory. Live analysis and evaluation both use it."""

    def __init__(self, rule: Rule, error_rate: float = DEFAULT_ERROR_RATE) -> None:
        self._rule = rule
        self._gauge = Gauge(rule.familiarity)
        self._limits = rule.evidence.limits(error_rate)
        self._windows = 0
        self._last_t = -math.inf
        self._clean_s = self._weight = self._score = self._pending_s = 0.0
        self._sum = np.zeros(len(rule.feature_names))
        self._seen = 0.0
        self._shown: tuple[State, str | None] = ("insufficient", None)
        self._pending = self._shown
        self._strangeness = 0.0
        self._p: float | None = None
        self._interval: tuple[float, float] | None = None

    def skip(self) -> None:
        """Count a window that adds nothing."""
        self._windows += 1

    def add(self, t_end: float, p: float, quality: float, trust: float, z: Array) -> float:
        """Add a usable window with standardised features ``z``. Return its weight."""
        rule = self._rule
        step = t_end - self._last_t
        fresh_s = step if 0 < step < rule.window_s else rule.window_s
        self._windows += 1
        self._last_t = t_end
        self._clean_s += fresh_s
        self._sum += quality * z
        self._seen += quality
        self._strangeness = self._gauge.strangeness(self._sum / self._seen, self._clean_s)
        weight = quality * trust
        self._weight += weight
        self._score += weight * float(logit(p))
        self._p, self._interval = rule.evidence.weigh(self._score / self._weight, self._clean_s)
        self._settle(self._candidate(self._p), fresh_s)
        return weight

    @property
    def decision(self) -> Decision:
        state, label = self._shown
        return Decision(
            state=state,
            reason=self._reason(),
            label=label,
            p=self._p,
            interval=self._interval,
            thresholds=self._limits,
            clean_s=round(self._clean_s, 3),
            windows=self._windows,
        )

    def _candidate(self, p: float) -> tuple[State, str | None]:
        state, label = self._shown
        if self._clean_s < self._rule.evidence.min_clean_s - 1e-6:
            return "insufficient", None
        if self._strangeness > (READMIT if state == "unfamiliar" else 1.0):
            return "unfamiliar", None
        for name, limit in zip(self._rule.classes, self._limits, strict=True):
            sign = 1 if name == self._rule.classes[1] else -1
            if sign * (logit(p) - logit(limit) * (RELEASE if name == label else 1.0)) > 0:
                return "decided", name
        return "undecided", None

    def _settle(self, candidate: tuple[State, str | None], fresh_s: float) -> None:
        self._pending_s = fresh_s + (self._pending_s if candidate == self._pending else 0.0)
        self._pending = candidate
        if self._pending_s >= DWELL_S:
            self._shown = candidate

    def _reason(self) -> str:
        return self._shown[0]
