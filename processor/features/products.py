"""Sums of products between channels at a range of lags."""

import numpy as np

from processor.dsp import simd
from processor.dsp.simd import DOUBLES
from processor.jit import kernel
from streamer.source import Floats, Signal

_STRETCH = 256
"""Samples that go through every pair and lag before the next are read, so that they stay in the cache."""
_PIECE = 4 * _STRETCH
"""Samples that are turned into rows at a time. Whole stretches keep the order in which terms are added."""
_HEIGHT, _WIDTH = 4, 3 * DOUBLES


def with_ones(rows: Floats, origin: Floats | float = 0.0) -> Floats:
    """Return (samples, channels) less ``origin``, and a channel of ones, whose products give the means.

    Measuring from an origin near the signal keeps a DC offset from using up the digits.
    """
    extended = np.empty((len(rows), rows.shape[1] + 1))
    np.subtract(rows, origin, out=extended[:, :-1])
    extended[:, -1] = 1.0
    return extended


def lagged_products(rows: Floats, max_lag: int) -> Floats:
    """Return the sums over t >= max_lag of rows[t, i] * rows[t - lag, j], as (lag, i, j).

    >>> lagged_products(np.array([[1.0], [2.0], [3.0]]), max_lag=1).ravel()
    array([13.,  8.])
    """
    length, n = rows.shape
    padded = np.zeros(length * n + _WIDTH)
    padded[: length * n].reshape(length, n)[:] = rows
    sums = _empty_sums(n, max_lag)
    _add_products(padded, length, n, max_lag, sums)
    return _by_lag(sums)


def signal_products(signal: Signal, max_lag: int) -> Floats:
    """Return :func:`lagged_products` of ``with_ones(signal.T, signal[:, 0])``, with no copy of it all."""
    n, length = len(signal) + 1, signal.shape[1]
    flat, sums = np.zeros((_PIECE + max_lag) * n + _WIDTH), _empty_sums(n, max_lag)
    for start in range(0, length - max_lag, _PIECE):
        count = min(_PIECE + max_lag, length - start)
        _copy_rows(signal, start, count, flat)
        _add_products(flat, count, n, max_lag, sums)
    return _by_lag(sums)


def _empty_sums(n: int, max_lag: int) -> Floats:
    return np.zeros((n + _HEIGHT, (max_lag + 1) * n + _WIDTH))


def _by_lag(sums: Floats) -> Floats:
    n = len(sums) - _HEIGHT
    return np.ascontiguousarray(sums[:n, :-_WIDTH].reshape(n, -1, n)[:, ::-1].transpose(1, 0, 2))


@kernel()
def _copy_rows(signal: Signal, start: int, count: int, flat: Floats) -> None:
    n = len(signal)
    for t in range(count):
        for c in range(n):
            flat[np.uintp(t * (n + 1) + c)] = signal[c, np.uintp(start + t)] - signal[c, 0]
        flat[np.uintp(t * (n + 1) + n)] = 1.0


@kernel(fastmath={"contract"})
def _add_products(flat: Floats, length: int, n: int, max_lag: int, sums: Floats) -> None:
    # A sample's past, at all lags and on all channels, is one stretch of memory. BLAS cannot read overlapping
    # rows like these. Twelve running sums fill the registers; tiles that overhang spill into the margins.
    stride = sums.shape[1]
    for start in range(max_lag, length, _STRETCH):
        for j in range(0, (max_lag + 1) * n, _WIDTH):
            for i in range(0, n, _HEIGHT):
                ax = ay = az = bx = by = bz = cx = cy = cz = dx = dy = dz = simd.splat(0.0, DOUBLES)
                for t in range(start, min(start + _STRETCH, length)):
                    past, now = (t - max_lag) * n + j, t * n + i
                    x, y = simd.load(flat, past, DOUBLES), simd.load(flat, past + DOUBLES, DOUBLES)
                    z = simd.load(flat, past + 2 * DOUBLES, DOUBLES)
                    a, b = flat[np.uintp(now)], flat[np.uintp(now + 1)]
                    c, d = flat[np.uintp(now + 2)], flat[np.uintp(now + 3)]
                    ax, ay, az = ax + a * x, ay + a * y, az + a * z
                    bx, by, bz = bx + b * x, by + b * y, bz + b * z
                    cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
                    dx, dy, dz = dx + d * x, dy + d * y, dz + d * z
                tile = (ax, ay, az, bx, by, bz, cx, cy, cz, dx, dy, dz)
                for cell in range(12):
                    at = (i + cell // 3) * stride + j + cell % 3 * DOUBLES
                    simd.store(sums, at, simd.load(sums, at, DOUBLES) + tile[cell])
