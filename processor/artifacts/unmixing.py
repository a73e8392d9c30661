"""Independent components, and the calibration stretch on which a stream's are fitted."""

import math
import warnings
from abc import abstractmethod

import numpy as np
from msgspec import Struct
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning

from processor.artifacts.cleaner import Cleaner, RemovedComponent
from streamer.source import Floats, Signal

MIN_FIT_S = 3.0
MIN_FIT_SAMPLES = 64
MAX_FIT_SAMPLES = 16_384
MAX_COMPONENTS = 32

_ITERATIONS = 100
_SHOWN_HZ = 45.0


class Components(Struct, frozen=True):
    """An ICA: ``unmixing @ signal`` gives sources of unit variance, and ``mixing @ sources`` the signal."""

    unmixing: Floats
    mixing: Floats


def fit_components(signal: Signal) -> Components:
    """Return the independent components of a (channels, samples) signal, by FastICA (Hyvarinen 1999).

    There are as many as the signal's rank, which an average reference or a flat channel lowers, but at most
    32 and at most sqrt(samples / 5). The same signal always gives the same components.

    >>> sources = np.random.default_rng(0).laplace(size=(2, 2000))
    >>> fit_components(np.array([[1, 1], [1, -2], [-2, 1]]) @ sources).unmixing.shape
    (2, 3)
    """
    centred = signal[:, :: math.ceil(signal.shape[1] / MAX_FIT_SAMPLES)]
    centred = centred - centred.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(centred @ centred.T / centred.shape[1])
    rank = int(np.count_nonzero(variances > 1e-8 * variances[-1]))
    n = min(rank, MAX_COMPONENTS, math.isqrt(centred.shape[1] // 5))
    sds, axes = np.sqrt(variances[::-1][:n]), axes[:, ::-1][:, :n]
    # LAPACK builds differ in the signs of eigenvectors, and FastICA's starting point would with them.
    axes = axes * np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(n)])
    whitening = (axes / sds).T
    rotation = np.eye(n)
    if n > 1:
        with warnings.catch_warnings():
            # Nearly Gaussian components never settle. Artifacts are far from Gaussian, and settle first.
            warnings.simplefilter("ignore", ConvergenceWarning)
            ica = FastICA(whiten=False, w_init=rotation, max_iter=_ITERATIONS, tol=1e-4)
            rotation = ica.fit((whitening @ centred).T).components_
    return Components(rotation @ whitening, (axes * sds) @ rotation.T)


def spectra(sources: Floats, sfreq: float) -> tuple[Floats, float]:
    """Return Welch's estimate for each row, in steps of about 1 Hz from 0, and that step."""
    size = min(max(round(sfreq), 2), sources.shape[1])
    pieces = np.lib.stride_tricks.sliding_window_view(sources, size, axis=1)[:, :: max(size // 2, 1)]
    taper = np.hanning(size + 1)[:-1]
    bins = np.fft.rfft((pieces - pieces.mean(axis=2, keepdims=True)) * taper)
    return (np.abs(bins) ** 2).mean(axis=1) * 2 / (sfreq * (taper @ taper)), sfreq / size


def describe_components(
    components: Components, sources: Floats, reasons: dict[int, str], sfreq: float
) -> tuple[RemovedComponent, ...]:
    """Return some components for people to see, the strongest first. Each has its largest weight above 0."""
    found = []
    for k, reason in reasons.items():
        pattern = components.mixing[:, k]
        density, step_hz = spectra(sources[k : k + 1] * (peak := pattern[np.abs(pattern).argmax()]), sfreq)
        shown = density[0, : round(_SHOWN_HZ / step_hz) + 1]
        found.append(RemovedComponent(reason, (pattern * np.sign(peak)).tolist(), step_hz, shown.tolist()))
    return tuple(sorted(found, key=lambda each: -max(each.pattern_uv)))


class CalibratedCleaner(Cleaner):
    """A cleaner that holds the opening stretch back, fits on it, and releases it cleaned like the rest.

    A flush before then fits on what there is, and calibration carries on in the next stretch. If the opening
    was flat, samples pass unchanged until a later stretch of the same length can be fitted.
    """

    def __init__(self, cleaner: Cleaner, n_channels: int, n_calibration: int, sfreq: float) -> None:
        self._cleaner = cleaner
        self._sfreq = sfreq
        self.delay = cleaner.delay
        self._pool: Signal | None = np.empty((n_channels, n_calibration))
        self._n_pooled = 0
        self._held_from: int | None = 0
        """Where, in the pool, the samples not yet passed on begin. None once the opening is over."""
        self._wait = n_calibration

    @abstractmethod
    def _fit(self, signal: Signal) -> None:
        """Set the cleaner up from a signal with no flat stretch."""

    def __call__(self, block: Signal) -> Signal:
        released = [block[:, :0]]
        while self._pool is not None and block.shape[1]:
            pool = self._pool
            piece, block = np.split(block, [pool.shape[1] - self._n_pooled], axis=1)
            pool[:, self._n_pooled : self._n_pooled + piece.shape[1]] = piece
            self._n_pooled += piece.shape[1]
            if self._held_from is None:
                released.append(self._cleaner(piece))
            if self._n_pooled == pool.shape[1]:
                if self._try_fit(pool):
                    self._pool = None
                if self._held_from is not None:
                    released.append(self._cleaner(pool[:, self._held_from :]))
                self._n_pooled, self._held_from = 0, None
        return np.concatenate([*released, self._cleaner(block)], axis=1)

    def needed(self, n_out: int) -> int:
        return max(self._wait, self._cleaner.needed(n_out)) if n_out > 0 else 0

    def flush(self) -> Signal:
        self._wait = 0
        if self._pool is None or self._held_from is None:
            return self._cleaner.flush()
        held = self._pool[:, self._held_from : self._n_pooled]
        if held.size:
            self._try_fit(self._pool[:, : self._n_pooled])
        self._held_from = self._n_pooled
        self._wait = self._pool.shape[1] - self._n_pooled
        return np.concatenate([self._cleaner(held), self._cleaner.flush()], axis=1)

    def _try_fit(self, signal: Signal) -> bool:
        pieces = np.array_split(signal, max(1, int(signal.shape[1] / max(self._sfreq / 2, 8))), axis=1)
        levels = np.array([np.ptp(piece, axis=1).mean() for piece in pieces])
        # The seventh loudest half second sets the scale, so that one huge artifact does not.
        floor = max(1e-3 * np.sort(levels)[-7:][0], 1e-9)
        live = [piece for piece, level in zip(pieces, levels, strict=True) if level > floor]
        if sum(piece.shape[1] for piece in live) < max(MIN_FIT_S * self._sfreq, MIN_FIT_SAMPLES):
            return False
        self._fit(np.concatenate(live, axis=1))
        return True
