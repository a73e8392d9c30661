"""A simulated subject who closes and opens their eyes in turn."""

from collections.abc import Iterator

import numpy as np
from msgspec.structs import replace

from streamer.montage.positions import position
from streamer.source import Block, Marker, Recording

CONDITIONS = "eyes open", "eyes closed"
BLOCK_S = 20
_BLOCKS = 180
_HEIGHT = 1.5
"""The height of the alpha rhythm at O1, in standard deviations of the EEG."""


class AlternatingSubject(Recording):
    """``subject`` with more alpha at the back in every other block, for an hour. A marker begins each block.

    >>> from streamer.simulator import SimulatedSubject
    >>> AlternatingSubject(SimulatedSubject("healthy"), seed=0).markers[1]
    Marker(onset_s=20.0, text='eyes closed', duration_s=0.0)
    """

    def __init__(self, subject: Recording, seed: int) -> None:
        self._subject, self._seed, self.info = subject, seed, subject.info
        self.markers = tuple(Marker(float(n * BLOCK_S), CONDITIONS[n % 2]) for n in range(_BLOCKS + 1))

    def blocks(self) -> Iterator[Block]:
        back = np.array([0.0, -1.0, 0.2])
        falloff = np.exp(-2 * np.linalg.norm([position(name) - back for name in self.info.ch_names], axis=1))
        random = np.random.default_rng([self._seed, 3])
        hz, spread, phase = random.uniform(9, 11), None, 0.0
        for block in self._subject.blocks():
            spread, size = spread or float(block.data.std()), block.data.shape[1]
            # A wandering phase gives the rhythm the width of a real one.
            phases = phase + np.cumsum(2 * np.pi * hz / self.info.sfreq + random.normal(0, 0.12, size))
            number, phase = int(block.onset_s // BLOCK_S), phases[-1]
            height = _HEIGHT * spread * (number % 2) * (number < _BLOCKS)
            yield replace(block, data=block.data + height * np.outer(falloff / falloff.max(), np.sin(phases)))
