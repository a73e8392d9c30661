"""Pass the intake's messages to a processor that may be slow, hung or new, without ever waiting for it."""

import heapq
import threading
from collections import deque
from itertools import count
from operator import itemgetter

from eegwatch.live.child import Child
from processor.messages import Event, FromIntake, Samples, Source, Status
from streamer.annotations import MARKS, Moment

_UNREAD_BYTES = 128 * 2**20
"""While so much waits for a processor, it is sent no more samples. They are then a gap in its analysis."""
_KEPT_BYTES = 16 * 2**20


class ProcessorFeed:
    """Sends the intake's messages to the processor, and keeps what a restarted one would need.

    Its methods may be called from any thread.
    """

    def __init__(self, processor: Child) -> None:
        self.analysed: Moment | None = None
        """How far the analysis is known to have come."""
        self._processor, self._lock, self._places = processor, threading.Lock(), count()
        self._source: Source | None = None
        self._status: Status | None = None
        self._events: dict[int | None, tuple[int, Event]] = {}
        self._samples: deque[tuple[int, Samples]] = deque()
        self._kept_bytes = 0
        self._restarted_at: object = ()

    def send(self, message: FromIntake) -> None:
        with self._lock:
            if isinstance(message, Source):
                self._source = message
            elif isinstance(message, Status):
                self._status = message
            elif isinstance(message, Event):
                self._events[message.serial] = next(self._places), message
            else:
                self._keep(message)
            if not isinstance(message, Samples) or self._processor.unread_bytes < _UNREAD_BYTES:
                self._processor.send(message)

    def reach(self, moment: Moment) -> None:
        """Note that the analysis has come as far as a moment, so that earlier samples need not be kept."""
        self.analysed = max(self.analysed or moment, moment)

    def confirm(self, event: Event) -> None:
        """Note that the classifier has had an event. A processor always needs the marks on channels."""
        if event.kind == "gap":
            self.reach(event.annotation.moment)
        with self._lock:
            if event.kind not in MARKS:
                self._events.pop(event.serial, None)

    def restart(self, order: object) -> None:
        """Start another processor, and give it its order and all that the last one did not pass on."""
        with self._lock:
            # Samples that have ended two processors would end a third.
            if self._restarted_at == self.analysed:
                self._samples, self._kept_bytes = deque(), 0
            self._restarted_at = self.analysed
            self._processor.start()
            kept = map(itemgetter(1), heapq.merge(self._events.values(), self._samples, key=itemgetter(0)))
            for message in filter(None, [order, self._source, *kept, self._status]):
                self._processor.send(message)

    def _keep(self, samples: Samples) -> None:
        kept, analysed = self._samples, self.analysed or Moment(0, 0.0)
        kept.append((next(self._places), samples))
        self._kept_bytes += len(samples.data)
        while len(kept) > 1 and (
            self._kept_bytes > _KEPT_BYTES or (kept[1][1].seeks, kept[1][1].t_start) <= analysed
        ):
            self._kept_bytes -= len(kept.popleft()[1].data)
