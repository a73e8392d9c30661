"""Fit maps to peaks in which some channels have no value, because they were bad at the time."""

import numpy as np

from processor.features.lagged import SILENT
from processor.features.microstates.maps import Maps, explained_variance, fit_maps, refine, unit_maps
from streamer.source import Signal

FEWEST_KNOWN = 0.1

_ROUNDS = 10


def fit_known(peaks: Signal, n_maps: int, restarts: int, seed: int) -> tuple[Maps, float]:
    """Return :func:`fit_maps` of (channels, peaks) that may hold NaN, and the variance that they explain.

    A channel that is bad at over 90% of the peaks is 0 in every map. Other holes are filled from each peak's
    own map, in turns with the fit, so that they do not pull the maps towards zero.
    """
    known = np.isfinite(peaks)
    if known.all():
        maps = fit_maps(peaks, n_maps, restarts, seed)
        return maps, explained_variance(peaks, maps)
    rows = known.mean(axis=1) >= FEWEST_KNOWN
    known, filled = known[rows], np.nan_to_num(peaks[rows])
    found, counts = fit_maps(filled, n_maps, restarts, seed), np.maximum(known.sum(axis=0), 1)
    for _ in range(0 if known.all() else _ROUNDS):
        level = (filled * known).sum(axis=0) / counts
        means = found @ known / counts
        products = found @ ((filled - level) * known)
        weights = products / np.maximum(found**2 @ known - counts * means**2, SILENT)
        best = (weights * products).argmax(axis=0), np.arange(len(counts))
        filled = np.where(known, filled, level + weights[best] * (found[best[0]].T - means[best]))
        found = unit_maps(refine(np.ascontiguousarray(filled - filled.mean(axis=0)), found)[0])
    maps = np.zeros((n_maps, len(peaks)))
    maps[:, rows] = found
    return maps, explained_variance(filled, found)
