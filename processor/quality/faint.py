"""Find electrodes that carry only the amplifier's noise."""

import statistics
from collections import deque

import numpy as np

from processor.dsp import filters
from processor.dsp.backlog import Backlog
from processor.dsp.median import median
from processor.quality.windows import CELL_S
from streamer.source import Signal

BAND_HZ = 2.0, 30.0
"""Here EEG stands far above that noise. Steps between samples do not, least of all at a high rate."""
RECENT_CELLS = 20
NOISE_UV = 3.0
"""Above this RMS a channel may be EEG among loose electrodes. It is then faint only if it is nearly white,
as the amplifier's noise is under a wrong gain."""
NEARLY_WHITE = 0.5
"""The power of the band's steps over its own, as a share of that of white noise."""

_LOWEST_SFREQ = 20.0


class FaintWatch:
    """Finds faint channels: those under ``share`` of the median channel's RMS for two half seconds.

    It cuts the signal into half seconds of its own, so that its findings are the same for any chunking.
    """

    def __init__(self, n_channels: int, sfreq: float, share: float) -> None:
        self._limit = share**2 if n_channels >= 3 and sfreq >= _LOWEST_SFREQ else 0.0
        sfreq = max(sfreq, _LOWEST_SFREQ)
        highpass = filters.butterworth(BAND_HZ[0], None, sfreq, 2)
        lowpass = filters.butterworth(None, BAND_HZ[1], sfreq)
        self._filter = filters.CausalFilter(np.concatenate([highpass, lowpass]))
        self._cell = int(CELL_S * sfreq)
        impulse = self._filter(np.eye(1, 2 * self._cell, 1))
        self._white = float(np.square(np.diff(impulse)).sum() / np.square(impulse).sum())
        self._before = np.zeros((2, n_channels))
        self._levels: deque[float] = deque(maxlen=RECENT_CELLS)
        self._was_low = np.zeros(n_channels, bool)
        self.reset()

    def reset(self) -> None:
        """Start again after a gap. A channel that was faint need not show it twice more."""
        self._filter.reset()
        self._waiting, self._count = Backlog(), 0
        self.last = np.full(len(self._was_low), -1, np.int64)
        """The last sample since the reset at which each channel was faint, or -1."""

    def push(self, block: Signal) -> bool:
        """Take the next samples, and return whether any channel was faint in them."""
        if not self._limit:
            return False
        found = False
        self._waiting.put(block)
        while self._waiting.size >= self._cell:
            band = self._filter.rows(self._waiting.take(self._cell))
            power = np.einsum("tc,tc->c", band, band) / self._cell
            self._count += self._cell
            self._levels.append(median(power))
            # An artifact on most channels must not make a clean one look faint.
            low = power < self._limit * min(self._levels[-1], statistics.median(self._levels))
            if np.count_nonzero(low):
                steps = np.square(np.diff(band, axis=0)).mean(axis=0)
                white = steps + self._before[1] > NEARLY_WHITE * self._white * (power + self._before[0])
                self.last[faint := low & self._was_low & (white | (power < NOISE_UV**2))] = self._count - 1
                self._before, found = np.array([power, steps]), found or bool(faint.any())
            self._was_low = low
        return found
