"""Medians of small arrays, where ``np.median`` spends ten times as long outside the sorting as in it."""

from functools import cache

import numpy as np

from processor.jit import kernel
from streamer.source import Floats, Indices


def median(values: Floats) -> float:
    """Return ``np.median(values)``, to the bit, for values with no NaN.

    >>> median(np.array([[4.0, 1.0], [2.0, 9.0]]))
    3.0
    """
    ordered, n = values.flatten(), values.size
    ordered.sort()
    return float(ordered.item((n - 1) // 2) + ordered.item(n // 2)) / 2


def median_row(values: Floats) -> Floats:
    """Return ``np.median(values, axis=0)``, to the bit, for (rows, columns) with no NaN.

    >>> median_row(np.array([[4.0, 1.0], [2.0, 9.0]]))
    array([3., 5.])
    """
    ordered, n = np.array(values, np.float64, order="C"), len(values)
    _exchange_rows(ordered, sorting_network(n))
    return np.asarray(ordered[n // 2] if n % 2 else (ordered[n // 2 - 1] + ordered[n // 2]) / 2)


@cache
def sorting_network(n: int) -> Indices:
    """Return the pairs of places that Batcher's odd-even merge sort compares, in order."""
    pairs = [
        (low, low + gap)
        for run in (2**power for power in range((n - 1).bit_length()))
        for gap in (run >> shift for shift in range(run.bit_length()))
        for first in range(gap % run, n - gap, 2 * gap)
        for low in range(first, min(first + gap, n - gap))
        if low // (2 * run) == (low + gap) // (2 * run)
    ]
    return np.array(pairs, np.intp).reshape(-1, 2)


@kernel()
def _exchange_rows(values: Floats, pairs: Indices) -> None:
    # Every column goes through the same comparisons, so a vector of columns is sorted at once.
    for pair in range(len(pairs)):
        low, high = values[pairs[pair, 0]], values[pairs[pair, 1]]
        for t in range(low.size):
            a, b = low[t], high[t]
            low[t], high[t] = a if a < b else b, b if a < b else a
