"""Average a quantity over the segments of a sliding window, computing each segment once."""

from collections.abc import Callable

import numpy as np

from processor.features.family import Layout
from streamer.source import Floats, Signal


class SegmentMean:
    """The mean of ``compute`` over segments of ``length`` samples that lie within the window.

    The newest ends with the window, and the others where earlier hops end, so later windows reuse them. A hop
    longer than ``max_step`` is divided evenly, so that the segments still cover the window. With hops of half
    a second or less, only about one segment per second enters the mean: the rest would add only cost.
    """

    _recent: Signal
    _newest: int

    def __init__(
        self, compute: Callable[[Signal], Floats], layout: Layout, length: int, max_step: int
    ) -> None:
        self._compute = compute
        self._length = length
        hop, room = layout.hop, layout.window - length
        parts = -(-hop // max_step)
        # A segment's lag is how many samples before the end of the window it ends.
        lags = np.arange(((room + 1) * parts - 1) // hop + 1) * hop // parts
        self._new_lags = [int(lag) for lag in lags[:parts][::-1]]
        self._ages = np.arange(0, len(lags), max(1, round(layout.sfreq) // hop))
        self._n_kept = int(self._ages[-1]) + 1
        self._n_channels = len(layout.ch_names)
        self._results: Floats | None = None
        self.reset()

    @staticmethod
    def n_bytes(layout: Layout, n_values: int) -> int:
        """Return about the most that is kept, if a segment gives so many values for each channel."""
        n_kept = layout.window // min(layout.hop, round(layout.sfreq)) + 1
        return 8 * len(layout.ch_names) * n_values * n_kept

    def push(self, block: Signal) -> None:
        span = self._length + self._new_lags[0]
        self._recent = recent = np.concatenate([self._recent, block[:, -span:]], axis=1)[:, -span:]
        for lag in self._new_lags:
            end = recent.shape[1] - lag
            if end >= self._length:
                result = self._compute(recent[:, end - self._length : end])
                if self._results is None:
                    self._results = np.zeros((self._n_kept, *result.shape))
                self._newest = (self._newest + 1) % self._n_kept
                self._results[self._newest] = result

    def each(self) -> Floats:
        """Return the results of the window's segments, newest first."""
        assert self._results is not None, "no whole window has been pushed"
        return self._results[self._newest - self._ages]

    def mean(self) -> Floats:
        return np.asarray(self.each().mean(axis=0))

    def reset(self) -> None:
        self._recent = np.empty((self._n_channels, 0))
        self._newest = 0
