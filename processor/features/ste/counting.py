"""Transfer entropy where all pairs share a step, so that a target's sources are counted together.

Counts are (delay, target, target's transition, lane), where lane = 6 * source + source's pattern.
"""

import numpy as np

from processor.dsp import simd, work_arrays
from processor.features.ste.information import (
    MARGIN,
    PATTERNS,
    TRANSITIONS,
    Counts,
    exact_information,
    rough_n_log_n,
)
from processor.features.ste.patterns import Bytes
from processor.features.ste.runs import BLOCK, CHUNK, GROUP, LANES, add_runs, list_runs, running_sums
from processor.jit import kernel, subroutine
from streamer.source import Floats, Indices


def lane_count(n_channels: int) -> int:
    return -(-PATTERNS * n_channels // LANES) * LANES


@subroutine(fastmath={"contract"})
def _estimate(counts: Counts, maybe: int, table: Floats, terms: Floats, marginal: Counts, out: Floats) -> int:
    """Write n_steps * TE from each source to one target, roughly.

    ``maybe`` has a bit for each transition that can have counts. Return those that do: a narrow band never
    makes about half. ``terms`` and ``marginal`` are room for a row, and zeros before and after.
    """
    lanes, occupied, alone = counts.shape[1], 0, 0.0
    for pattern in range(PATTERNS):
        n_pattern, left = np.uintp(0), maybe & (1 << PATTERNS) - 1 << PATTERNS * pattern
        while left:
            transition = simd.lowest_bit(left)
            left &= left - 1
            n_transition = np.uintp(0)
            for j in range(PATTERNS):
                n_transition += counts[np.uintp(transition), j]
            n_pattern += n_transition
            alone += table[n_transition]
            occupied |= (n_transition != 0) << transition
            for lane in range(0, lanes, LANES):
                # Kept counts have left the cache since the last hop, so ask for the next target's now.
                simd.prefetch(counts, (TRANSITIONS + transition) * lanes + lane)
                cells = simd.load(counts, transition * lanes + lane, LANES)
                simd.store(marginal, lane, simd.load(marginal, lane, LANES) + cells)
                simd.store(terms, lane, simd.load(terms, lane, LANES) + rough_n_log_n(cells))
        alone -= table[n_pattern]
        for lane in range(0, lanes, LANES):
            cells = simd.load(marginal, lane, LANES)
            simd.store(marginal, lane, cells * 0)
            simd.store(terms, lane, simd.load(terms, lane, LANES) - rough_n_log_n(cells))
    for source in range(out.size):
        at = PATTERNS * source
        out[source] = (
            simd.total(simd.load(terms, at, 2) + simd.load(terms, at + 2, 2) + simd.load(terms, at + 4, 2))
            - alone
        )
    for lane in range(0, lanes, LANES):
        simd.store(terms, lane, simd.splat(np.float32(0), LANES))
    return occupied


@subroutine(allocates=True)
def _keep_greatest(
    counts: Counts,
    k: int,
    occupied: Indices,
    estimates: Floats,
    n_steps: Indices,
    table: Floats,
    target: int,
    best: Floats,
) -> None:
    """Raise ``best[source]`` to the exact TE of each delay whose estimate is near the top."""
    n_delays, n_targets, _, lanes = counts.shape
    n, n_chosen = len(best), 0
    bar, chosen = (work_arrays.empty(n, np.float64), work_arrays.empty((n_delays * n + 1, 3), np.intp))
    for source in range(n):
        bar[source] = -np.inf
    for delay in range(n_delays):
        for source in range(n):
            estimates[delay, source] *= 1 / n_steps[delay]
            bar[source] = max(bar[source], estimates[delay, source] - MARGIN)
    bar[target] = np.inf
    for delay in range(n_delays):
        for source in range(n):
            if estimates[delay, source] >= bar[source]:
                chosen[n_chosen, 0], chosen[n_chosen, 1] = delay, source
                n_chosen += 1
    flat = counts.reshape(counts.size)
    for i in range(-2, n_chosen):
        if i + 2 < n_chosen:
            delay, source = chosen[i + 2, 0], chosen[i + 2, 1]
            chosen[i + 2, 2] = at = (delay * n_targets + k) * TRANSITIONS * lanes + PATTERNS * source
            left = occupied[delay, k]
            while left:
                simd.prefetch(flat, at + simd.lowest_bit(left) * lanes + PATTERNS // 2)
                left &= left - 1
        if i >= 0:
            delay, source, at = chosen[i, 0], chosen[i, 1], chosen[i, 2]
            information = exact_information(flat, at, lanes, 1, occupied[delay, k], table)
            best[source] = max(best[source], information / n_steps[delay])


@kernel()
def greatest_entropy(
    patterns: Bytes,
    advance: int,
    plan: Indices,
    targets: Indices,
    counts: Counts,
    occupied: Indices,
    table: Floats,
    best: Floats,
) -> None:
    """Raise ``best[target, source]`` to the greatest transfer entropy over the delays of ``patterns``.

    ``plan`` is (3, delay): the step, where the time steps stop, and how many a segment has. ``occupied`` is
    (delay, target), with a bit for each transition that has counts. With an ``advance`` of 0, both it and
    ``counts`` must be zeros. Otherwise the first ``advance`` steps are taken off them, and the last are
    added.
    """
    n_delays, n, length = patterns.shape
    lanes = counts.shape[3]
    width = -(-lanes // BLOCK) * BLOCK
    sums = work_arrays.empty((2 * CHUNK + 2 + GROUP) * width, np.uint8)
    changes = work_arrays.zeros((2 * TRANSITIONS + 1) * BLOCK, np.uint8)
    terms = work_arrays.zeros(lanes + LANES, np.float32)
    marginal = work_arrays.zeros(lanes + LANES, counts.dtype)
    moves, runs, spans = (
        work_arrays.empty(64, np.uint8),
        work_arrays.empty(4 * CHUNK + GROUP, np.uint32),
        work_arrays.zeros((2, 2), np.intp),
    )
    estimates = work_arrays.empty((targets.size, n_delays, n), np.float64)
    for delay in range(n_delays):
        step, stop, size = plan[0, delay], plan[1, delay], advance or plan[2, delay]
        for first in range(0, size, CHUNK):
            last = min(first + CHUNK, size)
            spans[0, 0], spans[0, 1] = stop - size + first, stop - size + last
            spans[1, 0], spans[1, 1] = first, last if advance else first
            running_sums(patterns[delay], spans, width, sums)
            for k in range(targets.size):
                own = counts[delay, k]
                n_runs, made = list_runs(
                    patterns, (delay * n + targets[k]) * length, step, spans, width, moves, runs
                )
                add_runs(runs, n_runs, made, sums, changes, own)
                occupied[delay, k] |= made
                if last == size:
                    occupied[delay, k] = _estimate(
                        own, occupied[delay, k], table, terms, marginal, estimates[k, delay]
                    )
    for k in range(targets.size):
        _keep_greatest(counts, k, occupied, estimates[k], plan[2], table, targets[k], best[targets[k]])
