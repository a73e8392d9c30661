"""The db3 wavelet packet transform of many 128-sample frames at once, and the ranking of its coefficients.

A frame is too short for its own loops to vectorise. So a work array holds a frame per column, and each
operation is a fixed list of steps on whole rows, worked out once in Python.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import pywt
from numpy.typing import NDArray

from processor.dsp.median import sorting_network
from processor.jit import kernel
from streamer.source import Floats

FRAME = 128
N_COEFFICIENTS = 192
"""Four levels, with symmetric extension, give 16 packets of 12."""
N_ROWS = 2 * N_COEFFICIENTS + 1
"""Levels alternate between the two halves of the work array. The last row takes spare outputs."""


class Pass(NamedTuple):
    """A transform as (n, 8) ``steps``, each of six rows to read and two to write, with (2, 6) ``weights``."""

    steps: NDArray[np.intp]
    weights: Floats


@cache
def transforms() -> tuple[Pass, Pass]:
    """Return the passes that turn the first rows from samples into coefficients, and back."""
    wavelet = pywt.Wavelet("db3")
    forward: list[list[int]] = []
    backward: list[list[int]] = []
    length = FRAME
    for level in range(pywt.dwt_max_level(FRAME, wavelet)):
        half = (length + 5) // 2
        parents, children = (N_COEFFICIENTS, 0) if level % 2 else (0, N_COEFFICIENTS)
        for node in range(2**level):
            parent = parents + node * length + np.arange(length)
            low = children + 2 * node * half + np.arange(half)
            high = low + half
            extended = np.pad(parent, (4, 5), mode="symmetric")
            forward += [[*extended[2 * i : 2 * i + 6], low[i], high[i]] for i in range(half)]
            rebuilt = np.append(parent, N_ROWS - 1)
            backward += [
                [*low[i : i + 3], *high[i : i + 3], *rebuilt[2 * i : 2 * i + 2]] for i in range(half - 2)
            ]
        length = half
    analysis = [wavelet.dec_lo[::-1], wavelet.dec_hi[::-1]]
    synthesis = [wavelet.rec_lo[phase::2][::-1] + wavelet.rec_hi[phase::2][::-1] for phase in (0, 1)]
    return Pass(np.array(forward), np.array(analysis)), Pass(np.array(backward[::-1]), np.array(synthesis))


@cache
def ranking_network(ranks: tuple[int, ...]) -> NDArray[np.intp]:
    """Return the pairs of rows to put in order, in turn, for the coefficients at ``ranks`` to be sorted ones.

    This is Batcher's odd-even merge sort, less the exchanges that cannot reach those ranks.
    """
    reach, kept = set(ranks), []
    for pair in reversed(sorting_network(N_COEFFICIENTS).tolist()):
        if reach.intersection(pair):
            reach.update(pair)
            kept.append(pair)
    return np.array(kept[::-1])


@kernel(fastmath={"contract"})
def run_pass(work: Floats, steps: NDArray[np.intp], weights: Floats) -> None:
    """Apply a :class:`Pass` to the (N_ROWS, frames) work array, in place."""
    p0, p1, p2, p3, p4, p5 = weights[0]
    q0, q1, q2, q3, q4, q5 = weights[1]
    for s in range(len(steps)):
        r0, r1, r2, r3 = steps[s, 0], steps[s, 1], steps[s, 2], steps[s, 3]
        r4, r5, first, second = steps[s, 4], steps[s, 5], steps[s, 6], steps[s, 7]
        for k in range(work.shape[1]):
            x0, x1, x2, x3, x4, x5 = (
                work[r0, k],
                work[r1, k],
                work[r2, k],
                work[r3, k],
                work[r4, k],
                work[r5, k],
            )
            work[first, k] = p0 * x0 + p1 * x1 + p2 * x2 + p3 * x3 + p4 * x4 + p5 * x5
            work[second, k] = q0 * x0 + q1 * x1 + q2 * x2 + q3 * x3 + q4 * x4 + q5 * x5


@kernel(fastmath={"nnan", "nsz"})
def run_network(work: Floats, pairs: NDArray[np.intp]) -> None:
    """Apply a :func:`ranking_network` to each column, in place."""
    for s in range(len(pairs)):
        lower, upper = pairs[s, 0], pairs[s, 1]
        for k in range(work.shape[1]):
            a, b = work[lower, k], work[upper, k]
            work[lower, k], work[upper, k] = min(a, b), max(a, b)
