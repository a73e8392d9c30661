"""Turn a session's times into its source's stamps after LSL's correction, which its other streams share."""

import numpy as np

from eegwatch.session import layout
from eegwatch.session.reader import Session
from streamer.source import Floats


class SessionStamps:
    """A session's times as LSL stamps, interpolated between those that were noted about once a second.

    Only a session that kept its streams as they were sent has any. Without them, a time is its own stamp.
    """

    def __init__(self, session: Session) -> None:
        path = session.folder / layout.STAMPS
        values = np.fromfile(path, "<f8") if path.is_file() else np.empty(0)
        self._rows = values[: len(values) // 4 * 4].reshape(-1, 4)
        replay = session.header.opening.source.replay
        self._speed = replay.speed if replay else 1.0
        self.are_recorded = len(self._rows) > 0 and session.streams_file is not None
        self._lead_s = float(np.median(self._rows[:, 3])) if len(self._rows) else 0.0
        self._rows[:, 2] += self._rows[:, 3]

    @property
    def extent(self) -> tuple[float, float]:
        """The earliest and the latest stamp that was noted."""
        return float(self._rows[:, 2].min()), float(self._rows[:, 2].max())

    def aligned(self, stamps: Floats) -> Floats:
        """Move a stream's stamps to the source's clock, if that is not LSL's and theirs is."""
        if not (self._lead_s and len(stamps)):
            return stamps
        off_s = stamps[0] - self._rows[0, 2]
        return stamps + self._lead_s if abs(off_s + self._lead_s) < abs(off_s) else stamps

    def of(self, seeks: int, times_s: Floats) -> Floats:
        """Return the stamps of some times in the pass after so many ``seeks``."""
        rows = self._rows[self._rows[:, 0] == seeks]
        if not (self.are_recorded and len(rows)):
            return times_s
        inside = np.clip(times_s, rows[0, 1], rows[-1, 1])
        return np.asarray(np.interp(inside, rows[:, 1], rows[:, 2]) + (times_s - inside) / self._speed)
