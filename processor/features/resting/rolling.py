"""The resting measures of a rolling window's Welch spectrum."""

from itertools import compress

import numpy as np
from msgspec.structs import astuple

from processor.features.bands import below_nyquist, nominal_hz
from processor.features.family import Band, Family, Layout
from processor.features.lagged import SILENT
from processor.features.limits import check_memory
from processor.features.multiscale.segments import SegmentMean
from processor.features.multiscale.spectrum import Periodogram, band_bins
from processor.features.resting.fit import fit_bins
from processor.features.resting.options import FITTED, RestingOptions, spectrum_names
from streamer.source import Floats, Mask, Signal

PAIRS = "Fp2~Fp1", "F4~F3", "F8~F7", "C4~C3", "T4~T3", "P4~P3", "T6~T5", "O2~O1"
"""Right and left sites. Their asymmetry is ln right - ln left."""


def periodogram_for(settings: RestingOptions, sfreq: float) -> Periodogram:
    top_hz = max(settings.fit_hz[1], *(band.high_hz for band in settings.bands))
    return Periodogram(sfreq, top_hz, nominal_edges=True)


class RestingFamily(Family):
    """Regional power, asymmetry and the fit to each spectrum. A place with no wanted fit is not fitted."""

    def __init__(self, settings: RestingOptions, layout: Layout, wanted: frozenset[str] | None) -> None:
        self._settings, channels = settings, layout.ch_names
        periodogram = periodogram_for(settings, layout.sfreq)
        freqs, length = periodogram.freqs, periodogram.length
        check_memory("resting", SegmentMean.n_bytes(layout, len(freqs)))
        self._segments = SegmentMean(periodogram, layout, length, length - length // 2)
        self._bins = settings.fitted_bins(freqs, layout.sfreq)
        self._freqs = freqs[self._bins]

        bands = below_nyquist("resting.bands", settings.bands, layout.sfreq)
        span = Band("all", min(band.low_hz for band in bands), max(band.high_hz for band in bands))
        self._weights = np.zeros((len(freqs), len(bands) + 1))
        for column, band in enumerate([*bands, span]):
            self._weights[band_bins(nominal_hz(freqs), band), column] = freqs[0]
        self._alpha = [column for column, band in enumerate(bands) if band.name == "alpha"]
        pairs = [pair for pair in PAIRS if self._alpha and set(pair.split("~")) <= set(channels)]
        self._sides = np.array([list(map(channels.index, pair.split("~"))) for pair in pairs], np.intp)

        regions = settings.regions(channels)
        self._members = np.array(list(regions.values())).reshape(-1, len(channels))
        places = [*channels, *regions]
        self._fitted = np.array(
            [wanted is None or any(f"resting/{q}/{place}" in wanted for q in FITTED) for place in places]
        )
        spectra = [spectrum_names(place, len(self._freqs)) if wanted else [] for place in places]
        self._shown = np.array([not frozenset(wanted or ()).isdisjoint(each) for each in spectra])
        powers = [f"{kind}_{band.name}" for kind in ("band_power", "relative_power") for band in bands]
        self.names = (
            *(f"resting/{quantity}/{region}" for quantity in powers for region in regions),
            *(f"resting/alpha_asymmetry/{pair}" for pair in pairs),
            *(f"resting/{q}/{place}" for q in FITTED for place in compress(places, self._fitted)),
            *(name for each in compress(spectra, self._shown) for name in each),
        )
        self._good = np.ones(len(channels), bool)
        self._may_be_missing = False

    def push(self, block: Signal) -> None:
        self._segments.push(block)

    def keep_only(self, good: Mask) -> None:
        self._good = good

    def allow_missing(self) -> None:
        self._may_be_missing = True

    def values(self) -> Floats:
        density, n_channels = self._segments.mean(), len(self._good)
        if self._settings.gain_free:
            power = density[self._good] @ self._weights[:, -1]
            density = density / max(power.sum() / max(len(power), 1), SILENT)
        members = self._members & self._good
        counts = members.sum(axis=1, keepdims=True)
        spectra = np.vstack([density, members / np.maximum(counts, 1) @ density])
        known = np.where(np.append(self._good, counts > 0), 1.0, np.nan)[:, None]

        powers = known * (spectra @ self._weights)
        floored = np.maximum(powers[:, :-1], np.maximum(1e-15 * powers[:, -1:], SILENT))
        absolute = np.log10(floored) if self._settings.log_power else powers[:, :-1]
        relative = powers[:, :-1] / np.maximum(powers[:, -1:], SILENT)
        sides = np.log(floored[:, self._alpha].ravel()[self._sides]).reshape(-1, 2)
        spectra = spectra[:, self._bins]
        return np.concatenate(
            [
                absolute[n_channels:].T.ravel(),
                relative[n_channels:].T.ravel(),
                sides[:, 0] - sides[:, 1],
                (self._fit(spectra[self._fitted]) * known[self._fitted].T).ravel(),
                (spectra * known)[self._shown].ravel(),
            ]
        )

    def reset(self) -> None:
        self._segments.reset()

    def _fit(self, spectra: Floats) -> Floats:
        """Return (FITTED, spectra). For a model, the centre of gravity stands in for a missing alpha peak."""
        low_hz, high_hz = self._settings.alpha_hz
        found = np.array(astuple(fit_bins(self._freqs, spectra, (low_hz, high_hz))))
        if not self._may_be_missing:
            alpha = spectra * ((self._freqs >= low_hz) & (self._freqs <= high_hz))
            centre = (alpha @ self._freqs + SILENT * (low_hz + high_hz) / 2) / (alpha.sum(axis=1) + SILENT)
            found[0] = np.where(np.isnan(found[0]), centre, found[0])
        return found
