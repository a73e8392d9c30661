"""What one source brings, and what its operator does, as one ordered series of messages."""

import math
import time
from collections import deque
from collections.abc import Callable
from itertools import count
from typing import Literal, TypeAlias

from msgspec.structs import replace

from processor.inlet.clock import SourceClock
from processor.inlet.reader import Reader
from processor.inlet.replay import ReplayTimeline
from processor.intake.controls import BLOCK_ACTIONS, STEER_ACTIONS, Control, block_event, event_of
from processor.intake.cues import CueFollower
from processor.intake.settings import IntakeSettings
from processor.messages import (
    Event,
    FromIntake,
    PlayerState,
    Samples,
    Source,
    Status,
    XdfChunks,
    steered_state,
)
from streamer.annotations import CONTROLS, SLACK_S, Moment
from streamer.protocol import Takes
from streamer.readers.bad_stretches import MARKED
from streamer.source import Block

StreamState: TypeAlias = Literal["live", "stale", "ended"]
Deliver: TypeAlias = Callable[[FromIntake | XdfChunks], None]

_OLDEST_STAMP_S = 30.0
_SEEK_WAIT_S = 2.0
_DROPOUT_S = 0.5
"""After this much silence, the present has moved on from the last sample."""
_PACED_S = 3.0
_VALUES_PER_MESSAGE = 2**19


class Reception:
    """Turns an open reader's samples, and ``requests`` that any thread may append, into ordered messages."""

    def __init__(
        self,
        source: Source,
        reader: Reader,
        settings: IntakeSettings,
        deliver: Deliver,
        clock: SourceClock,
        requests: deque[Control],
    ) -> None:
        self._reader, self._deliver, self._clock, self._requests = reader, deliver, clock, requests
        self._replay = reader.timeline if isinstance(reader.timeline, ReplayTimeline) else None
        self._cues = CueFollower(source.replay, source.info.sfreq) if source.replay else None
        start_s = source.replay.start_s if source.replay else 0.0
        self._end_s, self._sfreq = start_s + (settings.duration_s or math.inf), source.info.sfreq
        self._protocol, self._automatic, self._takes = source.protocol, settings.automatic, Takes()
        self._serials = count()
        self.now = self._last_stamp = Moment(0, start_s)
        """The end of the signal that has been delivered."""
        self._problem: str | None = None
        self._state: StreamState = "live"
        self._arrivals: deque[tuple[float, float]] = deque()
        """The signal's end and the clock at each arrival, over the last few seconds of signal."""
        self._seeks_asked, self._seek_deadline = 0, 0.0
        self._steering: object = None
        self._named_after = -1
        """The seek after which the operator typed a code, which stands over a replayed session's own."""
        for text in source.info.warnings:
            self._send(Event(kind="warning", t=0.0, text=text))

    @property
    def left_s(self) -> float:
        """The signal still to be read, if a duration was given."""
        return self._end_s - self.now.t

    @property
    def silent_s(self) -> float:
        """How long ago a live source's last samples came."""
        return time.monotonic() - self._arrivals[-1][1] if self._arrivals and not self._replay else 0.0

    @property
    def player(self) -> PlayerState | None:
        if self._replay is None or not self._replay.replay.steerable:
            return None
        position = self._replay.position
        if position is None:
            return PlayerState(held=False, speed=self._replay.replay.speed, t=self._replay.t_next)
        seeks, t = (position.seeks, round(position.t, 6)) if position.held else self.now
        return PlayerState(held=position.held, speed=position.speed, t=t, seeks=seeks)

    @property
    def has_news(self) -> bool:
        """Whether the player has been steered since the last report."""
        return steered_state(self.player) != self._steering

    def read(self, timeout_s: float) -> bool:
        """Deliver the next samples and the requests that are due. Return whether any samples came."""
        if self._reader.subject_may_differ:
            self._reader.subject_may_differ = False
            self._send(Event(kind="new_subject", t=self.now.t, seeks=self.now.seeks))
        arrival = self._reader.read(timeout_s)
        self._take(arrival.blocks, arrival.stamp)
        self._obey()
        return arrival.stamp is not None

    def report(self, state: StreamState) -> None:
        """Deliver all that is not urgent, and then the status."""
        self._state, self._steering, others = state, steered_state(self.player), self._reader.others
        self._send_markers(0.0, wait=state == "live")
        self._obey()
        for warnings in self._reader.warnings, others.warnings:
            while warnings:
                seeks, t = self._present("warning")
                self._send(Event(kind="warning", t=t, text=warnings.popleft(), seeks=seeks))
        for chunks in self._reader.verbatim.take():
            self._deliver(chunks)
        self._deliver(
            Status(
                state=state,
                t_now=self.now.t,
                measured_sfreq=self._reader.timeline.measured_sfreq,
                warning=self._warning,
                unfollowed=others.unfollowed,
                player=self.player,
                arrived=self.now,
            )
        )

    def finish(self, marker_wait_s: float) -> None:
        """Deliver the samples that are held back, and the markers that may still be on their way."""
        while not self._replay and self._reader.behind_s:
            self.read(0.0)
        self._take(self._reader.release(), None)
        if not self._replay and self._reader.others.follows_markers:
            time.sleep(marker_wait_s)
        self._send_markers(marker_wait_s, wait=False)
        self._reader.warnings += self._reader.live_markers.give_up()

    def warn(self, text: str) -> None:
        self._reader.warnings.append(text)

    @property
    def _warning(self) -> str | None:
        return None if self._problem is None or self._problem.startswith(MARKED) else self._problem

    def _take(self, blocks: list[Block], stamp: float | None) -> None:
        received = self._clock.now()
        timely = stamp is not None and received is not None and -0.01 < received - stamp < _OLDEST_STAMP_S
        for whole in blocks:
            block = whole.between(-math.inf, self._end_s, self._sfreq)
            if not block.data.shape[1]:
                self.now = Moment(self.now.seeks, self._end_s)
                continue
            self._begin(block)
            for piece in block.pieces(_VALUES_PER_MESSAGE / len(block.data) / self._sfreq, self._sfreq):
                anchor, stamps = self._reader.anchor(piece), self._reader.stamps(piece)
                samples = replace(Samples.of(piece), anchor=anchor, stamps=stamps)
                pushed = stamp if timely or self._replay else None
                self._deliver(replace(samples, pushed=pushed, received=received))
            self.now = Moment(block.seeks, round(block.onset_s + block.data.shape[1] / self._sfreq, 6))
            self._arrivals.append((self.now.t, time.monotonic()))
            while len(self._arrivals) > 1 and not self.now.t - _PACED_S < self._arrivals[1][0] <= self.now.t:
                self._arrivals.popleft()

    def _begin(self, block: Block) -> None:
        """Send the events that come before these samples, or fall in them."""
        # At the seam of two files nothing is missing.
        follows_on = block.seeks == self.now.seeks and abs(block.onset_s - self.now.t) < SLACK_S
        if block.after_gap and not (self._replay and follows_on):
            text, moved_to, t = "no samples arrived", None, self.now.t
            if block.seeks != self.now.seeks:
                moved_to = block.onset_s
                text = f"seek {block.seeks} moved the replay to {moved_to:.1f} s"
            lost_s = round(max(block.onset_s - t, 0.0), 6)
            self._send(
                Event(kind="gap", t=t, duration_s=lost_s, text=text, moved_to=moved_to, seeks=block.seeks)
            )
            self.now, self._state = Moment(block.seeks, round(block.onset_s, 6)), "live"
            self._arrivals.clear()
            self._obey()
        warned, self._problem = self._warning, block.problem
        if self._warning and not warned:
            self._send(Event(kind="warning", t=block.onset_s, text=self._warning, seeks=block.seeks))
        for cue in self._cues.due(block) if self._cues else ():
            at_seek = block.after_gap and block.seeks == self._named_after and cue.t < block.onset_s + SLACK_S
            if not (at_seek and cue.kind == "new_subject"):
                self._send(cue)
        end_s = block.onset_s + block.data.shape[1] / self._sfreq
        while self._automatic and not self._takes.running(block.seeks, end_s - 2 * SLACK_S):
            ends_s = [take.to_s for take in self._takes.until()[-1:] if take.seeks == block.seeks]
            moment = max(Moment(block.seeks, round(max([block.onset_s, *ends_s]), 6)), self._last_stamp)
            if not (event := block_event(Control(action="start_block"), moment, self._protocol, self._takes)):
                break
            self._send(event)

    def _obey(self) -> None:
        """Stamp the requests in order. One that follows a seek waits, so that it lands where that leads."""
        while self._requests:
            control, player = self._requests[0], self.player
            waiting = time.monotonic() < self._seek_deadline
            if control.action in STEER_ACTIONS:
                if control.action == "seek" and player:
                    self._seeks_asked = 1 + max(player.seeks, self._seeks_asked if waiting else 0)
                    self._seek_deadline = time.monotonic() + _SEEK_WAIT_S
            elif waiting and player and player.seeks < self._seeks_asked:
                return
            elif control.action == "record":
                self._reader.others.add(control.text)
            else:
                self._stamp(control)
            self._requests.popleft()

    def _stamp(self, control: Control) -> None:
        moment = self._present(control.action)
        if control.action in (*CONTROLS, *BLOCK_ACTIONS):
            moment = self._last_stamp = max(self._last_stamp, moment)
        ended = self._state == "ended" and moment.seeks == self.now.seeks
        if control.action not in BLOCK_ACTIONS:
            event: Event | None = event_of(control, moment, ended=ended)
        else:
            event = None if ended else block_event(control, moment, self._protocol, self._takes)
        if control.action == "new_subject" and (moment.seeks > self.now.seeks or not self._arrivals):
            self._named_after = moment.seeks
        if event:
            self._send(event)

    def _present(self, action: str) -> Moment:
        """Return the moment after all the signal that has arrived, and in a dropout the time since."""
        if self._replay:
            player = self.player
            return max(self.now, Moment(player.seeks, player.t)) if player and player.held else self.now
        silent_s = 0.0
        if self._arrivals and self._state != "ended":
            (first_s, first), (last_s, last) = self._arrivals[0], self._arrivals[-1]
            # A source that sends faster than real time will go on from its last sample.
            paced = last - first > (last_s - first_s) / 2 > 0
            silent_s = time.monotonic() - last if paced or action not in (*CONTROLS, *BLOCK_ACTIONS) else 0.0
        ahead_s = self._reader.behind_s + (silent_s if silent_s > _DROPOUT_S else 0.0)
        return Moment(self.now.seeks, round(min(self.now.t + ahead_s, self._end_s), 6))

    def _send_markers(self, timeout_s: float, *, wait: bool) -> None:
        for marker in self._reader.markers(timeout_s, wait=wait):
            self._send(Event.of(marker))
        for each in self._reader.live_markers.take(self._reader.ahead_s, wait=wait):
            if each.onset_s < self._end_s:
                t, seeks = round(each.onset_s, 6), self.now.seeks
                self._send(Event(kind="marker", t=t, text=each.text, duration_s=each.duration_s, seeks=seeks))

    def _send(self, event: Event) -> None:
        self._takes.add(event.annotation)
        if event.kind == "new_subject":
            self._last_stamp = max(self._last_stamp, event.annotation.moment)
        self._deliver(replace(event, serial=next(self._serials)))
