"""Simulated noise in which an alpha rhythm suddenly begins, for timing a step response."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from streamer.simulator.noise import SimulatedNoise
from streamer.source import Block, Recording

_HZ, _AMPLITUDE_UV = 10.0, 20.0
_EMPTY_HZ = 5.0, 16.0


class SimulatedAlphaStep(Recording):
    """Noise with no alpha of its own. From ``step_s`` on, the first channel has a 10 Hz sine too."""

    def __init__(self, name: str, ch_names: tuple[str, ...], sfreq: float, step_s: float) -> None:
        noise = SimulatedNoise(ch_names, sfreq)
        self.info, self._step_s = replace(noise.info, name=name), step_s
        lap = next(noise.blocks()).data
        hz = np.fft.rfftfreq(lap.shape[1], 1 / sfreq)
        kept = (hz < _EMPTY_HZ[0]) | (hz > _EMPTY_HZ[1])
        self._lap = np.fft.irfft(np.fft.rfft(lap) * kept, lap.shape[1])

    def blocks(self) -> Iterator[Block]:
        times_s = np.arange(self._lap.shape[1]) / self.info.sfreq
        while True:
            data, since_s = self._lap.copy(), (times_s - self._step_s).clip(0)
            data[0] += _AMPLITUDE_UV * np.sin(2 * np.pi * _HZ * since_s)
            yield Block(data, float(times_s[0]))
            times_s = times_s + len(times_s) / self.info.sfreq
