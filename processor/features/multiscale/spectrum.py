"""Welch spectra, band powers and the statistics of a spectrum's shape."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from processor.features.bands import nominal_hz
from processor.features.family import Band
from processor.features.multiscale.arrays import PerChannel, as_signal, entropy_bits, ratio
from processor.features.multiscale.options import BANDS
from streamer.errors import InputError
from streamer.source import Floats, Signal

SEGMENT_S = 2.0
EDGE_SHARE = 0.95


class Periodogram:
    """The one-sided density of a 2 s segment under a Hann window, from the first bin up to ``max_hz``."""

    def __init__(self, sfreq: float, max_hz: float, *, nominal_edges: bool) -> None:
        self.length = round(SEGMENT_S * sfreq)
        freqs = np.arange(1, self.length // 2 + 1) * sfreq / self.length
        self.freqs = freqs[(nominal_hz(freqs) if nominal_edges else freqs) <= max_hz]
        if len(self.freqs) < 2:
            raise InputError(f"No spectrum fits a rate of {sfreq:g} Hz and max_hz {max_hz:g}. Raise them.")
        self._taper = np.hanning(self.length + 1)[:-1]
        sides = np.where(2 * np.arange(1, len(self.freqs) + 1) == self.length, 1, 2)
        self._scale = sides / (sfreq * np.sum(self._taper**2))

    def __call__(self, segment: Signal) -> Floats:
        centred = segment - segment[:, :1]
        centred -= centred.mean(axis=1, keepdims=True)
        bins = np.fft.rfft(centred * self._taper)[:, 1 : len(self.freqs) + 1]
        return np.asarray((bins.real**2 + bins.imag**2) * self._scale)


def welch(signal: Signal, sfreq: float, max_hz: float = 50.0) -> tuple[Floats, Floats]:
    """Return the frequencies and the mean density of 2 s segments that overlap by half (Welch 1967).

    Args:
        signal: (channels, samples), in any unit.
        sfreq: The sampling rate, in hertz.
        max_hz: The highest frequency to return.

    Returns:
        The frequencies in hertz, and the density as (channels, frequencies), in the signal's unit squared per
        hertz.

    >>> freqs, density = welch(np.sin(2 * np.pi * 10 * np.arange(1000) / 100)[None], sfreq=100)
    >>> float(freqs[density.argmax()])
    10.0
    """
    # A measured rate can put the bin of max_hz a hair above it.
    periodogram = Periodogram(sfreq, max_hz * (1 + 1e-4), nominal_edges=False)
    length = periodogram.length
    signal = as_signal(signal, at_least=length)
    starts = range(0, signal.shape[1] - length + 1, length - length // 2)
    total = sum(periodogram(signal[:, start : start + length]) for start in starts)
    return periodogram.freqs, np.asarray(total) / len(starts)


def band_bins(freqs: Floats, band: Band) -> slice:
    """Return the bins from the band's low edge up to, but without, its high edge."""
    low, high = np.searchsorted(freqs, (band.low_hz, band.high_hz))
    if low == high:
        raise InputError(
            f"bands: {band.name} holds no frequency of a spectrum that runs to {freqs[-1]:g} Hz in steps of "
            f"{freqs[0]:.2g} Hz. Widen or drop the band, or raise sfreq."
        )
    return slice(int(low), int(high))


def band_powers(freqs: Floats, density: Floats, bands: Sequence[Band] = BANDS) -> dict[str, PerChannel]:
    """Return each band's power, its share of the whole spectrum, and its ratio to each later band.

    Args:
        freqs: (frequencies,), in hertz, as :func:`welch` gives them.
        density: (channels, frequencies), as :func:`welch` gives it.
        bands: Each with a ``name``, ``low_hz`` and ``high_hz``. By default delta, theta, alpha and beta.

    Returns:
        Arrays of (channels,), by names such as ``band_power_alpha`` (in the signal's unit squared),
        ``relative_power_alpha`` and ``band_ratio_theta_alpha``.

    >>> freqs, density = welch(2 * np.sin(2 * np.pi * 10 * np.arange(1000) / 100)[None], sfreq=100)
    >>> band_powers(freqs, density)["band_power_alpha"].round(6)
    array([2.])
    """
    return BandPowers(freqs, bands)(density)


class BandPowers:
    """:func:`band_powers` for many spectra on the same frequencies. The ``ratios`` can be left out."""

    def __init__(
        self, freqs: Floats, bands: Sequence[Band], *, ratios: bool = True, nominal_edges: bool = True
    ) -> None:
        placed = nominal_hz(np.asarray(freqs)) if nominal_edges else freqs
        # A row for each band, and one for the whole spectrum.
        self._weights = np.zeros((len(bands) + 1, len(freqs)))
        for row, bins in zip(
            self._weights, [*(band_bins(placed, b) for b in bands), slice(None)], strict=True
        ):
            row[bins] = freqs[1] - freqs[0]
        self._above, self._below = np.triu_indices(len(bands) if ratios else 0, 1)
        self._names = [f"{kind}_{band.name}" for kind in ("band_power", "relative_power") for band in bands]
        self._names += [f"band_ratio_{a.name}_{b.name}" for a, b in combinations(bands if ratios else (), 2)]

    def __call__(self, density: Floats) -> dict[str, PerChannel]:
        sums = self._weights @ density.T
        powers, total = sums[:-1], sums[-1]
        # A pure tone leaves other bands empty. The floor keeps their ratios within the range of a float32.
        ratios = ratio(powers[self._above], np.maximum(powers[self._below], 1e-12 * total))
        return dict(zip(self._names, (*powers, *ratio(powers, total), *ratios), strict=True))


def spectrum_statistics(freqs: Floats, density: Floats) -> dict[str, PerChannel]:
    """Return statistics of each channel's spectrum, by name.

    ``spectrum_*`` are the moments of the density's values. The centroid, the edge below which 95% of the
    power lies, and the peak are in hertz. ``spectral_entropy`` runs from 0, for one line, to 1, for white
    noise. A flat channel gives 0 for all.

    Args:
        freqs: (frequencies,), in hertz, as :func:`welch` gives them.
        density: (channels, frequencies), as :func:`welch` gives it.

    Returns:
        Arrays of (channels,), by name.

    >>> freqs, density = welch(np.sin(2 * np.pi * 10 * np.arange(1000) / 100)[None], sfreq=100)
    >>> spectrum_statistics(freqs, density)["peak_frequency"]
    array([10.])
    """
    return spectrum_moments(density) | spectrum_shape(freqs, density)


def spectrum_moments(density: Floats) -> dict[str, PerChannel]:
    """Return the ``spectrum_*`` part of :func:`spectrum_statistics`."""
    mean = density.mean(axis=1)
    deviation = density - mean[:, None]
    std = np.sqrt(np.mean(deviation**2, axis=1))
    scores = ratio(deviation, std[:, None])
    squares = scores**2
    return {
        "spectrum_mean": mean,
        "spectrum_std": std,
        "spectrum_skewness": np.mean(squares * scores, axis=1),
        "spectrum_kurtosis": np.mean(squares**2 - 3 * squares, axis=1),
    }


def spectrum_shape(freqs: Floats, density: Floats) -> dict[str, PerChannel]:
    """Return the rest of :func:`spectrum_statistics`."""
    shares = ratio(density, density.sum(axis=1, keepdims=True))
    live = shares.any(axis=1)
    return {
        "spectral_centroid": np.vecdot(shares, freqs),
        "spectral_edge": live * freqs[(shares.cumsum(axis=1) >= EDGE_SHARE).argmax(axis=1)],
        "peak_frequency": live * freqs[density.argmax(axis=1)],
        "spectral_entropy": entropy_bits(density) / np.log2(len(freqs)),
    }
