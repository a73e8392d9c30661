"""What a worker does for one recording: its features nearest first, and its verdicts from the start."""

import heapq
import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter

from msgspec.structs import replace

from classifier.messages import Decision, Verdict
from eegwatch.review.segments import Segments
from eegwatch.review.source import ReviewSource
from eegwatch.review.worker_messages import (
    SEGMENT_S,
    AnalyseRecording,
    FeatureNames,
    Segment,
    VerdictBatch,
    WorkerResult,
    segment_of,
)
from processor.messages import AnnotationUpdate, Event, Message
from processor.service.electrode_reporter import scan_electrodes
from streamer.annotations import Moment

_BATCH_S = 0.3
_NEAR = 1
"""Segments this near a page's moment go before the pass from the start."""
_STORED = 15
"""Segments this near are stored, and kept in the feature cache. All those of a day would fill it."""
_NOT_YET = "The result at this moment rests on all the signal before it, which has not been analysed yet."

_Batch = list[Verdict | Event | AnnotationUpdate]


class ReviewAnalysis:
    """The two jobs of a review's worker, each for a thread of its own."""

    def __init__(self, order: AnalyseRecording, send: Callable[[WorkerResult], None]) -> None:
        self._order, self._send = order, send
        self._reviewed = ReviewSource(order.file, order.settings)
        self._judged_s = math.inf if self._reviewed.has_verdicts else -math.inf
        self._unhurried = threading.Event()

    def from_the_start(self) -> None:
        """Give the electrodes' faults and, unless a session has its own, ``predict``'s verdicts."""
        if self._order.settings.nearby_only:
            return
        # A recording of its own, since the features are read from the other on another thread.
        reviewed = ReviewSource(self._order.file, self._order.settings)
        batch = _Batch()
        due = time.monotonic() + _BATCH_S
        electrodes: Iterator[tuple[Moment, Sequence[Message]]] = scan_electrodes(
            reviewed.recording, reviewed.opening.source.spec.channels
        )
        for moment, messages in heapq.merge(_verdicts(reviewed), electrodes, key=itemgetter(0)):
            batch += (each for each in messages if isinstance(each, Verdict | Event | AnnotationUpdate))
            self._judged_s = max(self._judged_s, moment.t)
            if time.monotonic() > due:
                self._send(VerdictBatch(batch, moment.t))
                self._unhurried.wait()
                batch, due = [], time.monotonic() + _BATCH_S
        self._send(VerdictBatch(batch, math.inf))
        self._judged_s = math.inf

    def nearest_first(self, wanted: Callable[[bool], int | None]) -> None:
        """Compute segments for ever. ``wanted(wait)`` returns the newest that a page has asked for."""
        if self._reviewed.has_features:
            self._unhurried.set()
            threading.Event().wait()
        segments = Segments(self._reviewed)
        self._send(FeatureNames(segments.monitoring))
        nearby_only = self._order.settings.nearby_only
        reach = _NEAR if nearby_only else math.inf
        left = set(segments.numbers)
        here = -math.inf if nearby_only else segment_of(self._reviewed.start_s)
        while True:
            due = [each for each in left if abs(each - here) <= reach]
            if (asked := wanted(not due)) is not None:
                here = number = asked
            else:
                number = min(due, key=lambda each: (abs(each - here), each < here))
            if segments.in_order:
                number = min([number, *due])
            if abs(number - here) <= _NEAR:
                self._unhurried.clear()
            left.discard(number)
            features = segments.features(number, cached=(near := abs(number - here) <= _STORED))
            shown = abs(number - here) <= (_NEAR if nearby_only else 0)
            early = shown and self._judged_s < (number - _NEAR) * SEGMENT_S
            verdicts = self._provisional(segments, number) if early else []
            self._send(Segment(number, features, verdicts, len(left), near, segments.warnings))
            self._unhurried.set()

    def _provisional(self, segments: Segments, number: int) -> list[Verdict]:
        reviewed = self._reviewed
        spec = reviewed.opening.source.spec
        verdicts = (
            each
            for each in reviewed.judge(segments.excerpt(number, spec), cached=False)
            if isinstance(each, Verdict)
        )
        blank = Decision(state="insufficient", reason=_NOT_YET)
        return [
            replace(verdict, now=None, decision=replace(blank, p_withheld=not verdict.decision.shows_p))
            for verdict in segments.own_windows(verdicts, number, spec)
        ]


def _verdicts(reviewed: ReviewSource) -> Iterator[tuple[Moment, Sequence[Message]]]:
    """Yield each verdict at its moment, after the events that came before it."""
    moment, batch = Moment(0, 0.0), _Batch()
    for message in () if reviewed.has_verdicts else reviewed.judge(reviewed.recording, cached=True):
        if isinstance(message, Verdict):
            yield (moment := Moment(message.seeks, message.t_end)), [*batch, message]
            batch = []
        elif isinstance(message, Event) and message.kind != "gap":
            batch.append(message)
    yield moment, batch
