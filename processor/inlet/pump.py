"""Drain an LSL inlet on a thread of its own.

liblsl discards what an inlet holds once its outlet closes, so samples must not wait there while a disk
is slow. This also gives each chunk its true time of arrival.
"""

import threading
from collections import deque
from typing import Any

import numpy as np
import pylsl
from msgspec import Struct
from numpy.typing import NDArray
from pylsl.util import LostError

from processor.inlet.verbatim import VerbatimStream
from streamer.source import Floats

BUFFER_S = 360

_WAIT_S = 0.5


class PulledChunk(Struct, frozen=True):
    """(samples, channels) in the stream's own type, their stamps, and their arrival on our own clock."""

    samples: NDArray[Any]
    stamps: Floats
    arrived: float


class Pump:
    """Pulls an open inlet on a thread, and buffers up to ``BUFFER_S``. ``kept`` gets the samples too."""

    def __init__(self, inlet: Any, sfreq: float, kept: VerbatimStream | None = None) -> None:
        self._inlet, self._kept = inlet, kept
        self._second = max(round(sfreq), 2)
        self._chunks: deque[PulledChunk] = deque()
        self._changed = threading.Condition()
        self._running = True
        self.waiting = 0
        """Samples that have arrived and have not been taken."""
        threading.Thread(target=self._run, daemon=True).start()

    @property
    def dry(self) -> bool:
        """The stream is gone, and all that it sent has been taken."""
        return not self._running and not self._chunks

    def next_stamp(self, timeout_s: float) -> float | None:
        """Wait for a sample, and return its stamp without taking it."""
        with self._changed:
            self._changed.wait_for(lambda: self._chunks or not self._running, timeout_s)
            return float(self._chunks[0].stamps[0]) if self._chunks else None

    def take(self, timeout_s: float) -> PulledChunk | None:
        """Wait for samples, and return about a second's worth at most."""
        taken: list[PulledChunk] = []
        with self._changed:
            self._changed.wait_for(lambda: self._chunks or not self._running, timeout_s)
            stop = max(self.waiting - self._second, 0)
            while self.waiting > stop:
                taken.append(self._chunks.popleft())
                self.waiting -= len(taken[-1].stamps)
            self._changed.notify()
        if len(taken) <= 1:
            return next(iter(taken), None)
        samples, stamps = zip(*((chunk.samples, chunk.stamps) for chunk in taken), strict=True)
        return PulledChunk(np.concatenate(samples), np.concatenate(stamps), taken[-1].arrived)

    def stop(self) -> None:
        with self._changed:
            self._running = False
            self._changed.notify_all()

    def _run(self) -> None:
        try:
            while self._running:
                samples, stamps = self._inlet.pull_chunk(_WAIT_S, self._second, min_samples=1, as_numpy=True)
                chunk = PulledChunk(samples.copy(), stamps.copy(), pylsl.local_clock())
                if len(stamps):
                    self._put(chunk)
                if self._kept:
                    self._kept.add(self._inlet, chunk.samples, chunk.stamps)
        except LostError:
            if self._kept:
                self._kept.connected = False
        finally:
            self.stop()

    def _put(self, chunk: PulledChunk) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self.waiting < BUFFER_S * self._second or not self._running)
            self._chunks.append(chunk)
            self.waiting += len(chunk.stamps)
            self._changed.notify()
