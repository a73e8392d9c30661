"""Band power over a short window, many times a second, for feedback. Nothing here loads a kernel."""

import math
from collections.abc import Iterable

import numpy as np

from processor.messages import ElectrodeStates, Feedback, FeedbackPowers
from processor.quality.faults import SPOILING, FaultLog
from streamer.annotations import Annotations
from streamer.source import Block, Floats, Signal, SourceInfo

_STEP_HZ = 0.25
"""The window is padded until its spectrum's bins are at most this far apart."""
_STUCK_S = 0.1
_FEWEST_STUCK = 8
_LARGEST_UV = 1e15


class FeedbackMeter:
    """Measures feedback's band powers, in square microvolts, by a Hann periodogram of the latest window.

    The signal is taken as it was recorded, less the window's straight line. Windows lie on a grid of samples
    that starts at each gap, so the values are the same, bit for bit, for any chunking.
    """

    _recent: Signal
    _passed: int
    """The samples since the last gap that came before ``_recent``."""
    _faults: FaultLog

    def __init__(self, feedback: Feedback, info: SourceInfo, annotations: Annotations) -> None:
        self._annotations, self._sfreq = annotations, info.sfreq
        self._names = [each.channel for each in feedback.channels]
        self._rows = [info.ch_names.index(name) for name in self._names]
        self._size, self._hop = (round(each * info.sfreq) for each in (feedback.window_s, feedback.hop_s))
        self._stuck = max(round(_STUCK_S * info.sfreq), _FEWEST_STUCK)
        self._taper = np.hanning(self._size + 1)[:-1]
        ramp = np.arange(self._size) - (self._size - 1) / 2
        self._ramp = ramp / np.linalg.norm(ramp)
        self._padded = 2 ** math.ceil(math.log2(info.sfreq / _STEP_HZ))
        step_hz = info.sfreq / self._padded
        hz = step_hz * np.arange(self._padded // 2 + 1)
        # A bin counts for as much of its width as lies in the band.
        lows, highs = np.array([(each.low_hz, each.high_hz) for each in feedback.channels]).T[:, :, None]
        widths_hz = (np.minimum(hz + step_hz / 2, highs) - np.maximum(hz - step_hz / 2, lows)).clip(0)
        self._weights = 2 * widths_hz / (info.sfreq * (self._taper @ self._taper))
        self._started = False

    def push(self, block: Block, states: Iterable[ElectrodeStates] = ()) -> list[FeedbackPowers]:
        """Take the next samples with the electrodes' states, and return the windows that they complete."""
        if block.after_gap or not self._started:
            self._restart(block)
        self._faults.add(states)
        data = block.data[self._rows]
        sound = (np.abs(data) < _LARGEST_UV) & (block.problem is None)
        self._recent = np.hstack([self._recent, np.where(sound, data, np.nan)])
        found = []
        while self._recent.shape[1] >= self._size:
            t_end = round(self._onset_s + (self._passed + self._size) / self._sfreq, 6)
            values = self._powers(self._recent[:, : self._size].copy())
            faults = self._faults.window(t_end - self._size / self._sfreq, t_end).faults
            bad = {fault.channel for fault in faults if fault.problem in SPOILING}
            values[[name in bad for name in self._names]] = np.nan
            found.append(FeedbackPowers(t_end=t_end, data=values.astype("<f4").tobytes(), seeks=block.seeks))
            self._recent, self._passed = self._recent[:, self._hop :], self._passed + self._hop
        return found

    def _restart(self, block: Block) -> None:
        self._started, self._onset_s, self._passed = True, block.onset_s, 0
        self._recent = np.empty((len(self._rows), 0))
        self._faults = FaultLog(self._annotations, block.seeks)

    def _powers(self, window: Signal) -> Floats:
        # The electrodes are checked only twice a second, and a stuck one must not earn a reward.
        stuck = np.ptp(window[:, -self._stuck :], axis=1) == 0
        window = window - window.mean(axis=1, keepdims=True)
        window -= (window * self._ramp).sum(axis=1, keepdims=True) * self._ramp
        spectrum = np.abs(np.fft.rfft(window * self._taper, self._padded)) ** 2
        return np.where(stuck, np.nan, (spectrum * self._weights).sum(axis=1))
