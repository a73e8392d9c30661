"""Finds recordings that hold the same stretch of EEG, though cropped, rescaled or requantised.

A recording is reduced to landmarks, the moments at which its field changes fastest. Two recordings are only
compared if they share runs of intervals between landmarks, so the work grows with the cohort's length and
not with its square.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from streamer.source import Block, Floats

_LAG_S = 1 / 32
_SMOOTHING_S = 0.02
_APART_S = 0.15
_TOLERANCE_S = 0.02
_RUN = 5
_COMMONEST_RUN = 24
"""A run of intervals that turns up more often than this comes from something periodic, such as mains."""
_MIN_LANDMARKS = 12
_MIN_COINCIDING = 0.6
_MIN_CORRELATION = 0.9


class Landmarks(Struct, frozen=True, eq=False):
    """The times and log heights of a recording's fastest changes, by which copies are found."""

    times_s: Floats
    """With gaps closed."""
    heights: Floats


class Overlap(Struct, frozen=True):
    """The EEG that two recordings share, given by their indices. ``share`` is of the shorter one."""

    first: int
    second: int
    seconds: float
    share: float


def find_landmarks(blocks: Iterable[Block], picks: Sequence[int], sfreq: float) -> Landmarks:
    """Return the peaks of the change across channels. Gain, offsets and channel order do not move them."""
    lag = max(round(_LAG_S * sfreq), 1)
    held, parts = np.empty((len(picks), 0)), [np.empty(0, np.float32)]
    for block in blocks:
        held = np.hstack([held, np.nan_to_num(block.data[picks]).clip(-1e15, 1e15)])
        change, held = held[:, lag:] - held[:, :-lag], held[:, -lag:]
        spread = change.std(axis=0) if len(picks) > 2 else np.abs(change).mean(axis=0)
        parts.append(spread.astype(np.float32))
    trace = np.concatenate(parts)
    if len(trace) < 2:
        return Landmarks(np.empty(0), np.empty(0))
    trace = gaussian_filter1d(trace, _SMOOTHING_S * sfreq)
    highest = trace == maximum_filter1d(trace, 2 * round(_APART_S * sfreq) + 1)
    peaks = 1 + np.flatnonzero(highest[1:] & (trace[1:] > trace[:-1]) & (trace[1:] > 0))
    return Landmarks(peaks / sfreq, np.log(trace[peaks], dtype=np.float64))


def find_overlaps(recordings: Sequence[Landmarks]) -> list[Overlap]:
    """Return each pair that shares about five seconds or more."""
    found: dict[tuple[int, int], Overlap] = {}
    for first, second, shift_s in _candidates(recordings):
        if (first, second) not in found:
            a, b = recordings[first], recordings[second]
            if seconds := _shared_s(a, b, shift_s):
                shorter_s = min(np.ptp(a.times_s), np.ptp(b.times_s))
                found[first, second] = Overlap(first, second, seconds, float(seconds / shorter_s))
    return [found[pair] for pair in sorted(found)]


def _candidates(recordings: Sequence[Landmarks]) -> list[tuple[int, int, float]]:
    """Return the pairs, with the shift in time between them, that two or more runs of intervals point to."""
    rows = [np.empty((0, 3))]
    for place, each in enumerate(recordings):
        steps = np.minimum(np.diff(each.times_s) / _TOLERANCE_S + 0.37, 63).astype(np.int64)
        if len(steps) >= _RUN:
            keys = np.lib.stride_tricks.sliding_window_view(steps, _RUN) @ 64 ** np.arange(_RUN)
            rows.append(np.column_stack([keys, np.full(len(keys), place), each.times_s[: len(keys)]]))
    table = np.concatenate(rows)
    _, run, count = np.unique(table[:, 0], return_inverse=True, return_counts=True)
    table = table[(count[run] > 1) & (count[run] <= _COMMONEST_RUN)]
    table = table[np.argsort(table[:, 0], kind="stable")]
    matches = []
    for distance in range(1, _COMMONEST_RUN):
        a, b = table[:-distance], table[distance:]
        same = (a[:, 0] == b[:, 0]) & (a[:, 1] != b[:, 1])
        matches.append(np.column_stack([a[same, 1], b[same, 1], b[same, 2] - a[same, 2]]))
    votes = np.concatenate(matches)
    cells = np.column_stack([votes[:, :2], np.round(votes[:, 2] / (4 * _TOLERANCE_S))])
    _, first, count = np.unique(cells, axis=0, return_index=True, return_counts=True)
    return [(int(a), int(b), shift_s) for a, b, shift_s in votes[first[count > 1]].tolist()]


def _shared_s(a: Landmarks, b: Landmarks, shift_s: float) -> float:
    """Return the length over which the landmarks coincide in time and in height, or 0."""
    moved = a.times_s + shift_s
    nearest = np.searchsorted(b.times_s, moved - _TOLERANCE_S).clip(0, len(b.times_s) - 1)
    coincide = np.abs(b.times_s[nearest] - moved) <= _TOLERANCE_S
    # The stretch that gains most, counting for each landmark that coincides and against each that does not.
    gained = np.append(0, np.cumsum(coincide - _MIN_COINCIDING))
    stop = int(np.argmax(gained - np.minimum.accumulate(gained)))
    start = int(np.argmin(gained[: stop + 1]))
    shared = start + np.flatnonzero(coincide[start:stop])
    first, second = a.heights[shared], b.heights[nearest[shared]]
    if len(shared) < _MIN_LANDMARKS or min(first.std(), second.std()) < 1e-3:
        return 0.0
    # A shared stimulus lines landmarks up between people, but does not give them the same heights.
    alike = np.corrcoef(first, second)[0, 1] > _MIN_CORRELATION
    close = np.median(np.abs(first - second - np.median(first - second))) < 0.15 * first.std()
    return float(np.ptp(moved[shared])) if alike and close else 0.0
