"""Keep a player from running far ahead of the analysis, so that no sample has to be skipped."""

import threading
from collections import deque

from eegwatch.live.stage_messages import Progress
from streamer.annotations import SLACK_S

LEAD_S = 10.0


class Throttle:
    """Holds a player back while it is over ``LEAD_S`` ahead of the processor.

    It counts seconds of signal sent, since recording times jump at a gap and go back at a seek.
    """

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._chunks: deque[tuple[float, float, float]] = deque()
        """Each one's start and end in the recording, and the signal sent up to its end."""
        self._sent_s = self._read_s = 0.0
        self._credit_s: float | None = None

    def update(self, progress: Progress) -> None:
        """Note how far the processor has read. Call it from another thread than ``wait``."""
        with self._changed:
            for start_s, end_s, sent_s in reversed(self._chunks):
                if start_s < progress.t_now <= end_s + SLACK_S:
                    self._read_s = sent_s - (end_s - progress.t_now)
                    break
            while self._chunks and self._chunks[0][2] < self._read_s - SLACK_S:
                self._chunks.popleft()
            self._credit_s = progress.credit_s
            self._changed.notify()

    def wait(self, end_s: float, sent_s: float) -> None:
        """Return when more may be sent. So far ``sent_s`` of signal has been, up to the time ``end_s``."""
        with self._changed:
            if sent_s > self._sent_s:
                self._chunks.append((end_s - (sent_s - self._sent_s), end_s, sent_s))
                self._sent_s = sent_s
            self._changed.wait_for(
                lambda: self._credit_s is not None and sent_s - self._read_s <= LEAD_S + self._credit_s
            )
