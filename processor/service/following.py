"""One source being followed: what each read brings goes to the record at once, and to the analysis."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Literal, TypeAlias

from processor.inlet.clock import SourceClock
from processor.inlet.reader import Reader
from processor.inlet.replay import ReplayTimeline
from processor.messages import Event, Message, PlayerState, Source, Status, Timing
from processor.service.analysis import Analysis
from processor.service.cues import CueFollower
from processor.service.kernels import Kernels
from processor.service.pace import BEHIND_S, Pace
from processor.service.settings import ProcessorSettings
from processor.service.signal_feed import SignalFeed
from streamer.annotations import Annotation, Annotations, Moment

StreamState: TypeAlias = Literal["live", "stale", "ended"]

_OLDEST_STAMP_S = 30.0


class Following:
    """Reads an open ``reader``, and feeds the record and the analysis. The kernels start to load at once."""

    def __init__(
        self,
        source: Source,
        reader: Reader,
        settings: ProcessorSettings,
        send: Callable[[Message], None],
        clock: SourceClock,
        executor: Executor | None,
    ) -> None:
        self._reader, self._send, self._clock = reader, send, clock
        self._replay = reader.timeline if isinstance(reader.timeline, ReplayTimeline) else None
        self._end_s = settings.duration_s or math.inf
        self._pace = Pace(time.monotonic())
        self.feed = SignalFeed(source.info, send, settings.t_start, settings.seeks)
        self.annotations = Annotations(bads=source.info.bads)
        """What the analysis must know: the marks on channels."""
        self._cues = (
            CueFollower(source.replay, source.info.sfreq, settings.t_start) if source.replay else None
        )
        for text in source.info.warnings if not settings.t_start else ():
            send(Event(kind="warning", t=0.0, text=text))
        kernels = Kernels(source, settings, self.annotations, executor)
        self.analysis = Analysis(source, kernels, send, settings.first_index)

    @property
    def left_s(self) -> float:
        """The signal still to be read, if a duration was given."""
        return self._end_s - self.feed.t_now

    @property
    def behind_s(self) -> float:
        return self._reader.behind_s + self.analysis.behind_s

    @property
    def player(self) -> PlayerState | None:
        if self._replay is None or not self._replay.replay.steerable:
            return None
        position = self._replay.position
        if position is None:
            return PlayerState(held=False, speed=self._replay.replay.speed, t=self._replay.t_next)
        seeks, t = (position.seeks, round(position.t, 6)) if position.held else self._now
        return PlayerState(held=position.held, speed=position.speed, t=t, seeks=seeks)

    @property
    def _now(self) -> Moment:
        return Moment(self.feed.seeks, round(self.feed.t_now, 6))

    def read(self, timeout_s: float) -> tuple[bool, bool]:
        """Take the next samples and analyse for a moment. Return whether any came, and a frame left."""
        if self._reader.person_in_doubt:
            self._reader.person_in_doubt = False
            self._send(Event(kind="new_subject", t=self._now.t, seeks=self.feed.seeks))
        skipping = self._pace.skipping(time.monotonic(), self.behind_s, loading=self.analysis.loading)
        arrival = self._reader.read(0.0 if self.analysis.busy else timeout_s)
        stamper = partial(self._timing, arrival.stamp, self._clock.now())
        for block in arrival.blocks:
            block = block.between(-math.inf, self._end_s, self._reader.info.sfreq)
            if not block.data.shape[1]:
                self.feed.t_now = self._end_s
            elif skipping and block.seeks == self.feed.seeks:
                self.feed.skip(block)
            else:
                self.analysis.put(self.feed.take(block), stamper)
            for cue in self._cues.due(block) if self._cues else ():
                self.annotations.add(cue.annotation)
                self._send(cue)
        if framed := self.analysis.advance(everything=False):
            self.feed.send_samples()
        return arrival.stamp is not None, framed

    def report(self, state: StreamState) -> Status:
        """Send all that is not urgent, and return the status."""
        self.feed.flush()
        self._send_markers(0.0, wait=state == "live")
        self.analysis.advance(everything=True)
        self.analysis.report()
        streams = self._reader.live_markers.streams
        for warnings in self._reader.warnings, streams.warnings:
            while warnings:
                self._send(
                    Event(kind="warning", t=self._now.t, text=warnings.popleft(), seeks=self.feed.seeks)
                )
        now, unread_s = self._now, self._reader.behind_s
        late = state == "live" and self.behind_s > BEHIND_S and not self.analysis.starting
        return Status(
            state=state,
            t_now=now.t,
            windows=self.analysis.windows,
            measured_sfreq=self._reader.timeline.measured_sfreq,
            behind_s=self.behind_s if state != "ended" else 0.0,
            warning=self.feed.warning or ("the processor is falling behind the stream" if late else None),
            loading=self.analysis.loading,
            unfollowed=streams.unfollowed,
            player=self.player,
            # A replay runs ahead of what its operator sees. An amplifier's samples were taken as they came.
            arrived=now if self._replay else Moment(now.seeks, round(now.t + unread_s, 6)),
            pending=self.analysis.pending or (now if unread_s else None),
        )

    def finish(self, marker_wait_s: float) -> None:
        """Send the last windows, and the markers that may still be on their way."""
        self.analysis.finish()
        self._send_markers(marker_wait_s, wait=False)

    def _send_markers(self, timeout_s: float, *, wait: bool) -> None:
        markers = self._reader.markers(timeout_s)
        live = self._reader.live_markers.take(self._clock.ahead_s(), wait=wait)
        markers += (
            Annotation("marker", round(m.onset_s, 6), m.text, m.duration_s, seeks=self.feed.seeks)
            for m in live
            if m.onset_s < self._end_s
        )
        for marker in markers:
            self._send(Event.of(marker))

    def _timing(self, stamp: float | None, received: float | None) -> Timing | None:
        framed = self._clock.now()
        if received is None or framed is None:
            return None
        own_clock = stamp is not None and (self._reader.replay or -0.01 < received - stamp < _OLDEST_STAMP_S)
        return Timing(pushed=stamp if own_clock else None, received=received, framed=framed)
