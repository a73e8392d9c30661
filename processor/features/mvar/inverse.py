"""Invert several small complex matrices at once.

LAPACK takes them one at a time, and at 19 rows spends most of its time outside the arithmetic. Here each lane
of a vector holds a matrix, so one elimination serves them all. Arrays are (row, column, real or imaginary,
lane), but flat, since numba compiles a subroutine anew for each number of dimensions.
"""

from typing import Any

import numpy as np

from processor.dsp import simd, work_arrays
from processor.dsp.simd import DOUBLES
from processor.jit import subroutine
from streamer.source import Floats

PANEL = 4
"""Columns eliminated between two passes over the matrix, whose size must be a multiple of this."""
_COLUMNS = 20
"""Columns whose pivot rows stay in the nearest cache while all other rows pass."""


@subroutine()
def entry(matrices: Floats, index: int) -> tuple[Any, Any]:
    """Return the real and imaginary vectors at row * columns + column."""
    return simd.load(matrices, 2 * index * DOUBLES, DOUBLES), simd.load(
        matrices, (2 * index + 1) * DOUBLES, DOUBLES
    )


@subroutine()
def put(matrices: Floats, index: int, value: tuple[Any, Any]) -> None:
    simd.store(matrices, 2 * index * DOUBLES, value[0])
    simd.store(matrices, (2 * index + 1) * DOUBLES, value[1])


@subroutine(fastmath={"contract"})
def _add_product(z: tuple[Any, Any], a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[Any, Any]:
    return z[0] + a[0] * b[0] - a[1] * b[1], z[1] + a[0] * b[1] + a[1] * b[0]


@subroutine()
def _swap(flat: Floats, first: int, second: int, count: int, stride: int, lane: int) -> None:
    for step in range(count):
        for part in range(2):
            a = np.uintp((2 * (first + step * stride) + part) * DOUBLES + lane)
            b = np.uintp((2 * (second + step * stride) + part) * DOUBLES + lane)
            flat[a], flat[b] = flat[b], flat[a]


@subroutine(fastmath={"contract"})
def _eliminate(panel: Floats, matrices: Floats, n: int, start: int, pivots: Floats) -> None:
    """Turn the columns from ``start`` on, copied to ``panel``, into the factors that eliminate them."""
    zero = simd.splat(0.0, DOUBLES)
    for p in range(PANEL):
        k = start + p
        real, imag = entry(panel, k * PANEL + p)
        # Swaps go lane by lane and are slow, so the diagonal stays unless another is twice its size.
        largest, row = 4 * (real * real + imag * imag), zero + k
        for i in range(k + 1, n):
            real, imag = entry(panel, i * PANEL + p)
            size = real * real + imag * imag
            largest, row = (
                simd.where(largest < size, size, largest),
                simd.where(largest < size, zero + i, row),
            )
        simd.store(pivots, k * DOUBLES, row)
        for lane in range(DOUBLES):
            i = int(pivots[k * DOUBLES + lane])
            if i != k:
                _swap(panel, k * PANEL, i * PANEL, PANEL, 1, lane)
                _swap(matrices, k * n, i * n, n, 1, lane)

        real, imag = entry(panel, k * PANEL + p)
        size = real * real + imag * imag
        scale = 1 / simd.where(size < 1e-100, zero + 1e-100, size)
        reciprocal = real * scale, zero - imag * scale
        put(panel, k * PANEL + p, (zero + 1, zero))
        for j in range(k * PANEL, (k + 1) * PANEL):
            put(panel, j, _add_product((zero, zero), reciprocal, entry(panel, j)))
        for i in range(n):
            if i != k:
                real, imag = entry(panel, i * PANEL + p)
                factor = zero - real, zero - imag
                put(panel, i * PANEL + p, (zero, zero))
                for j in range(PANEL):
                    at = i * PANEL + j
                    put(panel, at, _add_product(entry(panel, at), factor, entry(panel, k * PANEL + j)))


@subroutine(allocates=True, fastmath={"contract"})
def invert(matrices: Floats, n: int, panel: Floats, rows: Floats) -> None:
    """Replace each matrix of ``n`` rows by its inverse, by Gauss-Jordan elimination with threshold pivoting.

    ``panel`` and ``rows`` are each room for ``PANEL`` rows.
    """
    zero, pivots = simd.splat(0.0, DOUBLES), work_arrays.empty(n * DOUBLES, np.float64)
    for start in range(0, n, PANEL):
        for i in range(n):
            for p in range(PANEL):
                put(panel, i * PANEL + p, entry(matrices, i * n + start + p))
        _eliminate(panel, matrices, n, start, pivots)
        for j in range(n):
            for p in range(PANEL):
                put(rows, j * PANEL + p, entry(matrices, (start + p) * n + j))
                put(matrices, (start + p) * n + j, (zero, zero))
        for first in range(0, n, _COLUMNS):
            for i in range(n):
                a, b = entry(panel, i * PANEL), entry(panel, i * PANEL + 1)
                c, d = entry(panel, i * PANEL + 2), entry(panel, i * PANEL + 3)
                for j in range(first, min(first + _COLUMNS, n)):
                    if start <= j < start + PANEL:
                        z = entry(panel, i * PANEL + j - start)
                    else:
                        z = _add_product(entry(matrices, i * n + j), a, entry(rows, j * PANEL))
                        z = _add_product(z, b, entry(rows, j * PANEL + 1))
                        z = _add_product(z, c, entry(rows, j * PANEL + 2))
                        z = _add_product(z, d, entry(rows, j * PANEL + 3))
                    put(matrices, i * n + j, z)
    for k in range(n - 1, -1, -1):
        for lane in range(DOUBLES):
            pivot = int(pivots[k * DOUBLES + lane])
            if pivot != k:
                _swap(matrices, k, pivot, n, n, lane)
