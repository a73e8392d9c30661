"""Detrended fluctuation analysis and fractal dimensions. Each takes (channels, samples)."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from processor.dsp import simd, work_arrays
from processor.features.multiscale.arrays import (
    LANES,
    NOTHING,
    PerChannel,
    as_signal,
    ratio,
    side_by_side,
    standardise,
)
from processor.jit import kernel
from streamer.source import Floats, Mask, Signal

MIN_DFA_SAMPLES = 58
"""The fewest samples that give two box sizes."""
HIGUCHI_STEPS = 10

_PER_STEP = tuple(1 / k for k in range(1, HIGUCHI_STEPS + 1))


def dfa(signal: Signal) -> PerChannel:
    """Return the scaling exponent of the detrended fluctuation (Peng et al. 1994).

    Boxes grow by a factor of 1.2 from 4 samples to a tenth of the signal. White noise gives about 0.5,
    a random walk 1.5, and a flat channel 0.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), without unit.

    >>> dfa(np.random.default_rng(0).normal(size=(1, 20_000))).round(1)
    array([0.5])
    """
    signal = as_signal(signal, at_least=MIN_DFA_SAMPLES)
    sizes = _box_sizes(signal.shape[1])
    variances = _residual_variances(standardise(signal), np.array(sizes, np.int64))[:, : len(signal)]
    return _log_slope(sizes, variances.T, flat=0.0) / 2


def higuchi_fd(signal: Signal) -> PerChannel:
    """Return how fast the curve's length falls as it is measured in steps of 1 to 10 (Higuchi 1988).

    A straight or flat line gives 1, and white noise 2.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), without unit.

    >>> higuchi_fd(np.arange(100.0)[None]).round(6)
    array([1.])
    """
    lengths = _curve_lengths(as_signal(signal, at_least=2 * HIGUCHI_STEPS))[:, : len(signal)].T
    return _log_slope(_PER_STEP, lengths, flat=1.0)


def katz_fd(signal: Signal) -> PerChannel:
    """Return log(n) / log(d / a) (Katz 1988), which is 1 for a straight or flat line.

    Of the n steps, a is the mean size, and d the greatest distance from the first sample. d / a is taken
    as at least 1.1, since the formula has a pole at 1 that a two-valued signal can reach.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), without unit.

    >>> katz_fd(np.arange(100.0)[None])
    array([1.])
    """
    signal = as_signal(signal, at_least=3)
    reach = ratio(*_extent_and_step(signal))
    return np.where(reach > 0, np.log(signal.shape[1] - 1) / np.log(np.maximum(reach, 1.1)), 1.0)


def petrosian_fd(signal: Signal) -> PerChannel:
    """Return log(n) / (log(n) + log(n / (n + 0.4 t))) for n samples with t turns (Petrosian 1995).

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), without unit.

    >>> petrosian_fd(np.arange(100.0)[None])
    array([1.])
    """
    signal = as_signal(signal, at_least=3)
    n = signal.shape[1]
    turns = _count_turns(signal)
    return np.asarray(np.log(n) / (np.log(n) + np.log(n / (n + 0.4 * turns))))


@lru_cache(maxsize=16)
def _box_sizes(n_samples: int) -> tuple[int, ...]:
    n_sizes = int(math.log(0.1 * n_samples / 4, 1.2)) + 1
    return tuple(sorted(set((4 * 1.2 ** np.arange(n_sizes)).astype(np.int64).tolist())))


def _log_slope(x: tuple[float, ...], y: Floats, flat: float) -> PerChannel:
    """Fit log y against log x in each row, leaving out the points where y is zero but for rounding."""
    if y.min() > max(1e-20 * y.max(), NOTHING):
        centred, spread = _all_used(x, len(y))
        return np.asarray(np.vecdot(centred, np.log(y)) / spread)
    used = y > np.maximum(1e-20 * y.max(axis=1, keepdims=True), NOTHING)
    centred, spread = _centred_logarithms(x, used)
    slope = ratio(np.vecdot(centred, np.log(np.maximum(y, NOTHING))), spread)
    return np.where(used.sum(axis=1) > 1, slope, flat)


def _centred_logarithms(x: tuple[float, ...], used: Mask) -> tuple[Floats, Floats]:
    """Return each row's ``used`` logarithms less their mean, and the sum of their squares."""
    log_x = used * np.log(x)
    centred = used * (log_x - ratio(log_x.sum(axis=1), used.sum(axis=1))[:, None])
    return centred, np.vecdot(centred, centred)


@lru_cache(maxsize=16)
def _all_used(x: tuple[float, ...], n_rows: int) -> tuple[Floats, Floats]:
    return _centred_logarithms(x, np.ones((len(x), n_rows), bool).T)


@kernel(fastmath={"contract"})
def _residual_variances(signal: Signal, sizes: NDArray[np.int64]) -> Floats:
    n, length = signal.shape
    width, zero = -(-n // LANES) * LANES, simd.splat(0.0, LANES)
    variances, walk = (
        work_arrays.empty((sizes.size, width), np.float64),
        work_arrays.empty((length + 1) * LANES, np.float64),
    )
    for first in range(0, n, LANES):
        side_by_side(signal, first, walk)
        position = zero
        for t in range(length):
            position += simd.load(walk, t * LANES, LANES)
            simd.store(walk, t * LANES, position)
        for k, size in enumerate(sizes):
            n_boxes, per_spread, residual = length // size, 12 / (size * (size * size - 1)), zero
            for start in range(0, n_boxes * size, size):
                origin, level, moment, energy = simd.load(walk, start * LANES, LANES), zero, zero, zero
                for t in range(start + 1, start + size):
                    y = simd.load(walk, t * LANES, LANES) - origin
                    level += y
                    moment += level
                    energy += y * y
                # Summing the running sums weights each sample by the time left in its box.
                slope = moment - level * ((size + 1) / 2)
                residual += energy - level * level * (1 / size) - slope * slope * per_spread
            simd.store(variances, k * width + first, residual / (n_boxes * size))
    return variances


@kernel(fastmath={"contract"})
def _curve_lengths(signal: Signal) -> Floats:
    n, length = signal.shape
    width, zero = -(-n // LANES) * LANES, simd.splat(0.0, LANES)
    lengths, x = (
        work_arrays.empty((HIGUCHI_STEPS, width), np.float64),
        work_arrays.empty((length + 1) * LANES, np.float64),
    )
    for first in range(0, n, LANES):
        side_by_side(signal, first, x)
        for k in range(1, HIGUCHI_STEPS + 1):
            mean_steps = zero
            for start in range(k):
                previous, total = simd.load(x, start * LANES, LANES), zero
                for t in range(start + k, length, k):
                    now = simd.load(x, t * LANES, LANES)
                    total += simd.magnitude(now - previous)
                    previous = now
                mean_steps += total / ((length - 1 - start) // k)
            simd.store(lengths, (k - 1) * width + first, mean_steps * ((length - 1) / (k * k * k)))
    return lengths


@kernel(fastmath=True)
def _extent_and_step(signal: Signal) -> Floats:
    found = work_arrays.empty((2, len(signal)), np.float64)
    for c in range(len(signal)):
        x, extent, path = signal[c], 0.0, 0.0
        for t in range(x.size - 1):
            extent = max(extent, abs(x[t + 1] - x[0]))
            path += abs(x[t + 1] - x[t])
        found[0, c], found[1, c] = extent, path / (x.size - 1)
    return found


@kernel()
def _count_turns(signal: Signal) -> Floats:
    counts = work_arrays.empty(len(signal), np.float64)
    for c in range(len(signal)):
        x, turns = signal[c], 0
        for t in range(x.size - 2):
            turns += (x[t + 1] < x[t]) != (x[t + 2] < x[t + 1])
        counts[c] = turns
    return counts
