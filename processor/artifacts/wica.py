"""wICA: remove only the large wavelet coefficients of each component (Castellanos and Makarov 2006)."""

import math

import numpy as np
import pywt

from processor.artifacts.options import WicaOptions
from processor.artifacts.overlap import OverlapAdd
from processor.artifacts.unmixing import CalibratedCleaner, Components, describe_components, fit_components
from streamer.source import Floats, Signal

WAVELET = "sym4"
MAD_PER_SD = 0.6745
SHOWN_SHARE = 0.2


class Wica(CalibratedCleaner):
    """Wavelet-enhanced ICA. Unlike plain ICA, it keeps the brain signal in an artifact's component."""

    def __init__(self, settings: WicaOptions, n_channels: int, sfreq: float) -> None:
        n_calibration = settings.calibration_samples(n_channels, sfreq)
        self._thresholding = _Thresholding(settings.threshold, n_channels, sfreq)
        super().__init__(self._thresholding, n_channels, n_calibration, sfreq)

    def _fit(self, signal: Signal) -> None:
        components = self._thresholding.fit(signal)
        sources = components.unmixing @ signal
        shares = self._thresholding.large_shares(sources)
        reasons = {
            k: f"Only its large wavelet coefficients are removed: {shares[k]:.0%} of its power at the start."
            for k in np.flatnonzero(shares >= SHOWN_SHARE).tolist()
        }
        self.removed = describe_components(components, sources, reasons, self._sfreq)


class _Thresholding(OverlapAdd):
    """Removes large wavelet coefficients, in frames of about a second and octaves down to about 4 Hz."""

    def __init__(self, threshold: float, n_channels: int, sfreq: float) -> None:
        octaves = max(5, round(math.log2(sfreq)))
        super().__init__(n_channels, np.hanning(2**octaves + 1)[:-1])
        self._levels = octaves - 3
        self._threshold = threshold
        self._components: Components | None = None

    def fit(self, signal: Signal) -> Components:
        self._components = fit_components(signal)
        sources = self._components.unmixing @ signal
        self._baseline = np.median(sources, axis=1, keepdims=True)
        # EEG is far from white, so each scale has its own noise level.
        self._limits = [
            self._threshold * np.median(np.abs(scale), axis=1, keepdims=True) / MAD_PER_SD
            for scale in self._scales(sources)
        ]
        return self._components

    def large_shares(self, sources: Floats) -> Floats:
        """Return the share of each source's power that lies over the limits."""
        scales = self._scales(sources)
        large = sum(
            (s**2 * (np.abs(s) > limit)).sum(axis=1) for s, limit in zip(scales, self._limits, strict=True)
        )
        return np.asarray(large / sum((scale**2).sum(axis=1) for scale in scales))

    def _artifact(self, frames: Floats) -> Floats:
        if self._components is None:
            return np.zeros_like(frames)
        scales = self._scales(self._components.unmixing @ frames)
        large = [scale * (np.abs(scale) > limit) for scale, limit in zip(scales, self._limits, strict=True)]
        return np.asarray(self._components.mixing @ pywt.waverec(large, WAVELET, "symmetric"))

    def _scales(self, sources: Floats) -> list[Floats]:
        return list(pywt.wavedec(sources - self._baseline, WAVELET, "symmetric", self._levels))
