"""Running totals over one subject's windows, for the report."""

from collections import Counter, defaultdict

import numpy as np
from numpy.typing import NDArray

from classifier.messages import Verdict
from processor.messages import Fault, Spectrum
from streamer.source import Floats


class RunningMean:
    """The mean of arrays, leaving out NaN. One of another shape starts it again."""

    def __init__(self) -> None:
        self.count = 0
        self._sum: Floats = np.zeros(0)
        self._known: Floats = np.zeros(0)

    def add(self, values: NDArray[np.float32]) -> None:
        if values.shape != self._sum.shape:
            self.count, self._sum, self._known = 0, np.zeros(values.shape), np.zeros(values.shape)
        known = np.isfinite(values)
        self._sum += np.where(known, values, 0)
        self._known += known
        self.count += 1

    @property
    def values(self) -> Floats:
        return self._sum / np.where(self._known, self._known, np.nan)


class SubjectTotals:
    """Sums over one subject's verdicts. Windows that came only as history lack the detail to count."""

    def __init__(self) -> None:
        self.last: Verdict | None = None
        self.windows = 0
        self.counted = 0
        """Windows that added to the decision."""
        self.faults: Counter[Fault] = Counter()
        self.bridges: Counter[tuple[str, str]] = Counter()
        self.effects: defaultdict[str, float] = defaultdict(float)
        self.features = RunningMean()
        self.spectrum = RunningMean()

    def add(self, verdict: Verdict) -> None:
        self.last = verdict
        self.windows += 1
        self.faults.update(verdict.electrodes or verdict.faults)
        self.bridges.update(verdict.bridges)
        if verdict.weight > 0:
            self.counted += 1
            for influence in verdict.influences:
                self.effects[influence.feature] += influence.effect

    def add_spectrum(self, spectrum: Spectrum, channels: tuple[str, ...], spoilt: set[str]) -> None:
        density = np.frombuffer(spectrum.montage or spectrum.data, "<f4").reshape(len(channels), -1).copy()
        density[[name in spoilt for name in channels]] = np.nan
        self.spectrum.add(density.ravel())

    @property
    def counting(self) -> bool:
        """Whether the newest window added to the decision."""
        return self.last is not None and self.last.weight > 0
