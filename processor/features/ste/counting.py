"""Kernels that count ordinal patterns and turn the counts into transfer entropy.

Signals here are (samples, channels). For one delay, counts are laid out flat as
(target, target's pattern, target's next pattern, lane), where lane = 6 * source + source's pattern. A time
step is a row of lanes with a one at each source's pattern, so adding rows counts for all sources at once.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from processor.features.ste.lanes import LANES, add_rows
from processor.jit import kernel

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.int64]
Bytes: TypeAlias = NDArray[np.uint8]
Counts: TypeAlias = NDArray[np.unsignedinteger[Any]]

PATTERNS = 6
TRANSITIONS = PATTERNS * PATTERNS
CHUNK = 255
"""The most time steps that a byte can count."""


def lane_count(n_channels: int) -> int:
    return -(-PATTERNS * n_channels // LANES) * LANES


def n_log_n(most: int) -> Floats:
    """Return n * log2(n) for n from 0 to ``most``."""
    n = np.arange(most + 1.0)
    return n * np.log2(np.maximum(n, 1))


@kernel()
def symbolise(samples: Floats, spacing: int, patterns: Bytes) -> None:
    """Fill ``patterns`` with the Lehmer code of samples i, i + spacing and i + 2 * spacing."""
    second, third = samples[spacing:], samples[2 * spacing :]
    for i in range(patterns.size):
        a, b, c = samples[i], second[i], third[i]
        patterns[i] = 2 * (a > b) + 2 * (a > c) + (b > c)


@kernel()
def tally(
    counts: Counts, one_hot: Bytes, patterns: Bytes, n: int, step: int, targets: Indices, sign: int
) -> None:
    """Add ``sign`` to the counts for each time step of ``patterns``, which has ``n`` channels a step.

    ``one_hot`` is room for CHUNK time steps, laid out as (block of lanes, time, lane).
    """
    lanes = one_hot.size // CHUNK
    n_steps = patterns.size // n - step
    moments = np.empty(TRANSITIONS * CHUNK, np.uint16)
    ends = np.empty(TRANSITIONS, np.uint32)
    transitions = np.empty(CHUNK * n, np.uint8)
    for first in range(0, n_steps, CHUNK):
        size = min(CHUNK, n_steps - first)
        now, ahead = patterns[first * n :], patterns[(first + step) * n :]
        for i in range(size * n):
            transitions[i] = PATTERNS * now[i] + ahead[i]
        for i in range(one_hot.size):
            one_hot[i] = 0
        for t in range(size):
            for c in range(n):
                lane = PATTERNS * c + now[np.uintp(t * n + c)]
                one_hot[np.uintp((lane // LANES * CHUNK + t) * LANES + lane % LANES)] = 1
        for k in range(targets.size):
            # Sort the target's time steps by transition, then add up each transition's rows in one go.
            target = targets[k]
            for transition in range(TRANSITIONS):
                ends[transition] = transition * CHUNK
            for t in range(size):
                made = transitions[np.uintp(t * n + target)]
                end = ends[made]
                moments[end] = t * LANES
                ends[made] = end + 1
            for block in range(lanes // LANES):
                rows = one_hot[block * CHUNK * LANES :]
                for transition in range(TRANSITIONS):
                    if ends[transition] > transition * CHUNK:
                        at = (k * TRANSITIONS + transition) * lanes + block * LANES
                        add_rows(counts, at, rows, moments, transition * CHUNK, ends[transition], sign)


@kernel(inline="always")
def _entropy_terms(counts: Counts, at: int, table: Floats) -> float:
    total = 0.0
    for j in range(PATTERNS):
        total += table[counts[np.uintp(at + j)]]
    return total


@kernel()
def keep_greatest(counts: Counts, targets: Indices, n_steps: int, table: Floats, best: Floats) -> None:
    """Raise ``best[target, source]`` to the transfer entropy of these counts, where that is greater.

    With y the target's pattern, y' its next, x the source's and S the sum of n log n over a table's cells,
    n_steps * TE = S(y', y, x) - S(y, x) - S(y', y) + S(y).
    """
    n = best.shape[1]
    lanes = counts.size // (targets.size * TRANSITIONS)
    marginal = np.empty(lanes, counts.dtype)
    with_source = np.empty(n)
    for k in range(targets.size):
        alone = 0.0
        for source in range(n):
            with_source[source] = 0.0
        for pattern in range(PATTERNS):
            for lane in range(lanes):
                marginal[lane] = 0
            n_pattern = 0
            for following in range(PATTERNS):
                row = (k * TRANSITIONS + PATTERNS * pattern + following) * lanes
                n_transition = 0
                for j in range(PATTERNS):
                    n_transition += np.intp(counts[row + j])
                # A narrow band never makes about half of the transitions.
                if n_transition:
                    n_pattern += n_transition
                    alone += table[n_transition]
                    for lane in range(lanes):
                        marginal[lane] += counts[np.uintp(row + lane)]
                    for source in range(n):
                        with_source[source] += _entropy_terms(counts, row + PATTERNS * source, table)
            alone -= table[n_pattern]
            for source in range(n):
                with_source[source] -= _entropy_terms(marginal, PATTERNS * source, table)
        for source in range(n):
            best[targets[k], source] = max(best[targets[k], source], (with_source[source] - alone) / n_steps)


@kernel()
def keep_greatest_by_pair(patterns: Bytes, steps: Indices, table: Floats, best: Floats) -> None:
    """Count and do as :func:`keep_greatest` where each pair has its own step, and a step of 0 skips the pair.

    ``patterns`` is (channels, samples) here, and ``steps`` is (target, source).
    """
    n, length = patterns.shape
    cells = np.empty(length, np.uint8)
    # Neighbouring samples mostly fall in one cell. Taking turns among four tables keeps them from waiting in line.
    counts = np.empty((4, TRANSITIONS * PATTERNS), np.int32)
    for target in range(n):
        for source in range(n):
            if not steps[target, source]:
                continue
            n_steps = length - steps[target, source]
            now, ahead, other = patterns[target], patterns[target, length - n_steps :], patterns[source]
            for t in range(n_steps):
                cells[t] = TRANSITIONS * now[t] + PATTERNS * ahead[t] + other[t]
            counts.fill(0)
            for quad in range(n_steps // 4):
                for turn in range(4):
                    counts[turn, cells[4 * quad + turn]] += 1
            for t in range(n_steps - n_steps % 4, n_steps):
                counts[0, cells[t]] += 1
            total = 0.0
            for cell in range(TRANSITIONS * PATTERNS):
                counts[0, cell] += counts[1, cell] + counts[2, cell] + counts[3, cell]
                total += table[np.uintp(counts[0, cell])]
            for pattern in range(PATTERNS):
                n_pattern = 0
                for i in range(PATTERNS):
                    n_transition = n_with_source = 0
                    for j in range(PATTERNS):
                        n_transition += counts[0, TRANSITIONS * pattern + PATTERNS * i + j]
                        n_with_source += counts[0, TRANSITIONS * pattern + PATTERNS * j + i]
                    total -= table[n_transition] + table[n_with_source]
                    n_pattern += n_transition
                total += table[n_pattern]
            best[target, source] = max(best[target, source], total / n_steps)
