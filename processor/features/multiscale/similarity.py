"""Fuzzy entropy's sums over all pairs of templates, without visiting most of the pairs.

exp(-(p - q)^2) is the overlap of two narrower bells at p and q, which a coarse grid gives to 1e-7. So a sum
over pairs is the overlap of two sums of bells. That serves templates of two samples, which once centred are a
single number.

A centred template of three has three coordinates that add up to zero. Between two templates, two coordinates
therefore move the same way, and the odd one moves furthest: it alone gives the distance. So for each
coordinate we want the bells of all templates that lie below a given one in both of the others. Templates are
ranked along each coordinate and cut into strips. Bells are summed strip by strip, and only pairs that share a
strip are visited.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from processor.dsp import simd, work_arrays
from processor.dsp.work_arrays import aligned_zeros
from processor.jit import kernel, subroutine
from streamer.source import Floats, Indices, Signal

_Singles: TypeAlias = NDArray[np.float32]
_Ranks: TypeAlias = NDArray[np.int32]

_LANES = 16
_GRID_STEP = 0.37
_OVERLAP = _GRID_STEP * 2 / math.sqrt(math.pi)
_DEGREE = 7
_OFFSETS = np.cos(np.linspace(0, np.pi, 33)) / 2
# A bell's height at 16 grid points, as polynomials in its offset from the middle of its cell.
_BELL = aligned_zeros((_DEGREE + 1) * _LANES, np.float32)
_BELL[:] = np.polyfit(
    _OFFSETS, np.exp(-2 * (_GRID_STEP * (np.arange(_LANES) - 7.5 - _OFFSETS[:, None])) ** 2), _DEGREE
).ravel()


def similarity_sums(signal: Signal, tolerance: float) -> Floats:
    """Return the sums of exp(-d^2 / tolerance) over pairs of centred templates of 2 and of 3 samples.

    ``signal`` is (channels, samples) in SDs, and the result (2, channels).
    """
    bits = signal.shape[1].bit_length()
    scale = 2.0 ** (58 - bits - bits // 2)
    strip = _LANES * max(2, round(signal.shape[1] ** (1 / 3) / 4))
    sums = np.empty((2, len(signal)))
    # A few channels at a time, so that their keys are still in the cache once sorted.
    group = max(1, 2**14 // signal.shape[1])
    for first in range(0, len(signal), group):
        part = signal[first : first + group]
        keys, steps = np.empty((len(part), 3, part.shape[1] - 2), np.int64), np.empty(part.shape[1], np.int64)
        _coordinates(part, scale / (3 * math.sqrt(tolerance)), bits, steps, keys)
        keys.sort()
        sums[0, first : first + group] = _sum_of_two(part, 1 / (2 * math.sqrt(tolerance)), _BELL)
        sums[1, first : first + group] = _sum_of_three(keys, bits, 1 / scale, strip, _BELL)
    return sums


@subroutine(fastmath={"contract"})
def _bell(polynomials: _Singles, offset: float) -> Any:
    heights = simd.load(polynomials, 0, _LANES)
    for power in range(1, _DEGREE + 1):
        heights = heights * offset + simd.load(polynomials, power * _LANES, _LANES)
    return heights


@kernel(fastmath=True)
def _sum_of_two(signal: Signal, scale: float, polynomials: _Singles) -> Floats:
    n = signal.shape[1] - 2
    sums, places = work_arrays.empty(len(signal), np.float64), work_arrays.empty(n, np.float64)
    cells, offsets = work_arrays.empty(n, np.int32), work_arrays.empty(n, np.float32)
    for c in range(len(signal)):
        low = high = 0
        for t in range(n):
            places[t] = (signal[c, t + 1] - signal[c, t]) * (scale / _GRID_STEP)
            low, high = min(low, int(places[t]) - 1), max(high, int(places[t]) + 1)
        by_cell = work_arrays.zeros((high - low + 2) * _LANES, np.float64)
        for t in range(n):
            place = places[t] - low
            cells[t], offsets[t] = np.int32(place), place - np.int32(place) - 0.5
        for t in range(n):
            at, bell = cells[t] * _LANES, _bell(polynomials, offsets[t])
            simd.store(by_cell, at, simd.load(by_cell, at, _LANES) + simd.convert(bell, np.float64))
        curve = work_arrays.zeros(high - low + _LANES, np.float64)
        for cell in range(high - low + 1):
            simd.store(
                curve, cell, simd.load(curve, cell, _LANES) + simd.load(by_cell, cell * _LANES, _LANES)
            )
        overlap = 0.0
        for height in curve:
            overlap += height * height
        sums[c] = (overlap * _OVERLAP - n) / 2
    return sums


@kernel()
def _coordinates(signal: Signal, scale: float, bits: int, steps: Indices, keys: Indices) -> None:
    """Fill ``keys`` of (channel, coordinate, template) with whole numbers above the template's index.

    The three add up to exactly zero. The last counts indices backwards, so that even among equal templates
    exactly one coordinate is the odd one.
    """
    n = signal.shape[1] - 2
    for c in range(len(signal)):
        for t in range(n + 1):
            steps[t] = (signal[c, t + 1] - signal[c, t]) * scale
        for t in range(n):
            keys[c, 0, t] = -(2 * steps[t] + steps[t + 1]) << bits | t
            keys[c, 1, t] = (steps[t] - steps[t + 1]) << bits | t
            keys[c, 2, t] = (steps[t] + 2 * steps[t + 1]) << bits | (n - 1 - t)


@kernel()
def _sum_of_three(keys: Indices, bits: int, unit: float, strip: int, polynomials: _Singles) -> Floats:
    n = keys.shape[2]
    sums = work_arrays.zeros(len(keys), np.float64)
    order, strips, ranks = (
        work_arrays.empty((3, n), np.uint32),
        work_arrays.empty((3, n), np.int32),
        work_arrays.empty((3, n), np.int32),
    )
    values, strip_of = work_arrays.empty((3, n), np.float64), work_arrays.empty(n, np.int32)
    for rank in range(n):
        strip_of[rank] = rank // strip
    for c in range(len(keys)):
        for k in range(3):
            for rank in range(n):
                index = keys[c, k, rank] & (1 << bits) - 1
                order[k, rank] = n - 1 - index if k == 2 else index
            for rank in range(n):
                t = order[k, rank]
                strips[k, t], ranks[k, t], values[k, t] = (
                    strip_of[rank],
                    rank,
                    (keys[c, k, rank] >> bits) * unit,
                )
        for odd in range(3):
            swept, other = (odd + 1) % 3, (odd + 2) % 3
            low, high = values[odd, order[odd, 0]], values[odd, order[odd, n - 1]]
            sums[c] += _across_strips(order[swept], strips[other], values[odd], low, high, strip, polynomials)
            sums[c] += _within_strips(
                order[swept], ranks[other], strips[odd], values[odd], values[other], strip
            )
    return sums


@subroutine(allocates=True, fastmath={"contract"})
def _across_strips(
    order: NDArray[np.uint32],
    strips: _Ranks,
    values: Floats,
    low: float,
    high: float,
    strip: int,
    polynomials: _Singles,
) -> float:
    """Sum over pairs of which one lies in an earlier strip both of ``order`` and of ``strips``."""
    n_strips = -(-order.size // strip)
    width = (int((high - low) * (1 / _GRID_STEP)) // _LANES + 2) * _LANES
    below = work_arrays.zeros(2 * n_strips * width + _LANES, np.float32)
    joining = below[n_strips * width :]
    cells, offsets = work_arrays.empty(strip, np.intp), work_arrays.empty(strip, np.float32)
    nothing, overlap = simd.splat(np.float32(0), _LANES), 0.0
    for first in range(0, order.size, strip):
        size, earliest = min(strip, order.size - first), n_strips
        for i in range(size):
            t = order[np.uintp(first + i)]
            place = (values[t] - low) * (1 / _GRID_STEP)
            cells[i], offsets[i] = strips[t] * width + int(place), place - int(place) - 0.5
            earliest = min(earliest, strips[t])
        summed = nothing
        for i in range(size):
            at, bell = cells[i], _bell(polynomials, offsets[i])
            summed += bell * simd.load(below, at, _LANES)
            simd.store(joining, at, simd.load(joining, at, _LANES) + bell)
        overlap += simd.total(summed)
        for lane in range(0, width, _LANES):
            running = nothing
            for at in range(earliest * width + lane, n_strips * width, width):
                simd.store(below, at, simd.load(below, at, _LANES) + running)
                running += simd.load(joining, at, _LANES)
                simd.store(joining, at, nothing)
    return overlap * _OVERLAP


@subroutine(allocates=True, fastmath={"contract"})
def _within_strips(
    order: NDArray[np.uint32], other_ranks: _Ranks, odd_strips: _Ranks, odd: Floats, other: Floats, strip: int
) -> float:
    """Sum over the pairs in one strip of ``order`` that no other sum reaches.

    Where the other coordinate rises with ``order``, the odd one gives the distance. Where the odd one rises
    instead, the other gives it, unless the pair shares a strip of the odd one too and is visited there.
    """
    ranks, strips = work_arrays.empty(strip + _LANES, np.int32), work_arrays.empty(strip + _LANES, np.int32)
    odds, others = (
        work_arrays.empty(strip + _LANES, np.float32),
        work_arrays.empty(strip + _LANES, np.float32),
    )
    similarity = 0.0
    for first in range(0, order.size, strip):
        size = min(strip, order.size - first)
        for i in range(size):
            t = order[np.uintp(first + i)]
            ranks[i], strips[i], odds[i], others[i] = other_ranks[t], odd_strips[t], odd[t] / 4, other[t] / 4
        # Beyond the strip, a rank and a strip of 0 lie above none.
        for whole in (ranks, strips):
            simd.store(whole, size, simd.splat(np.int32(0), _LANES))
        for real in (odds, others):
            simd.store(real, size, simd.splat(np.float32(0), _LANES))
        summed = simd.splat(np.float32(0), _LANES)
        for ahead in range(1, size, _LANES):
            for i in range(size - ahead):
                j = i + ahead
                quarter = simd.where(
                    strips[i] < simd.load(strips, j, _LANES), simd.load(others, j, _LANES) - others[i], 2
                )
                quarter = simd.where(
                    ranks[i] < simd.load(ranks, j, _LANES), simd.load(odds, j, _LANES) - odds[i], quarter
                )
                # exp(-16 s) is exp(-s) squared four times. Where the series for exp(-s) is poor, or s is
                # capped, the 16th power is too small to matter.
                s = quarter * quarter
                s = simd.where(s < 1.5, s, 1.5)
                e = 1 + s * (-1 + s * (1 / 2 + s * (-1 / 6 + s * (1 / 24 + s * (-1 / 120)))))
                e *= e
                e *= e
                e *= e
                summed += e * e
        similarity += simd.total(summed)
    return similarity
