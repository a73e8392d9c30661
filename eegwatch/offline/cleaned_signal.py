"""The signal before and after ``--clean`` at any moment, computed again from the samples.

A cleaner depends on all the signal before it, so this goes from the start, and starts again to go far back.
"""

import math
from collections import deque
from collections.abc import Iterable

import numpy as np
from msgspec.structs import replace

from dashboard.state.past import CleanedSpan
from processor.artifacts.cleaner import RemovedComponent
from processor.dsp.backlog import Backlog
from processor.engine import Engine
from processor.messages import MonitoringSpec, Waveforms
from processor.quality.check import ElectrodeCheck
from streamer.annotations import CONTROLS, SLACK_S, Annotations
from streamer.source import Block, Signal, SourceInfo

_KEPT_BYTES = 2**27


class CleanedSignal:
    """The signal before and after cleaning. It takes blocks in order, which have come up to ``reached_s``."""

    def __init__(self, monitoring: MonitoringSpec, info: SourceInfo, annotations: Annotations) -> None:
        plain = replace(monitoring.spec, families=(), features=None)
        self._engine = Engine(replace(monitoring, spec=plain), info, annotations)
        self._check, self._sfreq, self._info = ElectrodeCheck(info, annotations), plain.sfreq, info
        self._engine.watch(self._take)
        self._pieces: deque[tuple[Waveforms, Waveforms, tuple[RemovedComponent, ...]]] = deque()
        self._before, self._next_s, self._bytes = Backlog(), 0.0, 0
        self.reached_s = self.kept_from_s = -math.inf
        self._annotations = annotations

    def follow(self, annotations: Annotations) -> bool:
        """Take the controls that have come since. Return False if it is too late for one."""
        old, now = (
            [each for each in a.log if each.kind in CONTROLS] for a in (self._annotations, annotations)
        )
        new = now[len(old) :]
        if now[: len(old)] != old or any(each.onset_s < self.reached_s - SLACK_S for each in new):
            return False
        for control in new:
            self._annotations.add(control)
        return True

    def has(self, t: float) -> bool:
        """Tell whether the cleaned signal has come as far as a time."""
        return self._next_s >= t

    def advance(self, blocks: Iterable[Block]) -> None:
        """Clean the next blocks."""
        for piece in (piece for block in blocks for piece in block.pieces(1.0, self._info.sfreq)):
            piece = replace(piece, after_gap=abs(piece.onset_s - self.reached_s) > 0.5 / self._info.sfreq)
            if piece.after_gap:
                self._engine.finish()
                self._next_s = piece.onset_s
            self._engine.push(piece, self._check.push(piece))
            self.reached_s = piece.onset_s + piece.data.shape[1] / self._info.sfreq

    def finish(self) -> None:
        self._engine.finish()

    def between(self, from_s: float, to_s: float) -> CleanedSpan:
        inside = [each for each in self._pieces if each[0].t_start < to_s and self._end_s(each[0]) > from_s]
        return CleanedSpan(
            before=[before for before, _, _ in inside],
            after=[after for _, after, _ in inside],
            components=inside[-1][2] if inside else (),
        )

    def _end_s(self, piece: Waveforms) -> float:
        return piece.t_start + len(piece.data) / (4 * len(self._info.channels) * self._sfreq)

    def _take(self, before: Signal, after: Signal, removed: tuple[RemovedComponent, ...]) -> None:
        self._before.put(before)
        if count := after.shape[1]:
            rows = (np.asarray(each, "<f4").tobytes() for each in (self._before.take(count), after))
            first, second = (Waveforms(t_start=self._next_s, sfreq=self._sfreq, data=data) for data in rows)
            self._pieces.append((first, second, removed))
            self._next_s, self._bytes = self._end_s(first), self._bytes + 2 * len(first.data)
        while self._bytes > _KEPT_BYTES:
            old = self._pieces.popleft()[0]
            self._bytes, self.kept_from_s = self._bytes - 2 * len(old.data), self._end_s(old)
