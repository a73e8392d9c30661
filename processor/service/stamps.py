"""Find the LSL stamp of a window's end. No clock or socket reaches this."""

from collections import deque

from processor.messages import Samples, Stamp
from streamer.annotations import SLACK_S, Moment


class WindowStamps:
    """Finds a window's LSL stamp from those of its samples. ``host`` names the intake's machine."""

    def __init__(self, sfreq: float, host: str) -> None:
        self._sfreq, self._host = sfreq, host
        self._runs: deque[tuple[Moment, float, float, float]] = deque()
        """Of each run of samples: its start, its length, its first stamp and the step between stamps."""
        self._kept_s = 0.0
        self._ahead_s: float | None = None

    def add(self, samples: Samples, length_s: float, keep_s: float) -> None:
        """Note the stamps of these samples, and forget those over ``keep_s`` of signal before them."""
        if stamps := samples.stamps:
            self._runs.append((Moment(samples.seeks, samples.t_start), length_s, stamps.first, stamps.step_s))
            self._ahead_s = stamps.ahead_s
            self._kept_s += length_s
            while self._kept_s - self._runs[0][1] > keep_s + length_s:
                self._kept_s -= self._runs.popleft()[1]

    def at(self, seeks: int, t_end: float) -> Stamp | None:
        """Return the stamp of a window's end: that of its last sample, and one step more."""
        for start, length_s, first, step_s in reversed(self._runs):
            if start < Moment(seeks, t_end - SLACK_S):
                if start.seeks != seeks or t_end > start.t + length_s + 1.0:
                    return None
                source = first + (t_end - start.t) * self._sfreq * step_s
                return Stamp(source=source, ahead_s=self._ahead_s, host=self._host)
        return None
