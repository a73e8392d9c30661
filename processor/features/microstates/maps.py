"""Find microstate maps by polarity-blind modified k-means on the peaks of global field power."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processor.features.lagged import SILENT
from processor.features.limits import as_signal
from processor.jit import kernel
from streamer.errors import InputError
from streamer.source import Floats, Signal

Maps: TypeAlias = Floats
"""Topographies, as (maps, channels)."""

_TOLERANCE = 1e-6
_MAX_ITERATIONS = 1000
_OUTLIER = 3.0


def unit_maps(maps: ArrayLike) -> Maps:
    """Return the maps with zero mean and unit length. A map that is the same everywhere becomes zeros."""
    rows = np.array(maps, dtype=np.float64, order="C")
    rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), SILENT)
    rows -= rows.mean(axis=1, keepdims=True)
    return np.asarray(rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12))


def gfp_peaks(signal: Signal) -> NDArray[np.intp]:
    """Return the samples at which global field power, the SD across channels, tops both neighbours.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        (peaks,): sample numbers, in rising order.

    >>> gfp_peaks(np.array([[0.0, 2.0, 0.0, -3.0, 1.0], [0.0, -2.0, 0.0, 3.0, -1.0]]))
    array([1, 3])
    """
    gfp = signal.std(axis=0)
    return np.flatnonzero((gfp[1:-1] > gfp[:-2]) & (gfp[1:-1] > gfp[2:])) + 1


def sample_peaks(signal: Signal, most: int) -> Maps:
    """Return up to ``most`` evenly spread peaks, average-referenced, in units of their median GFP.

    Clustering weighs a peak by its power. So that neither a recording's gain nor a few artifacts claim a map,
    a peak over three times the median is scaled down to that. Where a channel is NaN, it stays so.
    """
    if (unknown := np.isnan(signal)).any():
        signal = np.where(unknown, np.nansum(signal, axis=0) / np.maximum((~unknown).sum(axis=0), 1), signal)
    peaks = gfp_peaks(signal)
    if not len(peaks):
        return np.empty((0, len(signal)))
    peaks = peaks[np.linspace(0, len(peaks) - 1, min(most, len(peaks))).astype(int)]
    topographies = signal[:, peaks].T
    topographies = topographies - topographies.mean(axis=1, keepdims=True)
    gfp = topographies.std(axis=1, keepdims=True)
    topographies /= np.maximum(np.median(gfp), gfp / _OUTLIER)
    topographies[unknown[:, peaks].T] = np.nan
    return np.asarray(topographies)


def explained_variance(signal: Signal, maps: Maps) -> float:
    """Return the share of average-referenced power that each sample's best map accounts for (GEV).

    Args:
        signal: (channels, samples), in any unit.
        maps: (maps, channels), as :func:`fit_maps` gives them.

    Returns:
        A share, from 0 to 1.

    >>> explained_variance(np.array([[1.0, -2.0], [-1.0, 2.0]]), np.array([[1.0, -1.0]])) > 0.999
    True
    """
    power = signal.var(axis=0).sum() * len(signal)
    return min(1.0, float(np.square(unit_maps(maps) @ signal).max(axis=0).sum() / max(power, SILENT)))


def fit_maps(peaks: Signal, n_maps: int = 4, restarts: int = 20, seed: int = 0) -> Maps:
    """Return the unit maps that explain most of (channels, peaks), the one that explains most first.

    Args:
        peaks: (channels, peaks): the signal at the samples that :func:`gfp_peaks` finds.
        n_maps: How many maps to find.
        restarts: Random starts of the clustering. The best is kept.
        seed: Fixes those starts.

    Returns:
        (maps, channels), each of length 1.

    >>> truth = np.array([[1.0, -1.0, 0.0], [1.0, 1.0, -2.0]])
    >>> peaks = np.repeat(truth, 50, axis=0).T * np.random.default_rng(0).normal(size=100)
    >>> abs(fit_maps(peaks, n_maps=2)).round(2)
    array([[0.41, 0.41, 0.82],
           [0.71, 0.71, 0.  ]])
    """
    if peaks.shape[1] < n_maps:
        raise InputError(
            f"Fitting {n_maps} microstate maps needs as many peaks of global field power, and there are "
            f"{peaks.shape[1]}. Use two or more channels that are not flat, or leave microstates out."
        )
    peaks = as_signal(peaks - peaks.mean(axis=0))
    random = np.random.default_rng(seed)
    starts = (random.choice(peaks.shape[1], n_maps, replace=False) for _ in range(restarts))
    maps, power = max(
        (refine(peaks, unit_maps(peaks.T[start])) for start in starts), key=lambda r: r[1].sum()
    )
    return maps[np.argsort(-power, kind="stable")]


def refine(peaks: Signal, maps: Maps) -> tuple[Maps, Floats]:
    """Return the maps that ``maps`` converge to, and the power that each explains."""
    total = float(np.vdot(peaks, peaks))
    previous = np.inf
    for _ in range(_MAX_ITERATIONS):
        activations = maps @ peaks
        _keep_strongest(activations, np.zeros(peaks.shape[1]))
        power = np.einsum("kt,kt->k", activations, activations)
        residual = total - power.sum()
        if previous - residual <= _TOLERANCE * abs(residual):
            break
        previous = residual
        # One step of power iteration towards each cluster's first principal axis. An empty cluster stays put.
        maps = np.where(power[:, None] > 0, unit_maps(activations @ peaks.T), maps)
    return maps, power


@kernel()
def _keep_strongest(activations: Floats, strongest: Floats) -> None:
    for k in range(len(activations)):
        row = activations[k]
        for t in range(row.size):
            strongest[t] = max(strongest[t], abs(row[t]))
    for k in range(len(activations)):
        row = activations[k]
        for t in range(row.size):
            wins = abs(row[t]) == strongest[t]
            row[t] = row[t] if wins else 0.0
            strongest[t] = -1.0 if wins else strongest[t]
