"""Which samples a player sends, in which chunks. No clock or socket reaches this."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import count, pairwise

import numpy as np
from msgspec import Struct

from streamer.errors import InputError
from streamer.readers.bad_stretches import MARKED
from streamer.readers.summary import stretches
from streamer.source import Floats, Marker, Recording, Signal, samples_before

# A time this close to a sample's, in samples, is that sample's.
_SLACK = 1e-4
_FILE, _SEAM = "file: {}", "loop"


class Chunk(Struct, frozen=True):
    """Samples that are sent in one push, with their recording times."""

    data: Signal
    times_s: Floats
    markers: tuple[Marker, ...]
    """Those that fall in these samples, or in the gap before them."""
    auxiliary: Floats | None = None


class Schedule:
    """The chunks that a player sends, from ``start_s`` for ``duration_s``. Time runs on through a loop.

    A marker names each file of an archive at the first of its samples that is sent. With ``mark_laps``,
    another comes before each lap but the first.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        loop: bool,
        start_s: float,
        duration_s: float | None,
        chunk_s: float,
        mark_laps: bool = False,
    ) -> None:
        info = recording.info
        self._recording, self._sfreq = recording, info.sfreq
        self._chunk_s = chunk_s
        self._stop_s = start_s + (math.inf if duration_s is None else duration_s)
        self._stretches = [(0.0, 2**62)] if info.n_samples is None else stretches(recording)
        last_s, last_count = self._stretches[-1] if self._stretches else (0.0, 0)
        self._lap_s = last_s + last_count / info.sfreq
        self._loop = loop and self._lap_s > 0
        self._seam = [Marker(0.0, _SEAM)] if mark_laps and self._loop else []
        self._files = [Marker(file.onset_s, _FILE.format(file.name)) for file in recording.archive_files]
        starts = [first_s for first_s, _ in self._spans(start_s, math.inf, start_s)]
        ends = [end_s for _, end_s in self._spans(start_s, self._stop_s, self._stop_s)]
        if not starts and start_s:
            raise InputError(
                f"{info.name} ends at {self._lap_s:g} s, so it has no samples to play from {start_s:g} s. "
                "Choose an earlier --start."
            )
        if not starts or not (ends or self._is_endless()):
            raise InputError(
                f"{info.name} has no samples to play from {start_s:g} s to "
                f"{min(self._stop_s, self._lap_s):g} s. Choose an earlier start or a longer duration."
            )
        self.start_s = min(starts)
        """The recording time of the first sample."""
        self.end_s = None if self._is_endless() else max(ends)
        """The recording time just past the last sample. None if there is no last."""
        self.length_s = None if info.n_samples is None else self._lap_s
        """The recording time just past the recording's last sample, whatever part of it is played."""

    def marker_texts(self) -> set[str]:
        """Return every text that may be sent."""
        return {marker.text for marker in (*self._seam, *self._files, *self._recording.markers)}

    def nearest(self, time_s: float) -> float:
        """Return the time of the first sample from ``time_s`` on, or of the last if there is none."""
        time_s = max(time_s, 0.0)
        if self.end_s is not None:
            time_s = min(time_s, self.end_s - 1 / self._sfreq)
        return min(first_s for first_s, _ in self._spans(time_s, math.inf, time_s))

    def chunks(self, from_s: float | None = None, chunk_s: float | None = None) -> Iterator[Chunk]:
        """Yield each sample once. No chunk crosses a whole second, a gap or the restart of a loop.

        ``from_s`` and ``chunk_s`` take the place of the schedule's own. Nothing before ``from_s`` is read.
        """
        from_s = self.start_s if from_s is None else from_s
        chunks_per_s = max(1, round(1 / (chunk_s or self._chunk_s)))
        # An annotation outside the samples goes with the nearest of them.
        last_s = self._lap_s - 1 / self._sfreq
        for lap in count(self._lap_at(from_s)) if self._loop else [0]:
            shift_s = lap * self._lap_s
            markers = self._markers(from_s - shift_s)
            onsets_s = [min(max(marker.onset_s, 0.0), last_s) for marker in markers]
            sent = bisect_left(onsets_s, from_s - shift_s - _SLACK / self._sfreq)
            for block in self._recording.blocks_from(max(from_s - shift_s - 1 / self._sfreq, 0.0)):
                onset_s, size = shift_s + block.onset_s, block.data.shape[1]
                first, stop = (samples_before(t - onset_s, self._sfreq, size) for t in (from_s, self._stop_s))
                times_s = onset_s + np.arange(first, stop) / self._sfreq
                data = block.data[:, first:stop]
                auxiliary = None if block.auxiliary is None else block.auxiliary[:, first:stop]
                # A stretch that is only marked as bad keeps its samples, since its marker goes with them.
                if block.problem is not None and not block.problem.startswith(MARKED):
                    data = np.full_like(data, np.nan)
                cells = np.floor((times_s + _SLACK / self._sfreq) * chunks_per_s)
                edges = [*np.flatnonzero(np.diff(cells, prepend=-np.inf)), len(cells)]
                for low, high in pairwise(edges):
                    due = bisect_left(onsets_s, times_s[high - 1] - shift_s + (1 - _SLACK) / self._sfreq)
                    notes = tuple(
                        Marker(shift_s + m.onset_s, m.text, m.duration_s) for m in markers[sent:due]
                    )
                    sent = max(sent, due)
                    beside = None if auxiliary is None else auxiliary[:, low:high]
                    yield Chunk(data[:, low:high], times_s[low:high], notes, beside)
                if stop < size:
                    return

    def _markers(self, from_s: float) -> list[Marker]:
        """Return the markers of a lap that is played from this time on, which is before 0 for a later lap."""
        slack_s = _SLACK / self._sfreq
        begun = [file for file in self._files if file.onset_s <= from_s + slack_s]
        own = [*self._seam * (from_s < -slack_s), *(Marker(from_s, file.text) for file in begun[-1:])]
        markers = [*own, *self._files[len(begun) :], *self._recording.markers]
        return sorted(markers, key=lambda marker: marker.onset_s)

    def _is_endless(self) -> bool:
        return self._stop_s == math.inf and (self._loop or self._recording.info.n_samples is None)

    def _lap_at(self, time_s: float) -> int:
        return int(time_s // self._lap_s) if self._loop and time_s < math.inf else 0

    def _spans(self, from_s: float, to_s: float, near_s: float) -> Iterator[tuple[float, float]]:
        """Yield the start and end of each run of samples between two times, in laps around ``near_s``."""
        lap = self._lap_at(near_s)
        for shift_s in (n * self._lap_s for n in (range(max(lap - 1, 0), lap + 2) if self._loop else [0])):
            for stretch_s, size in self._stretches:
                onset_s = shift_s + stretch_s
                first, stop = (samples_before(t - onset_s, self._sfreq, size) for t in (from_s, to_s))
                if first < stop:
                    yield onset_s + first / self._sfreq, onset_s + stop / self._sfreq
