"""Entropies of how a signal's amplitudes, energy and ordinal patterns are distributed."""

import numpy as np
import pywt
from numpy.typing import NDArray

from processor.dsp import simd, work_arrays
from processor.features.multiscale.arrays import (
    LANES,
    NOTHING,
    PerChannel,
    as_signal,
    entropy_bits,
    side_by_side,
    standardise,
)
from processor.jit import kernel
from streamer.source import Floats, Indices, Signal

N_BINS = 32
WAVELET = "db4"
MAX_LEVELS = 5

_FILTERS = np.array(pywt.Wavelet(WAVELET).filter_bank[:2])
_TAPS = _FILTERS.shape[1]


def shannon_entropy(signal: Signal) -> PerChannel:
    """Return the entropy, in bits, of each channel's amplitudes in 32 equal bins across its range.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), in bits, at most 5.

    >>> shannon_entropy(np.arange(320.0)[None])
    array([5.])
    """
    signal = as_signal(signal, at_least=1)
    counts, bins = np.zeros((len(signal), N_BINS), np.intp), np.empty(signal.shape[1], np.uint8)
    _count_amplitudes(signal, signal.min(axis=1), signal.max(axis=1), bins, counts)
    return entropy_bits(counts.astype(np.float64))


def permutation_entropy(signal: Signal) -> PerChannel:
    """Return the entropy of the orderings of 3 consecutive samples, from 0 to 1 (Bandt and Pompe 2002).

    Ties rank in time order.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), from 0 to 1.

    >>> (permutation_entropy(np.array([[4, 7, 9, 10, 6, 11, 3]])) * np.log2(6)).round(3)
    array([1.522])
    """
    return np.asarray(entropy_bits(_count_orderings(as_signal(signal, at_least=3))) / np.log2(6))


def wavelet_entropy(signal: Signal) -> PerChannel:
    """Return the entropy, in bits, of how each channel's energy divides among scales (Rosso et al. 2001).

    The scales are the approximation and five levels of db4 detail, or as many as the length allows.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (channels,), in bits.

    >>> noise, wave = np.random.default_rng(0).normal(size=4096), np.sin(0.02 * np.arange(4096))
    >>> wavelet_entropy(np.stack([noise, wave])).round(0)
    array([2., 0.])
    """
    signal = standardise(as_signal(signal, at_least=16))
    levels = min(MAX_LEVELS, pywt.dwt_max_level(signal.shape[1], _TAPS))
    return entropy_bits(_scale_energies(signal, _FILTERS, levels)[:, : len(signal)].T)


@kernel(fastmath={"contract"})
def _scale_energies(signal: Signal, filters: Floats, levels: int) -> Floats:
    # As PyWavelets' "periodization": an odd length repeats its last sample, and the signal then wraps around.
    width, zero, half = -(-len(signal) // LANES) * LANES, simd.splat(0.0, LANES), _TAPS // 2
    energies = work_arrays.empty((levels + 1, width), np.float64)
    x = work_arrays.empty((signal.shape[1] + 2 * _TAPS) * LANES, np.float64)
    for first in range(0, len(signal), LANES):
        side_by_side(signal, first, x[half * LANES :])
        length = signal.shape[1]
        for level in range(levels):
            simd.store(x, (half + length) * LANES, simd.load(x, (half + length - 1) * LANES, LANES))
            length += length % 2
            for t in range(half):
                simd.store(x, t * LANES, simd.load(x, (length + t) * LANES, LANES))
                simd.store(x, (half + length + t) * LANES, simd.load(x, (half + t) * LANES, LANES))
            length //= 2
            of_rough = of_detail = zero
            for t in range(length):
                rough = detail = zero
                for tap in range(_TAPS):
                    sample = simd.load(x, (2 * t + _TAPS - tap) * LANES, LANES)
                    rough += filters[0, tap] * sample
                    detail += filters[1, tap] * sample
                simd.store(x, t * LANES, rough)
                of_rough += rough * rough
                of_detail += detail * detail
            for t in range(length - 1, -1, -1):
                simd.store(x, (half + t) * LANES, simd.load(x, t * LANES, LANES))
            simd.store(energies, level * width + first, of_detail)
            simd.store(energies, levels * width + first, of_rough)
    return energies


@kernel()
def _count_amplitudes(
    signal: Signal, low: PerChannel, high: PerChannel, bins: NDArray[np.uint8], counts: Indices
) -> None:
    for c in range(signal.shape[0]):
        span = high[c] - low[c]
        if NOTHING < span < np.inf:
            x, tally, origin, scale = signal[c], counts[c], low[c], N_BINS / span
            for t in range(x.size):
                # The nudge keeps a quantised sample that lies on an edge in the same bin at any gain.
                bins[t] = min(np.int32((x[t] - origin) * scale + 1e-9), np.int32(N_BINS - 1))
            for t in range(x.size):
                tally[bins[t]] += 1


@kernel()
def _count_orderings(signal: Signal) -> Floats:
    counts = work_arrays.empty((len(signal), 6), np.float64)
    for c in range(len(signal)):
        x = signal[c]
        falls = peaks = low_peaks = troughs = low_troughs = 0
        for t in range(x.size - 2):
            first, second, overall = x[t] > x[t + 1], x[t + 1] > x[t + 2], x[t] > x[t + 2]
            falls += first & second
            peaks += second > first
            low_peaks += (second > first) & overall
            troughs += first > second
            low_troughs += (first > second) & overall
        rises = x.size - 2 - falls - peaks - troughs
        for k, count in enumerate(
            (rises, falls, low_peaks, peaks - low_peaks, low_troughs, troughs - low_troughs)
        ):
            counts[c, k] = count
    return counts
