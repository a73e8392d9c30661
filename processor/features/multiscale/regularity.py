"""Sample and fuzzy entropy: how often stretches that are alike for two samples stay alike for a third."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from processor.dsp import simd
from processor.features.multiscale.arrays import PerChannel, as_signal, standardise
from processor.features.multiscale.similarity import similarity_sums
from processor.jit import kernel
from streamer.source import Indices, Signal

TOLERANCE = 0.2

_LANES = 4 * simd.DOUBLES
"""Ranks of 16 bits that fill a register. Comparisons of a longer vector compile to far slower code."""


def sample_entropy(signal: Signal) -> PerChannel:
    """Return -ln(A / B) for each channel of a (channels, samples) signal (Richman and Moorman 2000).

    B counts the pairs of 2-sample templates that differ by less than 0.2 SD throughout, and A those that
    still do at a third sample. A flat channel gives 0. With no such pair, the result is the largest that
    one pair could give: the logarithm of the number of pairs.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), in nats.

    >>> sample_entropy(np.tile([0.0, 1.0, 5.0], 100)[None])
    array([0.])
    """
    signal = standardise(as_signal(signal, at_least=4))
    n = signal.shape[1] - 2
    # Each sample as a whole number above its own index, since NumPy sorts far faster than it finds an order.
    bits = signal.shape[1].bit_length()
    scale = 2.0 ** (61 - bits - bits // 2)
    _number(signal, scale, bits, keys := np.empty(signal.shape, np.int64))
    keys.sort()
    dtype = np.int16 if bits < 15 else np.int32
    ranks = np.zeros((6, signal.shape[1] + 2 * _LANES), dtype)
    ranks[0] = np.arange(ranks.shape[1])
    two, three = counts = np.zeros((2, len(signal)), np.int64)
    _count_matches(keys, bits, math.ceil(TOLERANCE * scale), ranks, counts)
    return np.where(three > 0, np.log(np.maximum(two, 1) / np.maximum(three, 1)), math.log(n * (n - 1) / 2))


def fuzzy_entropy(signal: Signal) -> PerChannel:
    """Return ln(S2 / S3) for each channel of a (channels, samples) signal (Chen et al. 2007).

    Sm is the mean of exp(-d^2 / 0.2) over pairs of m-sample templates, where d is the largest difference,
    in SDs of the channel, once each template's own mean is removed. A flat channel gives 0. The result
    is within about 1e-6 of a direct sum in double precision.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), in nats.

    >>> bool(abs(fuzzy_entropy(np.arange(100.0)[None])) < 1e-6)
    True
    """
    signal = standardise(as_signal(signal, at_least=8))
    two, three = similarity_sums(signal, TOLERANCE)
    floor = 1e-6
    return np.where(signal.any(axis=1), np.log(np.maximum(two, floor) / np.maximum(three, floor)), 0.0)


@kernel()
def _number(signal: Signal, scale: float, bits: int, keys: Indices) -> None:
    for c in range(len(signal)):
        for t in range(signal.shape[1]):
            keys[c, t] = np.int64(signal[c, t] * scale) << bits | t


@kernel()
def _count_matches(keys: Indices, bits: int, tolerance: int, work: NDArray[Any], counts: Indices) -> None:
    """Add to ``counts`` of (2 or 3 samples, channel). ``work`` has a row that counts up, and five spare."""
    # The samples near a given one have a range of ranks, so small integers stand in for them. In the order of
    # their first samples, a template's candidates are a short run just after it: a ninth of all pairs.
    n, index = keys.shape[1], np.uintp((1 << bits) - 1)
    places, ranks, low, high, second, third = work[0], work[1], work[2], work[3], work[4], work[5]
    ranks[n] = ranks[n + 1] = n
    nothing, least = simd.load(places, 0, _LANES) * 0, -1 << 8 * work.itemsize - 1
    for c in range(len(keys)):
        row, end = keys[c], 0
        for i in range(n + 1):
            low[i] = 0
        for i in range(n):
            ranks[np.uintp(row[i]) & index] = i
            limit = (row[i] >> bits) + tolerance
            while end < n and row[np.uintp(end)] >> bits < limit:
                end += 1
            high[i] = end
            low[np.uintp(end)] = i + 1
        lowest = 0
        for i in range(n):
            low[i] = lowest = max(lowest, int(low[i]))
            t = np.intp(np.uintp(row[i]) & index)
            # The last two samples start no template. A rank of n matches nothing.
            second[i], third[i] = ranks[np.uintp(t + 1 + (t == n - 2))], ranks[np.uintp(t + 2)]
        two = three = nothing
        added = 0
        for i in range(n):
            if second[i] < n:
                # Differences wrap around, so one comparison tests both ends of a range that is moved to
                # start at the least number.
                a, b, stop = np.uintp(second[i]), np.uintp(third[i]), high[i]
                from_a, from_b = low[a] + least, low[b] + least
                span_a, span_b = high[a] - from_a, high[b] - from_b
                for first in range(i + 1, stop, 2 * _LANES):
                    for j in (first, first + _LANES):
                        match = (simd.load(second, j, _LANES) - from_a < span_a) & (
                            simd.load(places, j, _LANES) < stop
                        )
                        two = simd.where(match, two + 1, two)
                        match &= simd.load(third, j, _LANES) - from_b < span_b
                        three = simd.where(match, three + 1, three)
                    added += 2
            if added >= 2**14 or i == n - 1:
                counts[0, c] += simd.total(simd.convert(two, np.int64))
                counts[1, c] += simd.total(simd.convert(three, np.int64))
                two = three = nothing
                added = 0
