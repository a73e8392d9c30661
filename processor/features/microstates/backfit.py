"""Give each sample its best map, and describe the sequence that results."""

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from processor.features.lagged import SILENT
from processor.features.limits import as_signal, check_range
from processor.features.microstates.maps import Maps, unit_maps
from processor.features.microstates.smoothing import smooth_states
from processor.jit import kernel
from streamer.errors import InputError
from streamer.source import Floats, Signal

STATE, GFP, CORRELATION = range(3)
"""The columns of a track, which has a row per sample."""


class MicrostateParameters(Struct, frozen=True):
    """The statistics of a microstate sequence, one number for each map. One that never occurs has zeros."""

    occurrence: Floats
    """Runs per second. Runs that the signal's ends cut short count too."""
    duration: Floats
    """Mean length of a run, in seconds."""
    coverage: Floats
    """Share of the samples."""
    mean_gfp: Floats
    """Mean global field power of the map's samples, in the signal's unit."""
    correlation: Floats
    """Mean absolute spatial correlation with the map, over its GFP peaks."""
    transition: Floats
    """The probability that a run of the row's map is followed by one of the column's."""


def backfit(signal: Signal, maps: Maps) -> NDArray[np.uint8]:
    """Return the map that each sample of (channels, samples) correlates with most, whatever the polarity.

    Args:
        signal: (channels, samples), in any unit.
        maps: (maps, channels), as :func:`fit_maps` gives them.

    Returns:
        (samples,): each sample's row of ``maps``.

    >>> maps = np.array([[1.0, -1.0, 0.0], [1.0, 1.0, -2.0]])
    >>> backfit(np.array([[3.0, -1.0], [-3.0, -1.0], [0.0, 2.0]]), maps)
    array([0, 1], dtype=uint8)
    """
    return track(as_signal(signal), unit_maps(maps))[:, STATE].astype(np.uint8)


def microstate_parameters(
    signal: Signal, maps: Maps, sfreq: float, min_duration_s: float = 0.0
) -> MicrostateParameters:
    """Back-fit ``maps`` to band-passed (channels, samples), and describe the result.

    Args:
        signal: (channels, samples), in microvolts, and already band-passed.
        maps: (maps, channels), as :func:`fit_maps` gives them.
        sfreq: The sampling rate, in hertz.
        min_duration_s: The samples of a shorter run go to the runs beside it. 0 does not smooth.

    Returns:
        A record of arrays of (maps,): ``occurrence`` per second, ``duration`` in seconds, ``coverage``,
        ``mean_gfp`` in microvolts and ``correlation``. Its ``transition`` is (from, to).

    >>> maps = np.array([[1.0, -1.0, 0.0], [1.0, 1.0, -2.0]])
    >>> microstate_parameters(np.repeat(maps, [30, 10], axis=0).T, maps, sfreq=100.0).duration
    array([0.3, 0.1])
    """
    check_range("min_duration_s", min_duration_s, 0, 0.5)
    return describe(track(as_signal(signal), unit_maps(maps), min_duration_s * sfreq), len(maps), sfreq)


def track(signal: Signal, maps: Maps, shortest: float = 0.0) -> Floats:
    """Return each sample's state, GFP and correlation, for maps of zero mean and unit length.

    No run but the first and the last has fewer than ``shortest`` samples.
    """
    if maps.shape[1] != len(signal):
        raise InputError(
            f"The maps have {maps.shape[1]} channels and the signal {len(signal)}. They must match."
        )
    rows = np.empty((signal.shape[1], 3))
    _label(np.ascontiguousarray(signal), maps, np.zeros((5, len(rows))), rows)
    if shortest > 1:
        rows[:, STATE], rows[:, CORRELATION] = smooth_states(signal, maps, rows[:, STATE], shortest)
    return rows


def describe(rows: Floats, n_maps: int, sfreq: float) -> MicrostateParameters:
    """Return the parameters of a :func:`track`."""
    sums, changes = np.zeros((5, n_maps)), np.zeros((n_maps, n_maps))
    _add_up(rows, sums, changes)
    runs, samples, gfp, peaks, correlation = sums
    return MicrostateParameters(
        occurrence=runs * (sfreq / len(rows)),
        duration=samples / (sfreq * np.maximum(runs, 1)),
        coverage=samples / len(rows),
        mean_gfp=gfp / np.maximum(samples, 1),
        correlation=correlation / np.maximum(peaks, 1),
        transition=changes / np.maximum(changes.sum(axis=1, keepdims=True), 1),
    )


@kernel()
def _label(signal: Signal, maps: Maps, work: Floats, rows: Floats) -> None:
    # Time runs innermost throughout, so that every loop vectorises.
    n, length = signal.shape
    mean, power, activation, strongest, state = work[0], work[1], work[2], work[3], work[4]
    for c in range(n):
        for t in range(length):
            mean[t] += signal[c, t]
    for c in range(n):
        for t in range(length):
            power[t] += (signal[c, t] - mean[t] * (1 / n)) ** 2
    for k in range(len(maps)):
        for c in range(n):
            weight = maps[k, c]
            for t in range(length):
                activation[t] += weight * signal[c, t]
        for t in range(length):
            state[t] = k if abs(activation[t]) > strongest[t] else state[t]
            strongest[t] = max(strongest[t], abs(activation[t]))
            activation[t] = 0.0
    for t in range(length):
        rows[t, STATE] = state[t]
        rows[t, GFP] = np.sqrt(power[t] / n)
        rows[t, CORRELATION] = min(1.0, strongest[t] / np.sqrt(power[t] + SILENT))


@kernel()
def _add_up(rows: Floats, sums: Floats, changes: Floats) -> None:
    previous = -1
    for t in range(len(rows)):
        state, gfp = int(rows[t, STATE]), rows[t, GFP]
        if state != previous:
            sums[0, state] += 1
            if t:
                changes[previous, state] += 1
            previous = state
        sums[1, state] += 1
        sums[2, state] += gfp
        if 0 < t < len(rows) - 1 and rows[t - 1, GFP] < gfp > rows[t + 1, GFP]:
            sums[3, state] += 1
            sums[4, state] += rows[t, CORRELATION]
