"""Coherence, imaginary coherence, PLV and wPLI, from the Fourier coefficients of 2 s segments."""

from collections.abc import Sequence

import numpy as np

from processor.dsp import work_arrays
from processor.features.bands import below_nyquist, nominal_hz
from processor.features.family import Band
from processor.features.lagged import SILENT
from processor.features.limits import as_signal
from processor.features.multiscale.spectrum import SEGMENT_S, band_bins
from processor.features.phase.options import MEASURES
from processor.jit import kernel
from streamer.errors import InputError
from streamer.source import Floats, Indices, Signal

# An imaginary part under this share of the amplitudes is rounding, as between a channel and its copy.
_ROUNDING = 1e-9


def phase_connectivity(
    signal: Signal, sfreq: float, low_hz: float = 8.0, high_hz: float = 13.0
) -> dict[str, Floats]:
    """Return four measures of how steadily each pair of channels is in step, each from 0 to 1.

    With S the cross-spectrum of a 2 s segment, P its power and E the mean over segments that overlap by half,
    ``coherence`` is |E S| / sqrt(E P1 E P2), ``imaginary_coherence`` is |Im E S| over the same (Nolte et al.
    2004), ``plv`` is |E (S / |S|)| (Lachaux et al. 1999), and ``wpli`` is |E Im S| / E |Im S| (Vinck et al.
    2011). Each is averaged over the band's frequencies.

    Args:
        signal: (channels, samples), in any unit, and at least 3 s long.
        sfreq: The sampling rate, in hertz.
        low_hz: The band's lowest frequency.
        high_hz: The frequency at which the band ends, which is left out.

    Returns:
        Symmetric arrays of (channels, channels), by name. The diagonal is 0.

    >>> noise = np.random.default_rng(0).normal(size=2000)
    >>> found = phase_connectivity(np.array([noise, -2 * noise]), sfreq=100)
    >>> float(found["coherence"][0, 1].round(6)), float(found["wpli"][0, 1])
    (1.0, 0.0)
    """
    signal = as_signal(signal)
    fourier = SegmentFourier(sfreq, below_nyquist("The band", (Band("band", low_hz, high_hz),), sfreq))
    length = fourier.length
    starts = range(0, signal.shape[1] - length + 1, length - length // 2)
    if len(starts) < 2:
        raise InputError(f"signal lasts {signal.shape[1] / sfreq:.3g} s, and two segments need 3 s.")
    first, second = np.triu_indices(len(signal), 1)
    segments = np.array([fourier(signal[:, start : start + length]) for start in starts])
    found = np.zeros((len(MEASURES), len(signal), len(signal)))
    found[:, first, second] = found[:, second, first] = fourier.measures(segments, first, second)[:, 0]
    return dict(zip(MEASURES, found, strict=True))


class SegmentFourier:
    """The coefficients of a 2 s segment under a Hann window, at the frequencies that some bands span."""

    def __init__(self, sfreq: float, bands: Sequence[Band]) -> None:
        self.length = round(SEGMENT_S * sfreq)
        freqs = nominal_hz(np.arange(1, self.length // 2 + 1) * sfreq / self.length)
        bins = [band_bins(freqs, band) for band in bands]
        self._bins = slice(min(each.start for each in bins), max(each.stop for each in bins))
        self.n_bins = self._bins.stop - self._bins.start
        self._edges = np.array([(each.start, each.stop) for each in bins]) - self._bins.start
        self._taper = np.hanning(self.length)

    def __call__(self, segment: Signal) -> Floats:
        """Return (channels, 4, bins): the real and imaginary parts, and then those of the phase alone."""
        centred = segment - segment[:, :1]
        centred -= centred.mean(axis=1, keepdims=True)
        bins = np.fft.rfft(centred * self._taper)[:, 1:][:, self._bins]
        unit = bins / np.maximum(np.abs(bins), SILENT)
        return np.stack([bins.real, bins.imag, unit.real, unit.imag], axis=1)

    def measures(self, segments: Floats, first: Indices, second: Indices) -> Floats:
        """Return (MEASURES, bands, pairs) for the coefficients of some segments."""
        amplitude = np.sqrt((segments[:, :, :2] ** 2).sum(axis=(0, 2)))
        found = np.zeros((len(MEASURES), len(self._edges), len(first)))
        _measure(segments, amplitude, first.copy(), second.copy(), self._edges, found)
        return found


@kernel()
def _measure(
    segments: Floats, amplitude: Floats, first: Indices, second: Indices, edges: Indices, found: Floats
) -> None:
    n_bins = segments.shape[3]
    for pair in range(len(first)):
        sums = work_arrays.zeros((5, n_bins), np.float64)
        real, imaginary, size, unit_real, unit_imaginary = sums[0], sums[1], sums[2], sums[3], sums[4]
        for s in range(len(segments)):
            x, y = segments[s, first[pair]], segments[s, second[pair]]
            for f in range(n_bins):
                lagged = x[1, f] * y[0, f] - x[0, f] * y[1, f]
                real[f] += x[0, f] * y[0, f] + x[1, f] * y[1, f]
                imaginary[f] += lagged
                size[f] += abs(lagged)
            for f in range(n_bins):
                unit_real[f] += x[2, f] * y[2, f] + x[3, f] * y[3, f]
                unit_imaginary[f] += x[3, f] * y[2, f] - x[2, f] * y[3, f]
        for band in range(len(edges)):
            share = 1 / (edges[band, 1] - edges[band, 0])
            for f in range(edges[band, 0], edges[band, 1]):
                both = amplitude[first[pair], f] * amplitude[second[pair], f]
                if both > SILENT:
                    locking = np.sqrt(unit_real[f] ** 2 + unit_imaginary[f] ** 2) / len(segments)
                    found[0, band, pair] += share * np.sqrt(real[f] ** 2 + imaginary[f] ** 2) / both
                    found[1, band, pair] += share * abs(imaginary[f]) / both
                    found[2, band, pair] += share * locking
                    if size[f] > _ROUNDING * both:
                        found[3, band, pair] += share * abs(imaginary[f]) / size[f]
