"""Band covariance over a rolling window."""

import numpy as np

from processor.dsp.filters import CausalFilter, butterworth
from processor.features.bands import below_nyquist
from processor.features.covariance.logarithm import normalised_logarithm
from processor.features.covariance.options import CovarianceOptions
from processor.features.family import Family, Layout
from processor.features.lagged import RollingCovariance
from processor.features.limits import check_memory
from streamer.source import Floats, Mask, Signal


class CovarianceFamily(Family):
    """Each band's log covariance. A band with no wanted feature is not computed."""

    def __init__(self, settings: CovarianceOptions, layout: Layout, wanted: frozenset[str] | None) -> None:
        bands = below_nyquist("covariance.bands", settings.bands, layout.sfreq)
        channels = layout.ch_names
        n_features = len(bands) * len(channels) * (len(channels) + 1) // 2
        check_memory("covariance", len(bands) * RollingCovariance.n_bytes(layout, 0), n_features)
        self._shrinkage = settings.shrinkage
        self._good = np.ones(len(channels), bool)
        self._triangle = np.triu_indices(len(channels))
        self._bands: list[tuple[CausalFilter, RollingCovariance]] = []
        self.names = ()
        pairs = [f"{channels[i]}~{channels[j]}" for i, j in zip(*self._triangle, strict=True)]
        for band in bands:
            names = tuple(f"covariance/{band.name}/{pair}" for pair in pairs)
            if wanted is None or not wanted.isdisjoint(names):
                self.names += names
                band_pass = CausalFilter(butterworth(band.low_hz, band.high_hz, layout.sfreq))
                self._bands.append((band_pass, RollingCovariance(layout, order=0)))

    def push(self, block: Signal) -> None:
        for band_pass, window in self._bands:
            window.push(band_pass.rows(block).T)

    def keep_only(self, good: Mask) -> None:
        self._good = good if good.any() else ~good

    def values(self) -> Floats:
        if not self._bands:
            return np.empty(0)
        covariances = np.array([window.covariance() for _, window in self._bands])
        if self._good.all():
            logarithms = normalised_logarithm(covariances, self._shrinkage)
        else:
            logarithms, rows = np.zeros_like(covariances), np.flatnonzero(self._good)
            kept = covariances[:, rows[:, None], rows]
            logarithms[:, rows[:, None], rows] = normalised_logarithm(kept, self._shrinkage)
        return logarithms[:, *self._triangle].ravel()

    def reset(self) -> None:
        for band_pass, window in self._bands:
            band_pass.reset()
            window.reset()
