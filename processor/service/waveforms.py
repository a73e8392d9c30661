"""Thin a source's samples for the page, which filters and references them as its user chooses."""

import numpy as np

from processor.messages import Waveforms
from streamer.source import Block, SourceInfo

LOWEST_SFREQ = 200.0
"""A source is thinned by the largest whole factor that leaves at least this rate."""

_LARGEST = float(np.finfo(np.float32).max)


class Thinner:
    """Lowers the rate by averaging runs of samples, with no slow import. A trigger keeps its highest code.

    >>> from streamer.source import Channel
    >>> thin = Thinner(SourceInfo(name="cap", sfreq=400.0, channels=(Channel("Cz", "Cz"),)))
    >>> np.frombuffer(thin(Block(np.array([[1.0, 3.0, 5.0]]), 0.0)).data, "<f4")
    array([2.], dtype=float32)
    """

    def __init__(self, info: SourceInfo) -> None:
        self._sfreq, self._run = info.sfreq, max(1, int(info.sfreq // LOWEST_SFREQ))
        kinds = ["eeg"] * len(info.channels) + [channel.kind for channel in info.auxiliary]
        self._triggers = [row for row, kind in enumerate(kinds) if kind == "trigger"]
        self._left = np.empty((len(kinds), 0))

    def __call__(self, block: Block) -> Waveforms | None:
        """Take the next samples. Return None if they complete no run."""
        rows = np.full((len(self._left), block.data.shape[1]), np.nan)
        rows[: len(block.data)] = block.data
        if block.auxiliary is not None:
            rows[len(block.data) :] = block.auxiliary
        left = self._left[:, :0] if block.after_gap else self._left
        rows = np.hstack([left, rows])
        used = rows.shape[1] - rows.shape[1] % self._run
        self._left = rows[:, used:]
        if not used:
            return None
        runs = rows[:, :used].clip(-_LARGEST, _LARGEST).reshape(len(rows), -1, self._run)
        thinned = runs.mean(axis=2)
        thinned[self._triggers] = runs[self._triggers].max(axis=2)
        return Waveforms(
            t_start=block.onset_s + ((self._run - 1) / 2 - left.shape[1]) / self._sfreq,
            sfreq=self._sfreq / self._run,
            data=thinned.astype("<f4").tobytes(),
        )
