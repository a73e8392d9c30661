"""Check that a stream delivers the rate that it declares."""

from collections import deque
from itertools import chain

import numpy as np

TOLERANCE = 0.03
"""How far the rate may be off. A crystal is off by far less, and a wrong setting by far more."""

_POINTS_PER_S = 4
_HISTORY_S = 60
_MIN_POINTS = 4
_MIN_DRIFT_S = 1.0
_RARE_GAP_S = 4.0


class RateCheck:
    """Measures a stream's true rate, from its stamps and from its samples' arrival.

    Stamps show a rate that is too high or too low. Arrival shows one that is too low although the stamps
    are made up to suit it. Early arrival is no fault: a recording may be sent faster than it was made.
    """

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._stamps: deque[tuple[float, float]] = deque(maxlen=_HISTORY_S * _POINTS_PER_S)
        self._arrivals: deque[tuple[float, float]] = deque(maxlen=_HISTORY_S * _POINTS_PER_S)
        self._now_s, self._gap_s = 0.0, -np.inf
        self.measured_sfreq: float | None = None
        self.problem: str | None = None

    def add(self, count: int, stamp: float, arrived: float) -> None:
        """Note that sample number ``count`` had this stamp and this time of arrival."""
        self._now_s = count / self._sfreq
        if self._stamps and self._now_s - self._stamps[-1][0] < 1 / _POINTS_PER_S:
            return
        if self._now_s - self._gap_s > _RARE_GAP_S:
            self._forget(self._gap_s)
        self._stamps.append((self._now_s, stamp))
        self._arrivals.append((self._now_s, arrived))
        if len(self._stamps) < _MIN_POINTS:
            return
        slope, wrong = _fit(self._stamps)
        if not wrong:
            by_arrival, late = _fit(self._arrivals)
            if late and by_arrival > 1:
                slope, wrong = by_arrival, True
        self.measured_sfreq = round(self._sfreq / slope, 2) if slope > 0 else None
        if not wrong:
            self.problem = None
        elif self.problem is None:
            delivered = f"about {self.measured_sfreq:.0f} Hz" if self.measured_sfreq else "another rate"
            self.problem = (
                f"the stream declares {self._sfreq:g} Hz and delivers {delivered}; "
                "correct the amplifier's setting, or give the true rate with --sfreq"
            )

    def note_gap(self) -> None:
        """Measure afresh after a gap. Close ones are how a wrong rate looks, so they count for a while."""
        if self._now_s - self._gap_s > _RARE_GAP_S:
            self._forget(self._now_s)
        self._gap_s = self._now_s

    def _forget(self, up_to_s: float) -> None:
        while self._stamps and self._stamps[0][0] <= up_to_s:
            self._stamps.popleft()
            self._arrivals.popleft()


def _fit(points: deque[tuple[float, float]]) -> tuple[float, bool]:
    """Return seconds elapsed per second of signal, and whether that is surely not 1."""
    pairs = np.fromiter(chain.from_iterable(points), float).reshape(-1, 2)
    signal_s, elapsed_s = (pairs - pairs.mean(axis=0)).T
    slope = float(signal_s @ elapsed_s / (signal_s @ signal_s))
    if abs(slope - 1) <= TOLERANCE:
        return slope, False
    drift_s = abs(slope - 1) * np.ptp(signal_s)
    # Jitter, or a single step, leaves a residual too large for this.
    return slope, bool(drift_s > max(_MIN_DRIFT_S, 8 * np.std(elapsed_s - slope * signal_s)))
