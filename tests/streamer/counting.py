"""A recording whose first channel counts its samples, so that any drop or repeat shows."""

import numpy as np

from streamer.source import Block, Channel, Marker, Recording, SourceInfo


class Counting(Recording):
    def __init__(self, stretches, *, sfreq=100.0, block=37, markers=(), problem=None):
        self.times_s = np.concatenate([onset_s + np.arange(size) / sfreq for onset_s, size in stretches])
        self.info = SourceInfo(
            name="a <count> & \xe9",
            sfreq=sfreq,
            channels=(Channel("O1", "EEG O1"), Channel("T3", "T7")),
            n_samples=len(self.times_s),
            simulated=True,
            fingerprint="0123",
        )
        self.markers = tuple(Marker(*marker) for marker in markers)
        self._stretches, self._block, self._problem = stretches, block, problem

    def blocks(self):
        done = 0
        for _, size in self._stretches:
            for start in range(0, size, self._block):
                index = done + np.arange(start, min(start + self._block, size))
                data = np.array([index, -index], dtype=float)
                yield Block(data, float(self.times_s[index[0]]), done > 0 and start == 0, self._problem)
            done += size
