"""One source in the processor: the intake's messages go to the analysis, and on to the subscribers."""

import math
import socket
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from msgspec.structs import replace

from processor.inlet.clock import SourceClock
from processor.messages import (
    Event,
    FeedbackPowers,
    Frame,
    Message,
    MontageFeatures,
    Samples,
    Source,
    Status,
    Timing,
    steered_state,
)
from processor.monitoring.feedback import FeedbackMeter
from processor.service.analysis import Analysis
from processor.service.loader import EngineLoader
from processor.service.settings import ProcessorSettings
from processor.service.skipping import BEHIND_S, SkipPolicy
from processor.service.stamps import WindowStamps
from processor.service.waveforms import Thinner
from streamer.annotations import CONTROLS, MARKS, Annotations, Moment
from streamer.source import Block

_TURN_S = 1.0
"""How much signal is taken before the analysis has its turn."""
_HELD_BACK_S = 60.0
"""More than any engine holds a window back for."""
_FELL_BEHIND = "the processor fell behind, and skipped ahead"


class SourceRelay:
    """Passes one source's messages from the intake to the analysis, and publishes them with the results.

    The kernels start to load at once. Signal that it skips, or never gets, is a gap in the analysis and not
    in the session's record.
    """

    def __init__(
        self,
        source: Source,
        settings: ProcessorSettings,
        send: Callable[[Message], None],
        clock: SourceClock,
        executor: Executor | None,
    ) -> None:
        self._info, self._send, self._clock = source.info, send, clock
        self._skip_policy, self._thinner = SkipPolicy(time.monotonic()), Thinner(source.info)
        self._inbox: deque[Samples | Event | Status] = deque()
        self._inbox_s = self.unshown_s = 0.0
        self._unshown: list[tuple[Samples, Block]] = []
        self._intake, self._finished = Status(state="live"), False
        start = Moment(0, source.replay.start_s if source.replay else 0.0)
        self._now = self._taken = settings.resumed or start
        """The end of the signal that has come, and of that which has gone to the analysis."""
        self._gap_cause = "the processor restarted" if settings.resumed else None
        self._after_gap = False
        self.has_news = False
        """Whether an operator is waiting for the next report."""
        self.annotations = Annotations(bads=source.info.bads)
        """What the analysis must know: the marks on channels, and where each subject begins."""
        loader = EngineLoader(source, settings, self.annotations, executor)
        self._stamps = WindowStamps(source.info.sfreq, socket.gethostname())
        meter = FeedbackMeter(source.feedback, source.info, self.annotations) if source.feedback else None
        self.analysis = Analysis(source, loader, self._send_stamped, settings.first_index, meter)

    @property
    def behind_s(self) -> float:
        return self._inbox_s + self.analysis.behind_s

    @property
    def busy(self) -> bool:
        """Whether :meth:`advance` has work that should not wait for the next message."""
        return bool(self._inbox) or self.analysis.busy

    def put(self, message: Samples | Event | Status) -> None:
        self._inbox.append(message)
        self._inbox_s += message.length_s(self._info) if isinstance(message, Samples) else 0.0

    def advance(self) -> bool:
        """Take the next messages and analyse for a moment. Return whether a frame left."""
        skipping = self._skip_policy.skipping(
            time.monotonic(), self.behind_s, loading=self.analysis.loading, starting=self.analysis.starting
        )
        stop_s = self._inbox_s - _TURN_S
        while self._inbox and (skipping or self._inbox_s > stop_s):
            # The newest part of a backlog is analysed, once there is room for it.
            full = skipping and self.analysis.behind_s > BEHIND_S
            if full and self._inbox_s <= BEHIND_S and not self.analysis.loading:
                break
            if isinstance(message := self._inbox.popleft(), Samples):
                self._inbox_s = self._inbox_s - message.length_s(self._info) if self._inbox else 0.0
                self._take_samples(message, full or (skipping and self._inbox_s > BEHIND_S))
            elif isinstance(message, Event):
                self._take_event(message)
            else:
                steered = steered_state(message.player) != steered_state(self._intake.player)
                self.has_news |= steered or message.state != self._intake.state
                self._intake = message
        return self.analysis.advance(everything=False)

    def report(self) -> Status:
        """Send all that is not urgent, and return the status."""
        self._show()
        self.analysis.advance(everything=True)
        self.analysis.report()
        intake, over = self._intake, not (self._inbox or self.analysis.loading or self.analysis.behind_s)
        ended = intake.state == "ended" and over
        if ended and not self._finished:
            self._pass_over(self._now.t)
            self.analysis.finish()
        self._finished, self.has_news = ended, False
        state = "live" if intake.state == "ended" and not over else intake.state
        late = state == "live" and self.behind_s > BEHIND_S and not self.analysis.starting
        return replace(
            intake,
            state=state,
            t_now=self._now.t,
            windows=self.analysis.windows,
            behind_s=self.behind_s,
            warning=intake.warning or ("the processor is falling behind the stream" if late else None),
            loading=self.analysis.loading,
            compiling=self.analysis.compiling,
            arrived=self._now,
            pending=self.analysis.pending,
        )

    def _take_samples(self, samples: Samples, skipping: bool) -> None:
        block, (seeks, t) = samples.block(self._info), self._taken
        if not skipping:
            self._stamps.add(samples, samples.length_s(self._info), self.analysis.behind_s + _HELD_BACK_S)
        # After a restart, the first samples may begin before the last window that was analysed.
        if (block.seeks, block.onset_s + 0.5 / self._info.sfreq) < self._taken:
            block = block.between(t if block.seeks == seeks else math.inf, math.inf, self._info.sfreq)
            if not (samples := Samples.of(block)).data:
                return
        self._now = Moment(block.seeks, round(block.onset_s + samples.length_s(self._info), 6))
        self._unshown.append((replace(samples, skipped=skipping), block))
        self.unshown_s += samples.length_s(self._info)
        if self._intake.state == "ended":
            self._intake = replace(self._intake, state="live")
        if skipping:
            self._gap_cause = _FELL_BEHIND
            return
        self._pass_over(block.onset_s)
        block = replace(block, after_gap=block.after_gap or self._after_gap)
        self._taken, self._after_gap = self._now, False
        self.analysis.put(block, partial(self._timing, samples.pushed, samples.received))

    def _send_stamped(self, message: Message) -> None:
        if isinstance(message, Frame | MontageFeatures | FeedbackPowers):
            message = replace(message, stamp=self._stamps.at(message.seeks, message.t_end))
        self._send(message)

    def _take_event(self, event: Event) -> None:
        if event.kind in (*MARKS, "new_subject"):
            self.annotations.add(event.annotation)
        if event.kind == "gap" and (moment := event.annotation.moment) >= self._taken:
            self._pass_over(event.t)
            self._now = self._taken = moment
            self._after_gap = True
        self.has_news |= event.kind in CONTROLS
        self._send(event)

    def _pass_over(self, to_s: float) -> None:
        """Tell of the gap in the analysis, if there is one, between what it has had and a time."""
        seeks, t = self._taken
        if self._gap_cause or to_s - t > 0.5 / self._info.sfreq:
            text, lost_s = self._gap_cause or _FELL_BEHIND, round(max(to_s - t, 0.0), 6)
            self._send(Event(kind="gap", t=t, duration_s=lost_s, text=text, seeks=seeks))
            self._gap_cause, self._after_gap, self._taken = None, True, Moment(seeks, max(to_s, t))

    def _show(self) -> None:
        """Publish the samples, and their waveforms for the page, with each unbroken run as one."""
        runs: list[list[Block]] = []
        for samples, block in self._unshown:
            self._send(samples)
            if block.after_gap or not runs:
                runs.append([])
            runs[-1].append(block)
        self._unshown, self.unshown_s = [], 0.0
        for run in runs:
            beside = [block.auxiliary for block in run if block.auxiliary is not None]
            data = np.hstack([block.data for block in run])
            whole = replace(run[0], data=data, auxiliary=np.hstack(beside) if beside else None)
            if waveforms := self._thinner(whole):
                self._send(waveforms)

    def _timing(self, pushed: float | None, received: float | None) -> Timing | None:
        framed = self._clock.now()
        if received is None or framed is None:
            return None
        return Timing(pushed=pushed, received=received, framed=framed)
