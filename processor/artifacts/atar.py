"""ATAR: shrink each frame's large wavelet packet coefficients (Bajaj et al. 2020)."""

import math
from collections import deque
from statistics import median

import numpy as np

from processor.artifacts import packets
from processor.artifacts.options import AtarOptions
from processor.artifacts.overlap import OverlapAdd
from processor.artifacts.packets import FRAME, N_COEFFICIENTS
from processor.dsp import work_arrays
from processor.dsp.work_arrays import aligned_zeros
from processor.jit import kernel
from streamer.errors import InputError
from streamer.source import Floats, Signal

TYPICAL_SD_UV = 8.0
"""Relative thresholds treat the signal as if a frame's usual SD were this, as is common at rest."""
LEVEL_S = 30.0

_COLUMNS = 64
_QUARTILE_RANKS = (47, 48, 143, 144)
"""Among 192 sorted values, the quartiles lie at positions 47.75 and 143.25."""
_SOFT, _LINEAR, _ELIMINATE = range(3)
_MODES = {"soft": _SOFT, "linear": _LINEAR, "eliminate": _ELIMINATE}


def atar(signal: Signal, sfreq: float, settings: AtarOptions | None = None) -> Signal:
    """Return a (channels, samples) signal in microvolts, cleaned by ATAR.

    With r the interquartile range of a frame's coefficients, the threshold is
    max(k1, k2 exp(-beta 100 r / (2 k2))). ``eliminate`` zeroes the coefficients above it, ``linear`` fades
    them to zero at twice the threshold, and ``soft`` bends those above 0.8 of it so that none passes it.

    Args:
        signal: (channels, samples), in microvolts.
        sfreq: The sampling rate, in hertz.
        settings: The mode and thresholds. None is soft mode, with beta 0.1, k1 10 and k2 100 microvolts.

    Returns:
        (channels, samples), in microvolts, and not shifted in time.

    >>> spike = np.zeros((1, 500))
    >>> spike[0, 250] = 5000.0
    >>> bool(abs(atar(spike, sfreq=250.0)).max() < 500)
    True
    """
    signal = np.asarray(signal, dtype=np.float64)
    if signal.ndim != 2 or not len(signal) or not np.isfinite(signal).all():
        raise InputError(f"signal must be finite, and (channels, samples). Its shape is {signal.shape}.")
    cleaner = Atar(settings or AtarOptions(), len(signal), sfreq)
    return np.concatenate([cleaner(signal), cleaner.flush()], axis=1)


class Atar(OverlapAdd):
    """Applies :func:`atar` to a stream."""

    def __init__(self, settings: AtarOptions, n_channels: int, sfreq: float) -> None:
        self._settings = settings
        self._forward, self._backward = packets.transforms()
        self._network = packets.ranking_network(_QUARTILE_RANKS)
        self._work = aligned_zeros(packets.N_ROWS * _COLUMNS, np.float64).reshape(-1, _COLUMNS)
        self._levels: deque[float] = deque(maxlen=math.ceil(LEVEL_S * sfreq / (FRAME // 2)))
        super().__init__(n_channels, np.hamming(FRAME + 1)[:-1])

    def _artifact(self, frames: Floats) -> Floats:
        settings = self._settings
        rows = frames.reshape(-1, FRAME)
        gains = self._gains(frames).repeat(frames.shape[1]) if settings.relative else np.ones(len(rows))
        artifact = np.empty_like(rows)
        # The kernels are called from here because numba's cache misses edits to a kernel in another file.
        work, ranked = self._work, self._work[N_COEFFICIENTS:-1]
        for start in range(0, len(rows), _COLUMNS):
            part = slice(start, start + _COLUMNS)
            n = len(gains[part])
            work[:FRAME, :n] = rows[part].T
            work[:FRAME, n:] = 0.0
            packets.run_pass(work, *self._forward)
            ranked[:] = work[:N_COEFFICIENTS]
            packets.run_network(ranked, self._network)
            thresholds = _thresholds(
                ranked, gains[part], *map(float, (settings.beta, settings.k1, settings.k2))
            )
            _keep_excess(work[:N_COEFFICIENTS], thresholds, _MODES[settings.mode])
            packets.run_pass(work, *self._backward)
            artifact[part] = work[:FRAME, :n].T
        return artifact.reshape(frames.shape)

    def _gains(self, frames: Floats) -> Floats:
        """Return the recent level over the typical one: the median, over time, of the median channel's SD."""
        gains = np.empty(len(frames))
        for k, sds in enumerate(frames.std(axis=2)):
            level = median(sds[sds >= 1e-6 * sds.max()].tolist())
            self._levels.append(level)
            # Flat channels and stretches are left out: they would make everything else look like an artifact.
            gains[k] = median([past for past in self._levels if past >= 1e-3 * level]) / TYPICAL_SD_UV
        return np.maximum(gains, 1e-100)

    def _restart(self) -> None:
        super()._restart()
        self._levels.clear()


@kernel()
def _thresholds(ranked: Floats, gains: Floats, beta: float, k1: float, k2: float) -> Floats:
    a, b, c, d = _QUARTILE_RANKS
    thresholds = work_arrays.empty(ranked.shape[1], np.float64)
    thresholds[:] = k2
    for k in range(gains.size):
        spread = (3 * ranked[c, k] + ranked[d, k] - ranked[a, k] - 3 * ranked[b, k]) / 4 / gains[k]
        thresholds[k] = gains[k] * max(k1, k2 * math.exp(-beta * 100 * spread / (2 * k2)))
    return thresholds


@kernel(fastmath={"contract", "nnan", "nsz"})
def _keep_excess(coefficients: Floats, thresholds: Floats, mode: int) -> None:
    """Replace each coefficient by what shrinking takes from it."""
    for i in range(len(coefficients)):
        for k in range(thresholds.size):
            value, threshold = coefficients[i, k], thresholds[k]
            size = abs(value)
            knee = 0.8 * threshold if mode == _SOFT else threshold
            # Soft shrinking is a tanh that meets the identity at the knee. It needs 9^(-size / knee), here
            # as a series raised to the 64th power, which vectorises where a call to exp does not.
            s = max(-math.log(9.0) / 64 * size / knee, -0.6)
            decay = 1.0
            for term in range(7, 0, -1):
                decay = 1 + decay * (s * (1 / term))
            for _ in range(6):
                decay *= decay
            soft = threshold * (1 - decay) / (1 + decay)
            linear = max(2 * threshold - size, 0.0)
            kept = soft if mode == _SOFT else linear if mode == _LINEAR else 0.0
            coefficients[i, k] = value - math.copysign(kept, value) if size > knee else 0.0
