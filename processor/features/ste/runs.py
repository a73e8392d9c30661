"""Count a target's transitions against all sources at once.

A time step is a row of lanes with a one at each source's pattern. In a narrow band a target repeats one
transition for a run of steps, and the difference of two running sums of those rows counts the whole run for
all sources. The sums are bytes, and may wrap around, since only their differences over a chunk matter.

numba does not notice edits to this file: touch counting.py after one.
"""

import numpy as np

from processor.dsp import simd
from processor.features.ste.information import PATTERNS, Counts
from processor.features.ste.patterns import Bytes
from processor.jit import subroutine
from streamer.source import Indices

LANES = 32
BLOCK = 128
"""Lanes of bytes that are summed together."""
CHUNK = 255
"""The most time steps that a byte can count."""
GROUP = 8


@subroutine()
def running_sums(patterns: Bytes, spans: Indices, width: int, sums: Bytes) -> None:
    """Sum the rows of ``width`` lanes for the steps of one (start, stop) span, and on through the next."""
    size = spans[0, 1] - spans[0, 0] + spans[1, 1] - spans[1, 0]
    for at in range(0, (size + 1) * width, BLOCK):
        simd.store(sums, at, simd.splat(np.uint8(0), BLOCK))
    n, length = patterns.shape
    row = width
    for side in range(2):
        for first in range(spans[side, 0], spans[side, 1], GROUP):
            steps = spans[side, 1] - first
            for c in range(n):
                for t, pattern in enumerate(simd.items(patterns, c * length + first, 1, GROUP)):
                    sums[np.uintp(row + t * width + PATTERNS * c + pattern)] = t < steps
            row += min(steps, GROUP) * width
    for at in range(width, (size + 1) * width, BLOCK):
        simd.store(sums, at, simd.load(sums, at - width, BLOCK) + simd.load(sums, at, BLOCK))


@subroutine()
def list_runs(
    patterns: Bytes, own: int, step: int, spans: Indices, width: int, moves: Bytes, runs: Counts
) -> tuple[int, int]:
    """List the runs of one transition in the target's patterns, which begin at ``own``.

    A run is where its last step's sum lies, and where its transition's change goes: a row for entering steps,
    and one for leaving steps. Return their number, and a bit for each transition among them.
    """
    n_runs, row, made = np.uintp(0), 1, 0
    for side in range(2):
        for first in range(spans[side, 0], spans[side, 1], 64):
            at, steps = own + first, min(64, spans[side, 1] - first)
            move = simd.load(patterns, at, 64) * PATTERNS + simd.load(patterns, at + step, 64)
            following = simd.load(patterns, at + 1, 64) * PATTERNS + simd.load(patterns, at + step + 1, 64)
            simd.store(moves, 0, move)
            ends = simd.bits((move < following) | (following < move))
            if first + steps == spans[side, 1]:
                ends = ends & (1 << steps - 1) - 1 | 1 << steps - 1
            while ends:
                t = simd.lowest_bit(ends)
                ends &= ends - 1
                transition = moves[np.uintp(t)]
                runs[n_runs], runs[n_runs + np.uintp(1)] = (row + t) * width, (2 * transition + side) * BLOCK
                made |= 1 << transition
                n_runs += np.uintp(2)
            row += steps
    # Runs are read in groups. One that ends where the last did adds nothing.
    for spare in range(np.intp(n_runs), np.intp(n_runs) + GROUP, 2):
        runs[spare], runs[spare + 1] = (row - 1) * width, 0
    return np.intp(n_runs) // 2, made  # type: ignore[return-value]


@subroutine()
def add_runs(runs: Counts, n_runs: int, made: int, sums: Bytes, changes: Bytes, counts: Counts) -> None:
    """Add runs to one target's counts. ``changes`` is zeros, before and after."""
    lanes = counts.shape[1]
    for block in range(0, lanes, BLOCK):
        previous = nothing = simd.splat(np.uint8(0), BLOCK)
        for run in range(0, n_runs, GROUP // 2):
            group = simd.items(runs, 2 * run, 1, GROUP)
            for member in range(0, GROUP, 2):
                running, at = simd.load(sums, group[member] + block, BLOCK), group[member + 1]
                simd.store(changes, at, simd.load(changes, at, BLOCK) + (running - previous))
                previous = running
        left = made
        while left:
            transition = simd.lowest_bit(left)
            left &= left - 1
            at = 2 * transition * BLOCK
            for lane in range(0, BLOCK, LANES):
                if block + lane < lanes:
                    entered = simd.convert(simd.load(changes, at + lane, LANES), counts.dtype)
                    gone = simd.convert(simd.load(changes, at + BLOCK + lane, LANES), counts.dtype)
                    cell = transition * lanes + block + lane
                    simd.store(counts, cell, simd.load(counts, cell, LANES) + (entered - gone))
            simd.store(changes, at, nothing)
            simd.store(changes, at + BLOCK, nothing)
