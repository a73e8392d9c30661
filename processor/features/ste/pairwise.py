"""Transfer entropy where each pair has its own step, so that sources cannot be counted together.

A pair's counts are (cell, lane), with a lane for each delay, and one spare cell for padding.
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
from processor.jit import kernel, subroutine
from streamer.source import Floats, Indices

LANES = 16
_SPARE = TRANSITIONS * PATTERNS
_TURNS = 8
_AT_ONCE = 64
_CHUNK = 4 * _AT_ONCE


def count_size(n_delays: int) -> int:
    return (_SPARE + 1) * -(-n_delays // LANES) * LANES


@subroutine()
def _tally(
    patterns: Bytes,
    source: int,
    target: int,
    step: int,
    spans: Indices,
    change: int,
    cells: Counts,
    counts: Counts,
) -> None:
    """Add ``change`` to a pair's counts for the time steps in each delay's (start, stop) of ``spans``."""
    n_delays, n, length = patterns.shape
    lanes, skipped = counts.size // (_SPARE + 1), 0
    while True:
        filled = 0
        for lane in range(n_delays):
            own, other = (lane * n + target) * length, (lane * n + source) * length
            start = spans[lane, 0] + skipped
            stop = min(start + _CHUNK, spans[lane, 1])
            for t in range(start, stop, _AT_ONCE):
                simd.prefetch(patterns, own + t + _CHUNK)
                now, ahead = (
                    simd.load(patterns, own + t, _AT_ONCE),
                    simd.load(patterns, own + t + step, _AT_ONCE),
                )
                cell = now * TRANSITIONS + ahead * PATTERNS + simd.load(patterns, other + t, _AT_ONCE)
                simd.store(cells, filled + t - start, simd.convert(cell, np.uint16) * lanes + lane)
            filled += max(stop - start, 0)
        if not filled:
            return
        simd.store(cells, filled, simd.splat(np.uint16(_SPARE * lanes), _TURNS))
        # Neighbouring steps mostly fall in one cell, and would wait for each other. Distant ones take turns.
        part = -(-filled // _TURNS)
        for i in range(part):
            for at in simd.items(cells, i, part, _TURNS):
                counts[at] += change
        skipped += _CHUNK


@subroutine(fastmath={"contract"})
def _estimate(counts: Counts, out: Floats) -> None:
    """Write n_steps * TE at each delay, roughly."""
    lanes = out.size
    for lane in range(0, lanes, LANES):
        summed = simd.splat(np.float32(0), LANES)
        nothing = simd.load(counts, 0, LANES) * 0
        for pattern in range(PATTERNS):
            at, n_pattern, terms = (
                pattern * TRANSITIONS * lanes + lane,
                nothing,
                simd.splat(np.float32(0), LANES),
            )
            for i in range(PATTERNS):
                n_transition = n_with_source = nothing
                for j in range(PATTERNS):
                    cell = simd.load(counts, at + (PATTERNS * i + j) * lanes, LANES)
                    terms += rough_n_log_n(cell)
                    n_transition += cell
                    n_with_source += simd.load(counts, at + (PATTERNS * j + i) * lanes, LANES)
                terms -= rough_n_log_n(n_transition) + rough_n_log_n(n_with_source)
                n_pattern += n_transition
            summed += terms + rough_n_log_n(n_pattern)
        simd.store(out, lane, summed)


@kernel()
def greatest_by_pair(
    patterns: Bytes,
    advance: int,
    n_patterns: Indices,
    pairs: Indices,
    steps: Indices,
    counted_steps: Indices,
    counts: Counts,
    table: Floats,
    best: Floats,
) -> None:
    """Raise ``best[target, source]`` to the greatest transfer entropy over delays, from step ``advance`` on.

    ``n_patterns`` has each delay's number. ``pairs`` has rows of (source, target), and ``steps`` a step for
    each. ``counts`` has a row for each, or one for all to take turns in. With an ``advance``, they are those
    of that many samples ago at ``counted_steps``, and a pair whose step is the same is moved on instead of
    counted afresh.
    """
    n_delays = len(patterns)
    cells = work_arrays.empty(n_delays * _CHUNK + 2 * _AT_ONCE, np.uint16)
    spans = work_arrays.empty((n_delays, 2), np.intp)
    lanes = counts.shape[1] // (_SPARE + 1)
    estimates, shares = work_arrays.empty(lanes, np.float32), work_arrays.empty(n_delays, np.float64)
    for pair in range(len(pairs)):
        source, target, step, own = pairs[pair, 0], pairs[pair, 1], steps[pair], counts[pair % len(counts)]
        rolls = advance > 0 and step == counted_steps[pair]
        for i in range(0 if rolls else own.size):
            own[i] = 0
        for leaving in range(2 if rolls else 1):
            for lane in range(n_delays):
                stop = n_patterns[lane] - step
                shares[lane] = 1 / (stop - advance)
                spans[lane, 0] = 0 if leaving else stop - advance if rolls else advance
                spans[lane, 1] = advance if leaving else stop
            _tally(patterns, source, target, step, spans, 1 - 2 * leaving, cells, own)
        _estimate(own, estimates)
        bar = -np.inf
        for lane in range(n_delays):
            bar = max(bar, estimates[lane] * shares[lane] - MARGIN)
        for lane in range(n_delays):
            if estimates[lane] * shares[lane] >= bar:
                entropy = exact_information(own, lane, PATTERNS * lanes, lanes, -1, table) * shares[lane]
                best[target, source] = max(best[target, source], entropy)
