"""A recording or a session as one of the dashboard's rooms."""

import asyncio
import math
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from msgspec.structs import replace

from classifier.messages import Control, FromClassifier, History, Verdict
from dashboard.server.link import Health, ReviewProgress, RoomLink
from dashboard.state.marking import MarksEditor
from dashboard.state.room import Room
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.offline.marked_session import events_to_keep
from eegwatch.offline.stored_past import StoredPast, whole_room
from eegwatch.review.marks_watch import MarksWatch
from eegwatch.review.source import ReviewSource
from eegwatch.review.store import ReviewStore
from eegwatch.review.worker_messages import (
    AnalyseRecording,
    FeatureNames,
    Segment,
    VerdictBatch,
    WorkerResult,
    segment_of,
)
from eegwatch.review.worker_process import WorkerProcess
from processor.messages import AnnotationUpdate, Event, PlayerState, Status
from streamer.annotations import CONTROLS
from streamer.background import in_background
from streamer.errors import InputError

_BATCH = 250
_HEAD_START_S = 1.0
"""How long a page may load before the worker, whose own loading would slow it, starts unasked."""


class ReviewLink(RoomLink):
    """A file under review. It is opened once started, unless given as ``reviewed``, and never written.

    ``on_opened`` or ``on_refused`` is told how that went.
    When its table of marks changes, it is opened and analysed afresh, and ``on_marked`` is told.
    """

    _store: ReviewStore
    _worker: WorkerProcess

    def __init__(
        self,
        file: File,
        settings: ReviewSettings,
        reviewed: ReviewSource | None = None,
        on_marked: Callable[[], None] = lambda: None,
        on_opened: Callable[[ReviewSource], None] = lambda _: None,
        on_refused: Callable[[InputError], None] = lambda _: None,
    ) -> None:
        super().__init__()
        self._order, self._on_marked = AnalyseRecording(file, settings), on_marked
        self._on_opened, self._on_refused = on_opened, on_refused
        self._watch = MarksWatch(self._order, self._reopen, self._announce)
        self._begin(reviewed)

    def _begin(self, reviewed: ReviewSource | None) -> None:
        self._reviewed = reviewed
        self._past: StoredPast | None = None
        self._problem: str | None = None
        self._warning: str | None = None
        self._described: set[int] = set()
        self._stored: set[int] = set()
        self._asked: int | None = None
        self._described_share = self._reached_s = 0.0
        self._loaded = False

    def start(self, on_news: Callable[[FromClassifier], None]) -> None:
        self._on_news = on_news
        self._start_analysis()
        self._watch.start()

    def stop(self) -> None:
        self._watch.stop()
        self._stop_analysis()

    @property
    def marking(self) -> MarksEditor | None:
        return self._watch.marking

    def past(self) -> StoredPast | None:
        return self._past

    def refusal(self, control: Control) -> str | None:
        return None if control.action == "seek" else "The only control of a review is seek."

    def request(self, control: Control) -> None:
        if reviewed := self._reviewed:
            t, end = min(control.t or 0.0, reviewed.end_s), reviewed.end
            self._apply(
                Status(state="ended", t_now=t, player=PlayerState(held=True, speed=1.0, t=t), arrived=end)
            )

    def health(self) -> Health:
        progress = ReviewProgress(start_s=0.0, end_s=0.0, analysed=0.0)
        if (reviewed := self._reviewed) and self._past:
            done = (min(self._reached_s / reviewed.end_s, 1.0) + self._described_share) / 2
            over = self._loaded and self._reached_s == math.inf
            progress = ReviewProgress(
                start_s=reviewed.start_s, end_s=reviewed.end_s, analysed=done if over else min(done, 0.99)
            )
        warning = self._problem or self._warning
        return replace(
            super().health(), warning=warning, review=progress, has_past=True, faults=(), bridges=()
        )

    def whole_room(self) -> Room:
        """Go through the signal again for the report, whose means must take the windows in order."""
        if (reviewed := self._reviewed) is None or self._past is None:
            return self.room
        if reviewed.session and reviewed.has_verdicts:
            return whole_room(reviewed.session)
        return whole_room(self._store.sessions()[0], reviewed.recording)

    def _start_analysis(self) -> None:
        self._task = asyncio.create_task(self._open())
        if self._reviewed:
            self._show(self._reviewed)

    def _stop_analysis(self) -> None:
        self._task.cancel()
        if self._past:
            self._worker.stop()
            self._store.close()

    def _reopen(self, reviewed: ReviewSource) -> None:
        self._stop_analysis()
        status, self.room = self.room.status if self._past else None, Room()
        self.room.status = status
        self._begin(reviewed)
        self._start_analysis()
        self._on_marked()

    async def _open(self) -> None:
        try:
            if (reviewed := self._reviewed) is None:
                opening = in_background(lambda: ReviewSource(self._order.file, self._order.settings))
                reviewed = await asyncio.wrap_future(opening)
                self._on_opened(reviewed)
                self._show(reviewed)
            known = await asyncio.to_thread(_recorded_messages, reviewed)
            while batch := list(islice(known, _BATCH)):
                self._add(batch)
                await asyncio.sleep(0)
            self._announce()
            if reviewed.session and reviewed.has_features:
                for number, features in enumerate(reviewed.session.features()):
                    self.room.apply(features)
                    if number % _BATCH == 0:
                        await asyncio.sleep(0)
                self._described_share = 1.0
        except (InputError, OSError) as error:
            self._fail(str(error))
            if self._reviewed is None and isinstance(error, InputError):
                self._on_refused(error)
        self._loaded = True

    def _show(self, reviewed: ReviewSource) -> None:
        self._store = ReviewStore(reviewed.opening, reviewed.error_rate)
        self._reviewed = reviewed
        self._worker = WorkerProcess(self._order, self._take, self._fail, _HEAD_START_S)
        session, (judged, nearby) = reviewed.session, self._store.sessions()
        verdicts = [session] if session and reviewed.has_verdicts else [judged, nearby]
        features = session if session and reviewed.has_features else nearby
        self._past = StoredPast(
            None if session else reviewed.signal, session, verdicts, features, self._pending
        )
        self._watch.follow(reviewed)
        self.room.apply(reviewed.opening)
        first_s, status = reviewed.start_s + reviewed.opening.source.spec.window_s, self.room.status
        self.request(Control(action="seek", t=status.t_now if status else first_s))
        self._announce()

    def _pending(self, t: float) -> bool:
        """Ask for the segment of a time that a page shows, and tell whether it is still awaited."""
        assert self._reviewed is not None
        if self._problem or self._reviewed.has_features:
            return False
        t, hop_s = min(t, self._reviewed.end_s), self._reviewed.opening.source.spec.hop_s
        missing = [number for number in map(segment_of, (t, t - hop_s)) if number not in self._stored]
        if (number := next(iter(missing), segment_of(t))) != self._asked:
            self._asked = number
            self._worker.ask(number)
        judged = self._reviewed.has_verdicts or self._order.settings.nearby_only or self._reached_s >= t
        return bool(missing) or not judged

    def _add(self, messages: Iterable[Verdict | Event | AnnotationUpdate]) -> None:
        """Apply and store messages. Pages get them as history, since none of them is the present."""
        messages, is_new = list(messages), self._reviewed and not self._reviewed.has_verdicts
        for message in messages:
            self.room.apply(message)
            if is_new and not isinstance(message, AnnotationUpdate):
                self._store.judged.add(message)
        points = tuple(each.point() for each in messages if isinstance(each, Verdict))
        self._on_news(
            History(points=points, events=tuple(each for each in messages if isinstance(each, Event)))
        )

    def _take(self, result: WorkerResult) -> None:
        try:
            if isinstance(result, FeatureNames) and (opening := self.room.opening):
                self._apply(
                    opening := replace(opening, source=replace(opening.source, monitoring=result.monitoring))
                )
                self._store.nearby.announce(opening)
            elif isinstance(result, Segment):
                self._add_segment(result)
            elif isinstance(result, VerdictBatch):
                self._add(result.messages)
                self._reached_s = max(self._reached_s, result.reached_s)
                if result.reached_s == math.inf:
                    self._announce()
        except OSError as error:
            self._worker.stop()
            self._fail(
                f"The analysis cannot be stored: {error.strerror}. Free some space, or set EEGWATCH_CACHE."
            )

    def _add_segment(self, segment: Segment) -> None:
        assert self._reviewed is not None
        self._warning = " ".join(segment.warnings) or None
        if segment.near:
            for window in (*(() if segment.number in self._stored else segment.features), *segment.verdicts):
                self._store.nearby.add(window)
            self._stored.add(segment.number)
        if segment.number not in self._described and (montage := self.room.montage):
            self._described.add(segment.number)
            annotations, window_s = self._reviewed.signal.annotations, montage.monitoring.spec.window_s
            for each in segment.features:
                if annotations.turn_of(0, each.t_end - window_s, each.t_end) is not None:
                    montage.history.add(each)
        self._described_share = len(self._described) / (len(self._described) + segment.left)

    def _announce(self) -> None:
        """Have the pages sent the room's state again, with its subjects' outcomes."""
        if self.room.opening:
            self._on_news(self.room.opening)

    def _apply(self, message: FromClassifier) -> None:
        if (news := self.room.apply(message)) is not None:
            self._on_news(news)

    def _fail(self, reason: str) -> None:
        self._problem = reason
        self._apply(replace(self.room.status or Status(state="ended"), state="ended"))


def _recorded_messages(reviewed: ReviewSource) -> Iterator[Verdict | Event]:
    """Return what needs no analysis: a session's events and verdicts, or a file's markers and gaps."""
    if (session := reviewed.session) is None:
        log = enumerate(reviewed.recording.annotations.log)
        return (Event.of(each, number) for number, each in log if each.kind not in CONTROLS)
    if reviewed.has_verdicts:
        return chain(session.events, session.table_events, session.verdicts())
    return iter(events_to_keep(session))
