"""Clean a signal in frames that overlap by half."""

from abc import abstractmethod
from typing import TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from processor.artifacts.cleaner import Cleaner
from streamer.source import Signal

Frames: TypeAlias = NDArray[np.float64]
"""(frames, channels, samples). A product with it is taken frame by frame, so it rounds alike in any batch."""

_BATCH_VALUES = 32_768
"""Frames are taken about this many samples at a time, which keeps the work in cache and bounds its memory."""


class OverlapAdd(Cleaner):
    """Subtracts each frame's artifact, faded in and out by ``taper``. Zeros pad both ends of a stretch."""

    def __init__(self, n_channels: int, taper: NDArray[np.float64]) -> None:
        self._n_channels = n_channels
        self._hop = hop = len(taper) // 2
        self._taper = taper / np.tile(taper[:hop] + taper[hop:], 2)
        self.delay = 2 * hop - 1
        self._restart()

    @abstractmethod
    def _artifact(self, frames: Frames) -> Frames:
        """Return a new array with the part of each of these consecutive frames that is to be removed."""

    def __call__(self, block: Signal) -> Signal:
        hop = self._hop
        signal = np.concatenate([self._held, block], axis=1)
        n_frames = signal.shape[1] // hop - 1
        self._held = signal[:, n_frames * hop :].copy()
        if not n_frames:
            return signal[:, :0]
        padding = hop if self._overlap is None else 0
        frames = sliding_window_view(signal, 2 * hop, axis=1)[:, ::hop].swapaxes(0, 1)
        batch = max(1, _BATCH_VALUES // frames[0].size)
        cleaned = np.empty((self._n_channels, n_frames, hop))
        for start in range(0, n_frames, batch):
            chosen = np.ascontiguousarray(frames[start : start + batch])
            artifact = self._artifact(chosen)
            artifact *= self._taper
            artifact[1:, :, :hop] += artifact[:-1, :, hop:]
            if self._overlap is not None:
                artifact[0, :, :hop] += self._overlap
            self._overlap = artifact[-1, :, hop:].copy()
            cleaned[:, start : start + batch] = (chosen[:, :, :hop] - artifact[:, :, :hop]).swapaxes(0, 1)
        return np.ascontiguousarray(cleaned.reshape(self._n_channels, -1)[:, padding:])

    def needed(self, n_out: int) -> int:
        return (-(-n_out // self._hop) + 1) * self._hop if n_out > 0 else 0

    def flush(self) -> Signal:
        n_held = self._held.shape[1] - (self._hop if self._overlap is None else 0)
        rest = self(np.zeros((self._n_channels, self.delay)))[:, :n_held]
        self._restart()
        return np.ascontiguousarray(rest)

    def _restart(self) -> None:
        self._held = np.zeros((self._n_channels, self._hop))
        self._overlap: Signal | None = None
