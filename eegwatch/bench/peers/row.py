"""What a row of ``bench kernels`` provides, and the input that all rows share."""

from collections.abc import Callable

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike

from streamer.montage.channels import TEN_TWENTY
from streamer.source import Signal

SFREQ = 250.0
CH_NAMES = TEN_TWENTY


class Implementations(Struct, frozen=True, kw_only=True):
    """Our code and the peer's for one calculation. Each is called once to compare them, and then timed."""

    ours: Callable[[], ArrayLike]
    peer: Callable[[], ArrayLike]
    tolerance: float
    """The largest absolute difference between the two first results that still counts as agreement."""


class Row(Struct, frozen=True, kw_only=True):
    """One comparison. ``prepare`` does the imports and set-up, which are not timed."""

    name: str
    work: str
    peer: str
    """The peer's distribution, as pip names it."""
    prepare: Callable[[], Implementations]


def signal(duration_s: float) -> Signal:
    """Return simulated EEG in microvolts: mixed sources, each with a 1/f background and an alpha rhythm."""
    rng = np.random.default_rng(0)
    n_channels, n_samples = len(CH_NAMES), round(duration_s * SFREQ)
    mixing = np.eye(n_channels) + 0.2 * rng.normal(size=(n_channels, n_channels))
    freqs = np.fft.rfftfreq(n_samples, 1 / SFREQ)
    power = (1 / (1 + freqs) + 0.5 * np.exp(-((freqs - 10) ** 2) / 2)) / (1 + (freqs / 50) ** 8) + 1e-4
    spectra = np.fft.rfft(rng.normal(size=(n_channels, n_samples))) * np.sqrt(power) * (freqs >= 0.5)
    mixed = mixing @ np.fft.irfft(spectra, n_samples)
    return np.asarray(mixed * (15 / mixed.std()))
