"""The array conventions of this family: what a signal must be, and what a flat channel gives."""

from typing import TypeAlias

import numpy as np

from processor.dsp import work_arrays
from processor.features import limits
from processor.jit import kernel, subroutine
from streamer.errors import InputError
from streamer.source import Floats, Signal

PerChannel: TypeAlias = Floats
"""One number per channel."""

LANES = 8
"""Channels that share a vector, in kernels whose loops over time are too short or too tangled to fill one."""

NOTHING = 1e-200
"""A divisor below this counts as zero. A filter's response to a flat channel decays through such values."""


def as_signal(signal: Signal, at_least: int) -> Signal:
    """Return ``signal`` as the kernels take it. They do not check bounds, so this refuses anything else."""
    signal = limits.as_signal(signal)
    if signal.shape[1] < at_least:
        raise InputError(f"signal must have at least {at_least} samples, and has {signal.shape[1]}.")
    return signal


def ratio(above: Floats, below: Floats) -> Floats:
    """Return above / below, and 0 where ``below``, which is never negative, is zero."""
    return above / np.where(below > NOTHING, below, np.inf)


@kernel(fastmath={"reassoc", "contract"})
def standardise(signal: Signal) -> Signal:
    """Return each channel with mean 0 and SD 1. A flat channel becomes zeros."""
    n = signal.shape[1]
    out = work_arrays.empty(signal.shape, np.float64)
    for c in range(len(signal)):
        x, y = signal[c], out[c]
        # Loops of their own, so that nothing is regrouped: a constant must come out as exact zeros.
        origin = x[0]
        for t in range(n):
            y[t] = x[t] - origin
        mean = power = 0.0
        for t in range(n):
            mean += y[t]
        mean /= n
        for t in range(n):
            y[t] -= mean
            power += y[t] * y[t]
        scale = np.sqrt(n / power) if power / n > NOTHING else 0.0
        for t in range(n):
            y[t] *= scale
    return out


@subroutine()
def side_by_side(signal: Signal, first: int, out: Floats) -> None:
    """Copy ``LANES`` channels from ``first`` on to flat (samples, lanes). The last fills spare lanes."""
    for lane in range(LANES):
        row = first + lane if first + lane < len(signal) else len(signal) - 1
        for t in range(signal.shape[1]):
            out[np.uintp(t * LANES + lane)] = signal[np.uintp(row), np.uintp(t)]


def entropy_bits(weights: Floats) -> PerChannel:
    """Return -sum p log2 p for each row, with p in proportion to the weights. A row of zeros gives 0."""
    shares = ratio(weights, weights.sum(axis=1, keepdims=True))
    return np.asarray(0.0 - np.vecdot(shares, np.log2(np.maximum(shares, NOTHING))))
