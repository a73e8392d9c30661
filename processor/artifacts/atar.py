"""ATAR: shrink each frame's large wavelet packet coefficients (Bajaj et al. 2020)."""

import math
from collections import deque
from functools import cache
from statistics import median

import numpy as np
import pywt
from numpy.typing import NDArray

from processor.artifacts.overlap import Frames, OverlapAdd
from processor.artifacts.settings import AtarSettings
from processor.jit import kernel
from streamer.source import Signal

FRAME = 128
WAVELET = "db3"
TYPICAL_SD_UV = 10.0
"""Relative thresholds treat the signal as if its level were this."""
LEVEL_S = 30.0

_SOFT, _LINEAR, _ELIMINATE = range(3)
_MODES = {"soft": _SOFT, "linear": _LINEAR, "eliminate": _ELIMINATE}


def atar(signal: Signal, sfreq: float, settings: AtarSettings | None = None) -> Signal:
    """Return a (channels, samples) signal in microvolts, cleaned by ATAR.

    With r the interquartile range of a frame's coefficients, the threshold is
    max(k1, k2 exp(-beta 100 r / (2 k2))). ``eliminate`` zeroes the coefficients above it, ``linear`` fades
    them to zero at twice the threshold, and ``soft`` bends those above 0.8 of it so that none passes it.

    >>> spike = np.zeros((1, 500))
    >>> spike[0, 250] = 5000.0
    >>> bool(abs(atar(spike, sfreq=250.0)).max() < 500)
    True
    """
    cleaner = Atar(settings or AtarSettings(), len(signal), sfreq)
    return np.concatenate([cleaner(signal), cleaner.flush()], axis=1)


class Atar(OverlapAdd):
    """:func:`atar` on a stream."""

    def __init__(self, settings: AtarSettings, n_channels: int, sfreq: float) -> None:
        self._settings = settings
        self._analysis, self._synthesis = _packet_matrices()
        self._levels: deque[float] = deque(maxlen=math.ceil(LEVEL_S * sfreq / (FRAME // 2)))
        super().__init__(n_channels, np.hamming(FRAME + 1)[:-1])

    def _artifact(self, frames: Frames) -> Frames:
        settings = self._settings
        coefficients = frames @ self._analysis
        ranked = np.sort(coefficients)
        spread = _quantile(ranked, 0.75) - _quantile(ranked, 0.25)
        gain = self._gains(frames) if settings.relative else 1.0
        thresholds = gain * np.maximum(
            settings.k1, settings.k2 * np.exp(-settings.beta * 100 * (spread / gain) / (2 * settings.k2))
        )
        _keep_excess(coefficients.reshape(thresholds.size, -1), thresholds.ravel(), _MODES[settings.mode])
        return coefficients @ self._synthesis

    def _gains(self, frames: Frames) -> NDArray[np.float64]:
        """Return the recent level over the typical one: the median, over time, of the median channel's SD."""
        gains = np.empty((len(frames), 1))
        for k, sds in enumerate(frames.std(axis=2)):
            level = median(sds[sds >= 1e-6 * sds.max()].tolist())
            self._levels.append(level)
            # Flat channels and stretches are left out: they would make everything else look like an artifact.
            gains[k] = median([past for past in self._levels if past >= 1e-3 * level]) / TYPICAL_SD_UV
        return np.maximum(gains, 1e-100)

    def _restart(self) -> None:
        super()._restart()
        self._levels.clear()


@cache
def _packet_matrices() -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the full-depth packet transform of a frame, and its inverse, as matrices that act on rows."""
    nodes = np.eye(FRAME)[:, None]
    lengths = []
    for _ in range(pywt.dwt_max_level(FRAME, WAVELET)):
        lengths.append(nodes.shape[2])
        nodes = np.concatenate(pywt.dwt(nodes, WAVELET, "symmetric"), axis=1)
    analysis = nodes.reshape(FRAME, -1)
    nodes = np.eye(analysis.shape[1]).reshape(-1, *nodes.shape[1:])
    for length in reversed(lengths):
        nodes = pywt.idwt(*np.split(nodes, 2, axis=1), WAVELET, "symmetric")[:, :, :length]
    return np.ascontiguousarray(analysis), np.ascontiguousarray(nodes[:, 0])


def _quantile(ranked: NDArray[np.float64], share: float) -> NDArray[np.float64]:
    index, fraction = divmod(share * (ranked.shape[-1] - 1), 1)
    return ranked[..., int(index)] * (1 - fraction) + ranked[..., int(index) + 1] * fraction


@kernel()
def _keep_excess(coefficients: NDArray[np.float64], thresholds: NDArray[np.float64], mode: int) -> None:
    """Replace each coefficient by what shrinking takes from it."""
    for k in range(thresholds.size):
        row, threshold = coefficients[k], thresholds[k]
        knee = 0.8 * threshold if mode == _SOFT else threshold
        for i in range(row.size):
            size = abs(row[i])
            if size <= knee:
                kept = size
            elif mode == _SOFT:
                # A tanh that meets the identity at the knee.
                decay = math.exp(-math.log(9.0) * size / knee)
                kept = threshold * (1 - decay) / (1 + decay)
            elif mode == _LINEAR:
                kept = max(2 * threshold - size, 0.0)
            else:
                kept = 0.0
            row[i] -= math.copysign(kept, row[i])
