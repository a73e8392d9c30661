"""Give the samples of runs that are too short to the runs beside them."""

import math

import numpy as np

from processor.features.lagged import SILENT
from processor.features.microstates.maps import Maps
from processor.jit import kernel
from streamer.source import Floats, Indices, Signal

_TIE = 1e-8


def smooth_states(signal: Signal, maps: Maps, states: Floats, shortest: float) -> tuple[Floats, Floats]:
    """Return states with no run under ``shortest`` samples, and each sample's correlation with its new map.

    The first and the last run stay, since their true lengths are unknown.
    """
    centred = signal - signal.mean(axis=0)
    unit = centred / np.sqrt(np.einsum("ct,ct->t", centred, centred) + SILENT)
    labels = states.astype(np.intp)
    _dissolve(labels, np.abs(np.einsum("ct,ct->t", unit[:, :-1], unit[:, 1:])), math.ceil(shortest - 1e-6))
    return labels.astype(np.float64), np.minimum(np.abs(maps @ unit)[labels, np.arange(len(labels))], 1)


@kernel()
def _dissolve(labels: Indices, likeness: Floats, shortest: int) -> None:
    """Wear each short run away from whichever end is more like the sample beyond it."""
    left = 1
    while left < len(labels):
        if labels[left] == labels[left - 1]:
            left += 1
            continue
        right = left
        while right + 1 < len(labels) and labels[right + 1] == labels[left]:
            right += 1
        if right + 1 == len(labels) or right - left + 1 >= shortest:
            left = right + 1
        while left <= right:
            lead = likeness[left - 1] - likeness[right]
            if lead >= -_TIE:
                labels[left] = labels[left - 1]
                left += 1
            if lead <= _TIE and left <= right:
                labels[right] = labels[right + 1]
                right -= 1
