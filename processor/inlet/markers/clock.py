"""Give a stamp on the EEG stream's clock its time among the samples. No clock or socket reaches this."""

from collections import deque

import numpy as np

from streamer.source import Floats

AROUND_S = 0.25
"""The samples within this much of a stamp place it together, which evens out jitter in their own stamps."""

_KEPT_S = 60.0


class MarkerClock:
    """Turns a marker's stamp into a time in the signal, by the stamps of the last minute's samples.

    >>> clock = MarkerClock(sfreq=10.0)
    >>> clock.add(5.0, 1000 + np.arange(20) / 10)
    >>> clock.time_of(1000.73), clock.time_of(1003.0), clock.time_of(1003.0, wait=False)
    (5.73, None, 8.0)
    """

    def __init__(self, sfreq: float, speed: float = 1.0) -> None:
        self._sfreq, self._speed = sfreq, speed
        self._blocks: deque[tuple[float, Floats]] = deque()
        self._count = 0

    def add(self, onset_s: float, stamps: Floats) -> None:
        """Note the stamps of consecutive samples, of which the first has the time ``onset_s``."""
        self._blocks.append((onset_s, stamps.copy()))
        self._count += len(stamps)
        while self._count - len(self._blocks[0][1]) > _KEPT_S * self._sfreq:
            self._count -= len(self._blocks.popleft()[1])

    def time_of(self, stamp: float, *, wait: bool = True) -> float | None:
        """Return None before the first sample and, with ``wait``, until samples have passed the stamp."""
        reach = AROUND_S / self._speed
        if not self._blocks or (wait and self._blocks[-1][1][-1] < stamp + reach):
            return None
        near: list[tuple[float, Floats]] = []
        for block in reversed(self._blocks):
            near.append(block)
            if block[1][0] < stamp - reach:
                break
        stamps = np.concatenate([stamps for _, stamps in near])
        times_s = np.concatenate([onset_s + np.arange(len(each)) / self._sfreq for onset_s, each in near])
        apart = np.nan_to_num(np.abs(stamps - stamp), nan=np.inf)
        chosen = apart <= max(reach, apart.min())
        return round(float(np.median(times_s[chosen] + (stamp - stamps[chosen]) * self._speed)), 6)
