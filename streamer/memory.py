"""Samples that are already in memory."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from streamer.errors import InputError
from streamer.signals import VALUES_PER_PIECE, Signals, SignalsRecording, Timeline
from streamer.source import Overrides, Signal


class ArraySignals(Signals):
    """Signals held as one (channels, samples) array."""

    def __init__(self, data: Signal, labels: Sequence[str], units: Sequence[str], timeline: Timeline) -> None:
        self._data, self.labels, self.units, self._timeline = data, labels, units, timeline

    def timeline(self, picks: Sequence[int]) -> Timeline:
        return self._timeline

    def read(self, picks: Sequence[int]) -> Iterator[NDArray[np.float64]]:
        step = VALUES_PER_PIECE // len(picks)
        for start in range(0, self._data.shape[1], step):
            yield self._data[list(picks), start : start + step]


class ArrayRecording(SignalsRecording):
    """A (channels, samples) array of microvolts. Its channels are identified as a file's are.

    >>> ArrayRecording(np.zeros((3, 500)), 250, ["FP1", "T7", "ECG"]).info.ch_names
    ('Fp1', 'T3')
    """

    def __init__(
        self,
        data: Signal,
        sfreq: float,
        ch_names: Sequence[str],
        *,
        name: str = "array",
        simulated: bool = False,
    ) -> None:
        data = np.asarray(data, dtype=np.float64)
        if data.ndim != 2 or len(data) != len(ch_names):
            raise InputError(
                f"{name} has shape {data.shape}, but {len(ch_names)} channel names. "
                "Pass it as (channels, samples)."
            )
        signals = ArraySignals(data, list(ch_names), ["uV"] * len(data), Timeline(sfreq, data.shape[1]))
        signals.simulated = simulated
        super().__init__(name, signals, Overrides())
