"""ICA: remove whole components that look like the eyes or like rare, large transients."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from processor.artifacts.cleaner import Cleaner
from processor.artifacts.options import IcaOptions
from processor.artifacts.unmixing import CalibratedCleaner, Components, describe_components, fit_components
from streamer.source import Floats, Signal

SLOW_HZ = 5.0
SLOW_SHARE = 0.6
FRONTAL_SHARE = 0.75
OCULAR_KURTOSIS_SHARE = 0.4

_FRONTAL = re.compile(r"(Fp|AF|F)(\d+|z)", re.IGNORECASE)


def find_artifacts(
    components: Components, signal: Signal, ch_names: Sequence[str], sfreq: float, settings: IcaOptions
) -> NDArray[np.intp]:
    """Return the indices of the components to remove, the strongest first.

    A component is an artifact if its excess kurtosis reaches ``settings.kurtosis``. It needs only 0.4 of that
    if it looks ocular: 60% of its power is below 5 Hz, and a frontal site has 75% of its peak weight. No rule
    uses a unit, or needs an EOG or Fp channel.
    """
    sources = components.unmixing @ (signal - signal.mean(axis=1, keepdims=True))
    squares = sources**2
    kurtosis = np.mean(squares**2, axis=1) / squares.mean(axis=1) ** 2 - 3
    power = np.abs(np.fft.rfft(sources)) ** 2
    below = np.fft.rfftfreq(sources.shape[1], 1 / sfreq) < SLOW_HZ
    slow = power[:, below].sum(axis=1) >= SLOW_SHARE * power.sum(axis=1)
    frontal = np.array([bool(_FRONTAL.fullmatch(name)) for name in ch_names])
    # Under an average reference with no Fp site, a blink can be a little larger at the back than in front.
    weights = np.abs(components.mixing)
    ocular = slow & (weights[frontal].max(axis=0, initial=0) >= FRONTAL_SHARE * weights.max(axis=0))
    found = np.flatnonzero(kurtosis >= settings.kurtosis * np.where(ocular, OCULAR_KURTOSIS_SHARE, 1.0))
    strength = np.sum(components.mixing[:, found] ** 2, axis=0)
    return found[np.argsort(-strength, kind="stable")][: settings.max_removed]


class Ica(CalibratedCleaner):
    """Projects the artifact components of the calibration stretch out of every sample, with no delay."""

    def __init__(self, settings: IcaOptions, ch_names: tuple[str, ...], sfreq: float) -> None:
        self._settings = settings
        self._ch_names = ch_names
        n_channels = len(ch_names)
        self._projection = Projection(n_channels)
        super().__init__(self._projection, n_channels, settings.calibration_samples(n_channels, sfreq), sfreq)

    def _fit(self, signal: Signal) -> None:
        components = fit_components(signal)
        found = find_artifacts(components, signal, self._ch_names, self._sfreq, self._settings)
        self._projection.components = [(components.unmixing[k], components.mixing[:, k]) for k in found]
        reasons = dict.fromkeys(found.tolist(), "It has rare, large peaks, as blinks and pops do.")
        self.removed = describe_components(components, components.unmixing @ signal, reasons, self._sfreq)


class Projection(Cleaner):
    """A cleaner that subtracts ``components``, each a source's weights and its pattern."""

    delay = 0

    def __init__(self, n_channels: int) -> None:
        self.components: list[tuple[Floats, Floats]] = []
        self._n_channels = n_channels

    def __call__(self, block: Signal) -> Signal:
        cleaned = np.array(block, dtype=np.float64, order="C")
        for weights, pattern in self.components:
            # A matrix product would round differently for each length of block. A running sum does not.
            cleaned -= np.outer(pattern, np.cumsum(weights[:, None] * block, axis=0)[-1])
        return cleaned

    def needed(self, n_out: int) -> int:
        return n_out

    def flush(self) -> Signal:
        return np.empty((self._n_channels, 0))
