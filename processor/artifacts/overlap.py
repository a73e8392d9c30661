"""Clean a signal in frames that overlap by half."""

from abc import abstractmethod

import numpy as np

from processor.artifacts.cleaner import Cleaner
from processor.dsp import work_arrays
from processor.jit import kernel
from streamer.source import Floats, Signal

_BATCH_VALUES = 32_768
"""Frames are taken about this many samples at a time, which keeps the work in cache and bounds its memory."""


class OverlapAdd(Cleaner):
    """A cleaner that subtracts each frame's artifact, faded by ``taper``. Zeros pad a stretch's ends."""

    _held: Signal
    _overlap: Signal
    _padding: int

    def __init__(self, n_channels: int, taper: Floats) -> None:
        self._n_channels = n_channels
        self._hop = hop = len(taper) // 2
        self._taper = taper / np.tile(taper[:hop] + taper[hop:], 2)
        self.delay = 2 * hop - 1
        self._restart()

    @abstractmethod
    def _artifact(self, frames: Floats) -> Floats:
        """Return the part of each of these consecutive frames that is to be removed."""

    def __call__(self, block: Signal) -> Signal:
        hop = self._hop
        n_frames = (self._held.shape[1] + block.shape[1]) // hop - 1
        if not n_frames:
            self._held = np.concatenate([self._held, block], axis=1)
            return self._held[:, :0]
        cleaned = np.empty((self._n_channels, n_frames * hop - self._padding))
        batch = max(1, _BATCH_VALUES // (2 * hop * self._n_channels)) * hop
        done = -self._padding
        for start in range(0, block.shape[1], batch):
            signal = np.concatenate([self._held, block[:, start : start + batch]], axis=1)
            frames = _cut(np.ascontiguousarray(signal), hop)
            if len(frames):
                _subtract(frames, self._artifact(frames), self._taper, self._overlap, cleaned, done)
            done += len(frames) * hop
            self._held = signal[:, len(frames) * hop :]
        self._padding = 0
        return cleaned

    def needed(self, n_out: int) -> int:
        return (-(-n_out // self._hop) + 1) * self._hop if n_out > 0 else 0

    def flush(self) -> Signal:
        n_held = self._held.shape[1] - self._padding
        rest = self(np.zeros((self._n_channels, self.delay)))[:, :n_held]
        self._restart()
        return np.ascontiguousarray(rest)

    def _restart(self) -> None:
        self._held = np.zeros((self._n_channels, self._hop))
        self._overlap = np.zeros_like(self._held)
        self._padding = self._hop


@kernel()
def _cut(signal: Signal, hop: int) -> Floats:
    frames = work_arrays.empty((signal.shape[1] // hop - 1, signal.shape[0], 2 * hop), np.float64)
    for f in range(frames.shape[0]):
        for c in range(frames.shape[1]):
            source = signal[c, f * hop :]
            for t in range(2 * hop):
                frames[f, c, t] = source[t]
    return frames


@kernel()
def _subtract(
    frames: Floats, artifact: Floats, taper: Floats, overlap: Signal, cleaned: Signal, start: int
) -> None:
    """Write each frame's first half to ``cleaned`` from ``start``, which is negative for the padding."""
    hop = overlap.shape[1]
    fade_out = taper[hop:]
    for f in range(frames.shape[0]):
        for c in range(frames.shape[1]):
            if start + f * hop >= 0:
                target = cleaned[c, start + f * hop :]
                for t in range(hop):
                    target[t] = frames[f, c, t] - (overlap[c, t] + taper[t] * artifact[f, c, t])
            second_half = artifact[f, c, hop:]
            for t in range(hop):
                overlap[c, t] = fade_out[t] * second_half[t]
