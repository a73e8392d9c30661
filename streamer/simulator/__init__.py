"""A simulated subject: noise shaped to the average spectra and coupling of one group of the Moscow cohort."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, TypeAlias, get_args

import numpy as np

from streamer.errors import InputError
from streamer.source import Block, Channel, Recording, SourceInfo

Subject: TypeAlias = Literal["healthy", "schizophrenia"]

SUBJECTS: tuple[Subject, ...] = get_args(Subject)
CH_NAMES = ("F7", "F3", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2")
SFREQ = 128
PARAMETERS = Path(__file__).parent / "groups.npy"
"""(subjects, channels, (order + 1) x channels): weights on the past, oldest first, then on unit noise."""

_SETTLING_S = 5


class SimulatedSubject(Recording):
    """Simulated EEG from a multivariate autoregressive process. It is endless if ``duration_s`` is None.

    One seed gives one signal, whatever the duration.

    >>> subject = SimulatedSubject("healthy", seed=1, duration_s=2.5)
    >>> subject.info.simulated, [block.data.shape for block in subject.blocks()]
    (True, [(16, 128), (16, 128), (16, 64)])
    """

    def __init__(self, subject: str = "healthy", seed: int = 0, duration_s: float | None = None) -> None:
        if subject not in SUBJECTS:
            raise InputError(f"There is no simulated subject {subject!r}. Choose {' or '.join(SUBJECTS)}.")
        if seed < 0:
            raise InputError(f"The seed (--seed) must be 0 or more, not {seed}.")
        if duration_s is not None and not 0 < duration_s < math.inf:
            raise InputError(f"The duration (--duration) must be a positive number, not {duration_s:g}.")
        self._group, self._seed = SUBJECTS.index(subject), seed
        self.info = SourceInfo(
            name=f"simulated {subject} subject, seed {seed}",
            sfreq=float(SFREQ),
            channels=tuple(Channel(name, name) for name in CH_NAMES),
            n_samples=None if duration_s is None else max(round(duration_s * SFREQ), 1),
            simulated=True,
        )

    def blocks(self) -> Iterator[Block]:
        total = self.info.n_samples or math.inf
        weights = np.load(PARAMETERS, allow_pickle=False)[self._group].astype(np.float64)
        order = weights.shape[1] // len(CH_NAMES) - 1
        random = np.random.default_rng([self._seed, self._group])
        samples = np.zeros((order, len(CH_NAMES)))
        second = -_SETTLING_S
        while second * SFREQ < total:
            # Each row holds its sample's noise until the recursion reaches it.
            samples = np.concatenate([samples[-order:], random.standard_normal((SFREQ, len(CH_NAMES)))])
            for t in range(SFREQ):
                samples[t + order] = weights @ samples[t : t + order + 1].ravel()
            if second >= 0:
                count = int(min(SFREQ, total - second * SFREQ))
                yield Block(samples[order : order + count].T.copy(), float(second))
            second += 1
