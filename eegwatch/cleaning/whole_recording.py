"""A whole recording in memory, and the filtered copy on which its artifacts are looked for."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import mne
import numpy as np
from msgspec import Struct

from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.events import placed_events
from eegwatch.session.subjects import SessionPart
from streamer.errors import InputError
from streamer.montage.positions import position
from streamer.source import Floats, Marker, Mask, Recording, Signal, SourceInfo

LOW_HZ, HIGH_HZ = 1.0, 45.0
_LOWEST_SFREQ, _WORKING_SFREQ = 50, 125
_SHORTEST_S = 4


class WorkingCopy(Struct):
    """The EEG from ``LOW_HZ`` to ``top_hz``, at every ``step``-th sample."""

    eeg: Signal
    eog: Signal
    sfreq: float
    step: int
    top_hz: float
    places: Floats
    """(channels, 3) on the unit sphere. NaN where a position is unknown."""
    valid: Mask
    """The samples that are in no gap, and that nobody has marked as bad."""

    def band(self, data: Signal, low_hz: float | None, high_hz: float | None) -> Signal:
        return band_pass(data, self.sfreq, low_hz, high_hz)


class WholeRecording:
    """A recording in memory, on one clock from 0 s, with the gaps filled and marked."""

    def __init__(self, recording: Recording) -> None:
        self.info: SourceInfo = recording.info
        name, sfreq, n_eeg = self.info.name, self.info.sfreq, len(self.info.channels)
        if sfreq < _LOWEST_SFREQ:
            raise InputError(
                f"{name} has a rate of {sfreq:g} Hz, and cleaning needs at least {_LOWEST_SFREQ} Hz. "
                "If that rate is wrong, give the right one with --sfreq."
            )
        signal = ContinuousSignal(recording)
        self.start_s, self.gaps = signal.start_s, signal.gaps
        self.duration_s = signal.n_samples / sfreq - sum(gap.duration_s for gap in self.gaps)
        if self.duration_s < _SHORTEST_S:
            raise InputError(
                f"{name} lasts {self.duration_s:.1f} s, and cleaning needs at least {_SHORTEST_S} s to "
                "tell an artifact from the usual signal. Leave it out."
            )
        rows = np.hstack(list(signal.pieces()))
        self.eeg, self.auxiliary = rows[:n_eeg], rows[n_eeg:]
        self.missing = np.zeros(self.eeg.shape, bool)
        """The samples that were not numbers, and now hold the value before them."""
        self.notes: list[str] = []
        if isinstance(recording, SessionPart):
            self.markers, self.notes = placed_events(recording, signal, warnings=False)
        else:
            self.markers = [Marker(m.onset_s - self.start_s, m.text, m.duration_s) for m in recording.markers]
        for block in recording.blocks():
            first, size = round((block.onset_s - self.start_s) * sfreq), block.data.shape[1]
            held = self.missing[:, first : first + size]
            held[:] = ~np.isfinite(block.data[:, : held.shape[1]])
            if block.problem and not isinstance(recording, SessionPart):
                self.markers.append(Marker(first / sfreq, f"BAD_{block.problem}", size / sfreq))
        self.marked = np.zeros(self.eeg.shape, bool)
        """The samples of each channel that the file, the operator or a review marked as bad."""
        annotations = recording.annotations
        for span in annotations.counted():
            first, stop = (max(round((t - self.start_s) * sfreq), 0) for t in (span.from_s, span.to_s))
            names = annotations.marked(span.seeks, span.from_s, span.to_s)
            self.marked[np.isin(self.info.ch_names, names), first:stop] = True
        self.marked[np.isin(self.info.ch_names, self.info.bads)] = True
        self.places = np.array([c.position or position(c.name) or [np.nan] * 3 for c in self.info.channels])

    def between_gaps(self, change: Callable[[Signal], Signal], data: Signal) -> Signal:
        """Filter each stretch by itself, so that the step at a gap does not ring. Gaps become 0."""
        edges_s = (t for gap in self.gaps for t in (gap.onset_s, gap.onset_s + gap.duration_s))
        edges = [0, *(round(t * self.info.sfreq) for t in edges_s), data.shape[1]]
        changed = np.zeros_like(data)
        for first, stop in list(pairwise(edges))[::2]:
            if len(data) and stop - first > 1:
                changed[:, first:stop] = change(data[:, first:stop])
        return changed

    def band(self, data: Signal, low_hz: float | None, high_hz: float | None) -> Signal:
        return self.between_gaps(lambda part: band_pass(part, self.info.sfreq, low_hz, high_hz), data)

    def working_copy(self) -> WorkingCopy:
        sfreq = self.info.sfreq
        step, top_hz = max(int(sfreq // _WORKING_SFREQ), 1), min(HIGH_HZ, 0.4 * sfreq)
        eog = self.auxiliary[[row for row, each in enumerate(self.info.auxiliary) if each.kind == "eog"]]
        eeg, eog = (self.band(rows, LOW_HZ, top_hz)[:, ::step].copy() for rows in (self.eeg, eog))
        bad = [*self.gaps, *(marker for marker in self.markers if marker.is_bad)]
        valid = ~covered(bad, eeg.shape[1], sfreq / step)
        return WorkingCopy(eeg, eog, sfreq / step, step, top_hz, self.places, valid)


def band_pass(data: Signal, sfreq: float, low_hz: float | None, high_hz: float | None) -> Signal:
    """Apply MNE's default zero-phase FIR filter."""
    return np.asarray(mne.filter.filter_data(data, sfreq, low_hz, high_hz))


def covered(markers: Iterable[Marker], n_samples: int, sfreq: float) -> Mask:
    """Return which samples lie in any of the markers.

    >>> covered([Marker(0.1, "BAD", 0.2)], 4, sfreq=10).tolist()
    [False, True, True, False]
    """
    mask = np.zeros(n_samples, bool)
    for marker in markers:
        first, stop = (max(round(t * sfreq), 0) for t in (marker.onset_s, marker.onset_s + marker.duration_s))
        mask[first:stop] = True
    return mask


def as_markers(mask: Mask, sfreq: float, text: str) -> list[Marker]:
    """Return a marker for each run of a mask.

    >>> as_markers(np.array([False, True, True, False]), 10, "BAD")
    [Marker(onset_s=0.1, text='BAD', duration_s=0.2)]
    """
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
    return [Marker(first / sfreq, text, (stop - first) / sfreq) for first, stop in edges.tolist()]


def windows(data: Signal, valid: Mask, size: int) -> Floats:
    """Return the (channels, windows, samples) that are wholly valid, or all windows if none is."""
    count = data.shape[1] // size
    cut = data[:, : count * size].reshape(len(data), count, size)
    whole = valid[: count * size].reshape(count, size).all(axis=1)
    return cut[:, whole] if whole.any() else cut
