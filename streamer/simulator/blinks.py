"""A simulated subject who blinks, with the two electrodes above the eyes added."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from streamer.montage.positions import position
from streamer.simulator import CH_NAMES, SFREQ, SimulatedSubject
from streamer.source import Block, Channel, Floats, Recording

_BESIDE = {"Fp1": ("F7", "F3"), "Fp2": ("F8", "F4")}
_CHANCE, _LENGTH_S, _HEIGHT = 0.25, 0.35, 10.0
"""A blink's chance in each second, its length, and its height at Fp1 in standard deviations of the EEG."""


class BlinkingSubject(Recording):
    """``subject`` with Fp1 and Fp2 before its own channels, and about 15 blinks a minute.

    >>> BlinkingSubject(SimulatedSubject("healthy"), seed=0).info.ch_names[:3]
    ('Fp1', 'Fp2', 'F7')
    """

    def __init__(self, subject: SimulatedSubject, seed: int) -> None:
        self._subject, self._seed = subject, seed
        channels = (*(Channel(name, name) for name in _BESIDE), *subject.info.channels)
        self.info = replace(subject.info, channels=channels)

    def blocks(self) -> Iterator[Block]:
        eyes = np.array([0.0, 1.0, 0.0])
        falloff = np.exp(-3 * np.linalg.norm([position(name) - eyes for name in self.info.ch_names], axis=1))
        spread = None
        for block in self._subject.blocks():
            spread, size = spread or float(block.data.std()), block.data.shape[1]
            random = np.random.default_rng([self._seed, round(block.onset_s), 1])
            added = [block.data[[CH_NAMES.index(n) for n in pair]].mean(axis=0) for pair in _BESIDE.values()]
            noise = 0.15 * spread * random.standard_normal((len(added), SFREQ))[:, :size]
            blink = _HEIGHT * spread * np.outer(falloff / falloff[0], self.lid(round(block.onset_s))[:size])
            yield replace(block, data=np.vstack([added + noise, block.data]) + blink)

    def lid(self, second: int) -> Floats:
        """Return how far the eyelid is down at each sample of a second, about 1 at a blink's peak."""
        random = np.random.default_rng([self._seed, second, 2])
        course, shape = np.zeros(SFREQ), np.hanning(round(_LENGTH_S * SFREQ))
        if random.random() < _CHANCE:
            first = random.integers(SFREQ // 8, SFREQ * 7 // 8 - len(shape))
            course[first : first + len(shape)] = random.uniform(0.8, 1.2) * shape
        return course
