"""Give the markers of an XDF file's other streams their times among the EEG's samples."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from streamer.markers import left_out_warning
from streamer.readers.recording import FileTimeline
from streamer.readers.xdf.stream import XdfStream
from streamer.readers.xdf.unix_time import on_eeg_clock
from streamer.source import Floats, Marker

_SET_BACK_S = 1.0
_FEWEST_OF_A_SIGNAL = 1000


def place_markers(
    streams: Sequence[XdfStream], eeg: XdfStream, stamps: Floats, timeline: FileTimeline
) -> tuple[list[Marker], list[str | None]]:
    """Return the markers that the EEG's ``stamps`` can place, and a warning for each stream's others."""
    markers: list[Marker] = []
    warnings: list[str | None] = []
    for stream in streams:
        name, notes = f"The stream {stream.name}", stream.markers()
        if not notes:
            continue
        own = np.array([note.stamp for note in notes])
        if _is_a_signal(stream, own):
            warnings.append(f"{name} changes with nearly every sample, so it gives no markers.")
            continue
        if stream.foreign_offset_s is not None and eeg.foreign_offset_s is not None:
            own += eeg.foreign_offset_s - stream.foreign_offset_s
        times_s = _times_s(own, stamps, timeline)
        if np.isnan(times_s).all() and (moved := on_eeg_clock(own, stream, eeg)):
            times_s = _times_s(moved.stamps, stamps, timeline)
            warnings.append(
                f"{name} {moved.warning}" if moved.warning and np.isfinite(times_s).any() else None
            )
        found = list(zip(times_s.tolist(), notes, strict=True))
        placed = [Marker(t, note.text, note.duration_s) for t, note in found if t == t]
        cause = "stamped outside the EEG's time" + ", perhaps by another clock" * (not placed)
        if len(_runs(stamps)) > 1:
            cause = "that cannot be placed, since the EEG's clock was set back"
        markers += placed
        warnings.append(left_out_warning(name, [note.text for t, note in found if t != t], cause))
    return markers, warnings


def _is_a_signal(stream: XdfStream, own: Floats) -> bool:
    if stream.format == "string" or not stream.sfreq or len(own) < _FEWEST_OF_A_SIGNAL:
        return False
    return bool(np.median(np.diff(own)) < 1.5 / stream.sfreq)


def _times_s(own: Floats, stamps: Floats, timeline: FileTimeline) -> Floats:
    """Return the time of each of the stamps ``own``, or NaN if it fits no part of the EEG, or several."""
    period_s, runs, own_runs = 1 / (timeline.sfreq or 1), _runs(stamps), _runs(own)
    fits = np.empty((len(runs), len(own)))
    for row, (first, stop) in zip(fits, runs, strict=True):
        known, times_s = np.maximum.accumulate(stamps[first:stop]), timeline.times_s(np.arange(first, stop))
        # A stamp within half a sample of the first is that sample's, and the last sample lasts for a period.
        row[:] = np.interp(
            own,
            np.r_[known[0] - period_s / 2, known, known[-1] + 1.001 * period_s],
            np.r_[times_s[0], times_s, times_s[-1] + 1.001 * period_s],
            left=np.nan,
            right=np.nan,
        )
    if len(own_runs) == len(runs):
        return np.concatenate([row[first:stop] for row, (first, stop) in zip(fits, own_runs, strict=True)])
    return np.where(np.isfinite(fits).sum(axis=0) == 1, np.nansum(fits, axis=0), np.nan)


def _runs(stamps: Floats) -> list[tuple[int, int]]:
    """Return the first and the stop of each run of stamps in which the clock is not set back."""
    with np.errstate(invalid="ignore"):
        resets = np.flatnonzero(np.diff(stamps) < -_SET_BACK_S) + 1
    return list(pairwise([0, *resets.tolist(), len(stamps)]))
