"""MVAR connectivity over a rolling window."""

import math

import numpy as np

from processor.features.bands import below_nyquist
from processor.features.family import Band, Family, Layout
from processor.features.lagged import RollingCovariance
from processor.features.limits import check_memory
from processor.features.mvar.measures import FrequencyMeans
from processor.features.mvar.model import solve_mvar, whiteness
from processor.features.mvar.options import MvarOptions
from streamer.errors import InputError
from streamer.source import Floats, Mask, Signal


def band_frequencies(band: Band) -> Floats:
    """Return the frequencies of a band's mean: 1 Hz steps from its lower edge, edges included.

    >>> band_frequencies(Band("delta", 1.0, 4.0))
    array([1., 2., 3., 4.])
    """
    return band.low_hz + np.arange(math.floor(band.high_hz - band.low_hz + 1e-9) + 1.0)


class MvarFamily(Family):
    """Band means of each measure. A measure with no wanted feature is not computed."""

    def __init__(self, settings: MvarOptions, layout: Layout, wanted: frozenset[str] | None) -> None:
        sfreq = round(2 * layout.sfreq) / 2 if settings.nominal_edges else layout.sfreq
        bands = below_nyquist("mvar.bands", settings.bands, sfreq)
        channels = layout.ch_names
        if layout.window <= 2 * max(settings.order, settings.whiteness_lags or 0):
            raise InputError(
                f"mvar.order and mvar.whiteness_lags must be under half of the window's {layout.window} "
                "samples. Lower them, or raise the rate or the window."
            )
        by_band = [band_frequencies(band) for band in bands]
        spectra_bytes = sum(map(len, by_band)) * (32 * settings.order + 100) + 400 * len(channels) ** 2
        n_features = len(settings.measures) * len(bands) * len(channels) ** 2
        check_memory("mvar", RollingCovariance.n_bytes(layout, settings.order) + spectra_bytes, n_features)
        self._band_means = FrequencyMeans(by_band, layout.sfreq)
        self._settings, self._layout = settings, layout
        self._window = RollingCovariance(layout, settings.order)
        sources, targets = np.nonzero(~np.eye(len(channels), dtype=bool))
        self._pairs = targets * len(channels) + sources
        self._good = np.ones(len(channels), bool)

        pairs = [f"{source}>{target}" for source in channels for target in channels if source != target]
        self._measures = []
        self.names = ()
        for measure in settings.measures:
            names = tuple(f"mvar/{measure}/{band.name}/{pair}" for band in bands for pair in pairs)
            if names and (wanted is None or not wanted.isdisjoint(names)):
                self._measures.append(measure)
                self.names += names
        if settings.select_order:
            self.names += ("mvar/order",)
        self._whiteness_lags = (
            settings.whiteness_lags if wanted is None or "mvar/whiteness" in wanted else None
        )
        if self._whiteness_lags:
            self.names += ("mvar/whiteness",)

    def push(self, block: Signal) -> None:
        self._window.push(block)

    def keep_only(self, good: Mask) -> None:
        self._good = good if good.any() else ~good

    def values(self) -> Floats:
        settings, good, covariance = self._settings, self._good, self._window.covariance()
        if not good.all():
            lagged = np.tile(good, settings.order + 1)
            covariance = covariance[np.ix_(lagged, lagged)]
        model = solve_mvar(covariance, self._layout.window - settings.order, settings)
        means = map(self._on_all_channels, self._band_means(model, self._measures).values())
        pairs = (each.reshape(len(each), -1).take(self._pairs, axis=1).ravel() for each in means)
        parts = [np.empty(0), *pairs]
        if settings.select_order:
            parts.append(np.array([model.order]))
        if self._whiteness_lags:
            signal = self._window.signal()[good]
            parts.append(np.array([whiteness(model, signal, self._whiteness_lags)]))
        return np.concatenate(parts)

    def reset(self) -> None:
        self._window.reset()

    def _on_all_channels(self, means: Floats) -> Floats:
        if self._good.all():
            return means
        spread = np.zeros((len(means), len(self._good), len(self._good)))
        rows = np.flatnonzero(self._good)
        spread[:, rows[:, None], rows] = means
        return spread
