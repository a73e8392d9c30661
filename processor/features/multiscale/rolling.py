"""The multiscale family over a sliding window."""

from collections.abc import Callable

import numpy as np
from msgspec.structs import replace

from processor.features.bands import below_nyquist
from processor.features.family import Family, Layout
from processor.features.limits import check_memory
from processor.features.multiscale import entropy, fractal, regularity, spectrum
from processor.features.multiscale.arrays import PerChannel, ratio
from processor.features.multiscale.moments import RollingStatistics
from processor.features.multiscale.options import MOMENTS, SPECTRAL, MultiscaleOptions
from processor.features.multiscale.segments import SegmentMean
from streamer.errors import InputError
from streamer.source import Floats, Mask, Signal

SEGMENT_S = 6.0
MAX_SEGMENT_SAMPLES = 32_768
LOG_FLOOR = 1e-20

_OF_SEGMENT: dict[str, Callable[[Signal], PerChannel]] = {
    "shannon_entropy": entropy.shannon_entropy,
    "wavelet_entropy": entropy.wavelet_entropy,
    "permutation_entropy": entropy.permutation_entropy,
    "sample_entropy": regularity.sample_entropy,
    "fuzzy_entropy": regularity.fuzzy_entropy,
    "dfa": fractal.dfa,
    "higuchi_fd": fractal.higuchi_fd,
    "katz_fd": fractal.katz_fd,
    "petrosian_fd": fractal.petrosian_fd,
}
_AMPLITUDES = ("mean", "std", "minimum", "maximum", "rms", "abs_difference")
_VARIANCES = ("variance", "hjorth_activity")
_BANDED = ("band_power", "relative_power", "band_ratio")
_LOGGED = (*_VARIANCES, *_BANDED, "spectrum_mean", "spectrum_std")


class MultiscaleFamily(Family):
    """Moments of the whole window, its Welch spectrum, and entropies and dimensions of its 6 s segments.

    :class:`SegmentMean` places the segments: at most 1 s apart for the spectrum, and 2 s for the rest.
    """

    def __init__(
        self, settings: MultiscaleOptions, layout: Layout, wanted: frozenset[str] | None = None
    ) -> None:
        if any(quantity in _BANDED for quantity in settings.quantities):
            length = round(spectrum.SEGMENT_S * layout.sfreq)
            sfreq = length / spectrum.SEGMENT_S if settings.nominal_edges else layout.sfreq
            settings = replace(settings, bands=below_nyquist("bands", settings.bands, sfreq))
        _check_size(settings, layout)
        self._settings = settings
        self._layout = layout
        self._good: Mask | slice = slice(None)
        self._channels: dict[str, list[int]] = {}
        """For each row of features, the channels on which it is wanted."""
        names: list[str] = []
        used: list[str] = []
        for quantity in settings.quantities:
            for row in settings.rows(quantity):
                for index, ch_name in enumerate(layout.ch_names):
                    name = f"{settings.name}/{row}/{ch_name}"
                    if wanted is None or name in wanted:
                        names.append(name)
                        self._channels.setdefault(row, []).append(index)
            if any(row in self._channels for row in settings.rows(quantity)):
                used.append(quantity)
        self.names = tuple(names)
        self._picks = np.array(
            [k * len(layout.ch_names) + c for k, row in enumerate(self._channels.values()) for c in row]
        )
        self._logged = np.isin(
            list(self._channels), [row for q in _LOGGED if settings.log_power for row in settings.rows(q)]
        )
        self._segmented = [quantity for quantity in used if quantity in _OF_SEGMENT]
        self._uses_bands = any(quantity in _BANDED for quantity in used)
        self._uses_shape = any(quantity in SPECTRAL and quantity not in _BANDED for quantity in used)
        self._uses_spectrum_moments = any(quantity.startswith("spectrum_") for quantity in used)
        self._moments = (
            RollingStatistics(len(layout.ch_names), layout.window, layout.hop)
            if any(quantity in MOMENTS for quantity in used)
            else None
        )
        self._spectra = self._plan_spectra() if self._uses_bands or self._uses_shape else None
        self._segments = self._plan_segments() if self._segmented else None

    def push(self, block: Signal) -> None:
        for part in (self._moments, self._spectra, self._segments):
            if part:
                part.push(block)

    def keep_only(self, good: Mask) -> None:
        self._good = good if good.any() else slice(None)

    def values(self) -> Floats:
        if not self.names:
            return np.empty(0)
        rows: dict[str, PerChannel] = {}
        if self._moments:
            rows |= self._moment_rows(self._moments.values())
        if self._spectra:
            rows |= self._spectral_rows(self._spectra.mean())
        if self._segments:
            rows |= zip(self._segmented, self._segments.mean(), strict=True)
        table = np.array([rows[row] for row in self._channels])
        table[self._logged] = np.log10(np.maximum(table[self._logged], LOG_FLOOR))
        return table.take(self._picks)

    def reset(self) -> None:
        # The moments need none: a whole new window replaces everything that they hold.
        for part in (self._spectra, self._segments):
            if part:
                part.reset()

    def _moment_rows(self, rows: dict[str, PerChannel]) -> dict[str, PerChannel]:
        if not self._settings.gain_free:
            return rows
        power = rows["variance"][self._good].mean(keepdims=True)
        per_power = ratio(np.ones(1), power)
        per_amplitude = np.sqrt(per_power)
        return (
            rows
            | {name: rows[name] * per_amplitude for name in _AMPLITUDES}
            | {name: rows[name] * per_power for name in _VARIANCES}
        )

    def _spectral_rows(self, density: Floats) -> dict[str, PerChannel]:
        freqs = self._freqs
        if self._settings.gain_free:
            density = ratio(density, density.sum(axis=1)[self._good].mean(keepdims=True) * freqs[0])
        bands = self._band_powers(density) if self._uses_bands else {}
        moments = spectrum.spectrum_moments(density) if self._uses_spectrum_moments else {}
        return bands | moments | (spectrum.spectrum_shape(freqs, density) if self._uses_shape else {})

    def _segment_rows(self, segment: Signal) -> Floats:
        segment = np.ascontiguousarray(segment)
        table = np.zeros((len(self._segmented), len(segment)))
        for row, quantity in zip(table, self._segmented, strict=True):
            channels = self._channels[quantity]
            chosen = slice(None) if len(channels) == len(segment) else channels
            row[chosen] = _OF_SEGMENT[quantity](segment[chosen])
        return table

    def _plan_spectra(self) -> SegmentMean:
        nominal = bool(self._settings.nominal_edges)
        periodogram = spectrum.Periodogram(self._layout.sfreq, self._settings.max_hz, nominal_edges=nominal)
        self._freqs = periodogram.freqs
        bands = self._settings.bands if self._uses_bands else ()
        ratios = any(row.startswith("band_ratio") for row in self._channels)
        self._band_powers = spectrum.BandPowers(self._freqs, bands, ratios=ratios, nominal_edges=nominal)
        length = periodogram.length
        return SegmentMean(periodogram, self._layout, length, max_step=length - length // 2)

    def _plan_segments(self) -> SegmentMean:
        sfreq = self._layout.sfreq
        length = min(self._layout.window, round(SEGMENT_S * sfreq))
        if length < fractal.MIN_DFA_SAMPLES:
            raise InputError(
                f"multiscale: {self._segmented[0]} needs {fractal.MIN_DFA_SAMPLES} samples in each segment, "
                f"and {sfreq:g} Hz gives {length}. Raise sfreq, or drop it from quantities."
            )
        for quantity in ("sample_entropy", "fuzzy_entropy"):
            if quantity in self._segmented and length > MAX_SEGMENT_SAMPLES:
                raise InputError(
                    f"multiscale: {quantity} compares pairs of samples, which is too slow at {sfreq:g} Hz. "
                    f"Lower sfreq to {MAX_SEGMENT_SAMPLES // SEGMENT_S:g}, or drop it from quantities."
                )
        return SegmentMean(self._segment_rows, self._layout, length, max_step=length // 3)


def _check_size(settings: MultiscaleOptions, layout: Layout) -> None:
    n_channels = len(layout.ch_names)
    n_pieces = layout.window / min(layout.hop, layout.sfreq / 2)
    # A piece keeps a spectrum, six summaries of 8 moments, and the quantities of a segment.
    per_piece = min(settings.max_hz, layout.sfreq / 2) * spectrum.SEGMENT_S + 48 + len(_OF_SEGMENT)
    working = 8 * SEGMENT_S * layout.sfreq
    n_rows = sum(len(settings.rows(quantity)) for quantity in settings.quantities)
    check_memory(settings.name, 8 * n_channels * (n_pieces * per_piece + working), n_channels * n_rows)
