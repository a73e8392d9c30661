"""The live analysis of one source: blocks in, and electrode states, frames and features out."""

import math
import time
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from msgspec import Struct
from msgspec.structs import replace

from processor.features.function.failures import FailureLog
from processor.messages import ElectrodeStates, Event, Frame, Message, MontageFeatures, Source, Timing, Traces
from processor.monitoring.band_powers import BandPowerPicker
from processor.monitoring.feedback import FeedbackMeter
from processor.service.loader import EngineLoader
from streamer.annotations import Moment
from streamer.source import Block

if TYPE_CHECKING:
    from processor.engine import Engine

_TURN_S = 0.1
"""How long a backlog is worked on before the stream is read again."""

Stamper = Callable[[], Timing | None]


class _QueuedBlock(Struct, frozen=True):
    """A block of samples that waits for analysis, with its electrode states once it is checked."""

    block: Block
    length_s: float
    stamp: Stamper | None
    states: list[ElectrodeStates] = []


class _Queue(deque[_QueuedBlock]):
    """Blocks that one part of the analysis has yet to see."""

    length_s = 0.0

    def put(self, item: _QueuedBlock) -> None:
        self.append(item)
        self.length_s += item.length_s

    def take(self) -> _QueuedBlock:
        item = self.popleft()
        self.length_s = self.length_s - item.length_s if self else 0.0
        return item


class Analysis:
    """Checks each block's electrodes and feeds it to the engines. The first one's windows are the frames.

    Blocks wait for each part until its kernels have loaded, so a slow start loses no window. ``send`` is
    given the source again, with its feature names, before the first window of each kind. ``feedback`` has
    each block as soon as it is checked, ahead of the engines and whether or not they have loaded.
    """

    def __init__(
        self,
        source: Source,
        loader: EngineLoader,
        send: Callable[[Message], None],
        windows: int,
        feedback: FeedbackMeter | None = None,
    ) -> None:
        self.source, self._loader, self._send = source, loader, send
        self.windows = windows
        """The index that the next frame will have."""
        self._unchecked, self._queues = _Queue(), [_Queue() for _ in loader.engines]
        self._engines: list[Engine] = []
        self._t_spectrum = -math.inf
        self._caught_up = False
        self._failures, self._feedback = FailureLog(), feedback
        self._band_powers: BandPowerPicker | None = None

    @property
    def loading(self) -> bool:
        return len(self._engines) < len(self._queues)

    @property
    def compiling(self) -> bool:
        return self.loading and self._loader.had_to_compile

    @property
    def starting(self) -> bool:
        """Whether the kernels are loading, or the samples that came meanwhile are still being analysed."""
        return not self._caught_up

    @property
    def behind_s(self) -> float:
        return self._unchecked.length_s + max(queue.length_s for queue in self._queues)

    @property
    def pending(self) -> Moment | None:
        """Where the signal begins whose frames are still to come."""
        waiting = self._queues[0] or self._unchecked
        return Moment(waiting[0].block.seeks, waiting[0].block.onset_s) if waiting else None

    @property
    def busy(self) -> bool:
        """Whether :meth:`advance` has work that should not wait for the next samples."""
        return self._can_check() or bool(self._due(everything=False))

    def put(self, block: Block, stamp: Stamper | None = None) -> None:
        """Queue a block. ``stamp`` gives the timing of a frame that it completes."""
        length_s = block.data.shape[1] / self.source.info.sfreq
        stamp = partial(_waited, stamp) if stamp and not self._caught_up else stamp
        self._unchecked.put(_QueuedBlock(block, length_s, stamp))

    def advance(self, *, everything: bool) -> bool:
        """Analyse queued blocks for up to ``_TURN_S``, and return whether a frame was sent.

        Beside a model the source's own features are left for a call with ``everything``, so that they do not
        compete with the verdict for a core.
        """
        self._join()
        windows, deadline = self.windows, time.monotonic() + _TURN_S
        everything = everything or self._queues[-1].length_s >= 1
        while time.monotonic() < deadline and (self._can_check() or self._due(everything)):
            if self._can_check():
                item = self._unchecked.take()
                item = replace(item, states=self._loader.reporter.result().push(item.block))
                for powers in self._feedback.push(item.block, item.states) if self._feedback else ():
                    self._send(powers)
                for queue in self._queues:
                    queue.put(item)
                if self._feedback and self._unchecked:
                    continue  # So that feedback does not fall behind with a slow engine.
            for engine, queue in self._due(everything):
                item = queue.take()
                if item.block.after_gap:
                    self._publish(engine, engine.finish(), None)
                self._publish(engine, engine.push(item.block, item.states), item.stamp)
        self._caught_up |= not self.loading and self.behind_s < 1
        return self.windows > windows

    def report(self) -> None:
        """Send the electrodes' state, and once a second the spectrum."""
        if not self._loader.reporter.done():
            return
        reporter = self._loader.reporter.result()
        for message in reporter.news():
            if not (isinstance(message, Traces) and self.source.no_model):
                self._send(message)
            due = isinstance(message, ElectrodeStates) and abs(message.t_end - self._t_spectrum) >= 1
            if due and (spectrum := reporter.spectrum()):
                self._t_spectrum = spectrum.t_end
                self._send(spectrum)

    def finish(self) -> None:
        """Send the windows that artifact removal was holding back. Call it once nothing is behind."""
        for engine in self._engines:
            self._publish(engine, engine.finish(), None)

    def _can_check(self) -> bool:
        return bool(self._unchecked) and self._loader.reporter.done()

    def _due(self, everything: bool) -> "list[tuple[Engine, _Queue]]":
        ready = zip(self._engines, self._queues, strict=False)
        return [(e, q) for e, q in ready if q and (everything or q is self._queues[0] or q.length_s >= 1)]

    def _join(self) -> None:
        while self.loading and (future := self._loader.engines[len(self._engines)]).done():
            engine, source = future.result(), self.source
            names = engine.extractor.names
            if not self._engines:
                source = replace(source, delay_s=sum(engine.delays_s.values()))
            if source.monitoring and engine.leaves_out:
                own = replace(source.monitoring, feature_names=names, left_out=engine.extractor.left_out)
                self.source = replace(source, monitoring=own)
                self._band_powers = BandPowerPicker(names) if source.teach else None
            else:
                self.source = replace(source, feature_names=names, interpolated=engine.interpolated)
            self._engines.append(engine)
            self._send(self.source)
            self._warn(engine.extractor.failures, self.pending or Moment(0, 0.0))

    def _warn(self, failures: tuple[str, ...], moment: Moment) -> None:
        for text in self._failures.new(failures):
            self._send(Event(kind="warning", t=moment.t, text=text, seeks=moment.seeks))

    def _publish(self, engine: "Engine", frames: list[Frame], stamp: Stamper | None) -> None:
        for frame in frames:
            self._warn(frame.failures, Moment(frame.seeks, frame.t_end))
            if engine.leaves_out:
                self._send(MontageFeatures.of(frame, engine.extractor.maps))
                frame = (self._band_powers.added_to(frame) if self._band_powers else frame).without_values()
            if engine is self._engines[0]:
                self.windows = frame.index + 1
                self._send(replace(frame, timing=stamp() if stamp else None))


def _waited(stamp: Stamper) -> Timing | None:
    timing = stamp()
    return timing and replace(timing, waited=True)
