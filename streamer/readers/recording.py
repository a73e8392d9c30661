"""From signals as a format stores them to a recording: EEG only, named, in microvolts, within limits."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from datetime import datetime
from functools import cached_property
from itertools import islice, pairwise
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from streamer.annotations import Annotation, Annotations
from streamer.errors import InputError, printable
from streamer.fingerprint import fingerprint
from streamer.markers import left_out_warning
from streamer.montage.scale import Scaling, rate_warning
from streamer.montage.selection import select_channels
from streamer.montage.triggers import TriggerDecoder, same_events
from streamer.readers.file_versions import FileVersions
from streamer.readers.listed_events import merge_listed_events
from streamer.readers.marks_table import MarksTable
from streamer.readers.marks_table.rows import Mark, bads_with, channel_stretches
from streamer.source import (
    MAX_CHANNELS,
    MAX_SFREQ,
    AuxiliaryChannel,
    Block,
    Floats,
    Marker,
    Overrides,
    Place,
    Recording,
    SourceInfo,
    samples_before,
)

VALUES_PER_PIECE = 2**18
"""About how many numbers a reader should hold at a time."""

_OPENING_PIECES = 20
_SHORTEST_WINDOW_S = 5.0

T = TypeVar("T")

UNKNOWN_GAP_S = 1.0
"""The length given to a break whose real length is not known."""


class FileTimeline(Struct, frozen=True):
    """When a source's samples were taken."""

    sfreq: float | None
    n_samples: int
    resumptions: tuple[tuple[int, float], ...] = ()
    """The index and the time in seconds of each sample that follows a gap."""
    markers: tuple[Marker, ...] = ()
    problem: str | None = None
    warnings: tuple[str, ...] = ()

    def times_s(self, indices: NDArray[Any]) -> Floats:
        """Return the times of these samples, gaps included."""
        firsts, onsets_s = np.array([(0, 0.0), *self.resumptions]).T
        part = np.maximum(np.searchsorted(firsts, indices + 1e-3, side="right") - 1, 0)
        return np.asarray(onsets_s[part] + (indices - firsts[part]) / self.sfreq)


class Signals(ABC):
    """All of a source's channels, in its own words and units. A format implements this."""

    labels: Sequence[str]
    units: Sequence[str]
    types: Sequence[str] | None = None
    factors: Sequence[float] | None = None
    """Stated scaling factors, which the sender may or may not have applied."""
    positions: Mapping[str, Place] | None = None
    bads: Collection[int] = ()
    listed_events: Sequence[Marker] = ()
    """Events from a table beside the file, timed as if the samples had no gaps."""
    lists_codes: bool = False
    """Its events include every trigger code, as in eegwatch's exports, which may begin inside a code."""
    simulated: bool = False
    warnings: tuple[str, ...] = ()
    started: str | None = None
    filters: str | None = None
    files: tuple[Path, ...] = ()
    """The other files that its header names, wherever they lie."""

    @abstractmethod
    def timeline(self, picks: Sequence[int], auxiliary: Mapping[int, AuxiliaryChannel]) -> FileTimeline:
        """Return the timing that the EEG channels ``picks`` share. The auxiliary ones will follow it."""

    @abstractmethod
    def read(self, picks: Sequence[int], start: int = 0) -> Iterator[Floats]:
        """Yield any of those channels from the sample ``start`` to the end, as (channels, samples) pieces."""

    def warn(self, *sentences: str | None) -> None:
        """Add the warnings that are new. None is no warning."""
        for sentence in sentences:
            if sentence and sentence not in self.warnings:
                self.warnings += (sentence,)


class SignalsRecording(Recording):
    """The EEG and auxiliary channels among some :class:`Signals`, with the user's overrides applied.

    With the ``versions`` of its files, reading stops with an InputError once they have changed.
    With the ``path`` of its main file, its table of marks is applied.
    """

    marks_table: MarksTable | None = None
    _marks: Sequence[Mark] = ()

    def __init__(
        self,
        name: str,
        signals: Signals,
        overrides: Overrides,
        versions: FileVersions | None = None,
        path: Path | None = None,
    ) -> None:
        check_channel_count(name, len(signals.labels))
        chosen = select_channels(
            name, signals.labels, signals.types, signals.units, overrides, signals.positions
        )
        self._signals, self._chosen, self._picks = signals, chosen, [*chosen.eeg, *chosen.auxiliary]
        self._triggers = {index: c for index, c in chosen.auxiliary.items() if c.kind == "trigger"}
        self.files, self._versions = signals.files, versions
        if overrides.sfreq is not None:
            check_rate(name, overrides.sfreq)
        timeline = signals.timeline(list(chosen.eeg), chosen.auxiliary)
        self._problem = timeline.problem if overrides.sfreq is None else None
        sfreq = check_rate(name, timeline.sfreq if overrides.sfreq is None else overrides.sfreq)
        if timeline.n_samples <= 0:
            raise InputError(f"{name} holds no samples. Check that it was recorded and copied to its end.")
        retime = (timeline.sfreq or sfreq) / sfreq
        self._resumptions = [(index, onset_s * retime) for index, onset_s in timeline.resumptions]
        own = [Marker(m.onset_s * retime, m.text, m.duration_s * retime) for m in timeline.markers]
        retimed = replace(timeline, sfreq=sfreq, resumptions=tuple(self._resumptions))
        self._annotations = merge_listed_events(own, _past_gaps(signals.listed_events, retimed), sfreq)
        self._rows = set(self._annotations[: len(signals.listed_events)])
        starts = [(0, 0.0), *self._resumptions, (timeline.n_samples, 0.0)]
        self.stretches = [(onset_s, stop - first) for (first, onset_s), (stop, _) in pairwise(starts)]
        """The onset in seconds and the number of samples of each part between gaps."""
        unplaced = self._drop_outside(sfreq)
        scaling = self._scaling(name)
        self._scales = scaling.scales[:, None]
        bads = tuple(channel.name for index, channel in chosen.eeg.items() if index in signals.bads)
        warnings = [*signals.warnings, *timeline.warnings, *scaling.warnings, bad_channel_warning(name, bads)]
        warnings += rate_warning(name, sfreq), *chosen.warnings
        warnings.append(left_out_warning(name, unplaced, "outside its samples"))
        end_s = self.stretches[-1][0] + self.stretches[-1][1] / sfreq
        warnings.append(_several_subjects_warning(name, self._annotations, end_s))
        self.info = SourceInfo(
            name=name,
            sfreq=sfreq,
            channels=tuple(chosen.eeg.values()),
            n_samples=timeline.n_samples,
            simulated=signals.simulated,
            auxiliary=tuple(chosen.auxiliary.values()),
            bads=bads,
            unused=chosen.unused,
            started=signals.started,
            filters=signals.filters,
            warnings=tuple(printable(warning) for warning in warnings if warning),
        )
        self._decoded, trigger_warnings = self._decode_triggers()
        said = (*self.info.warnings, *map(printable, trigger_warnings))
        self.info = replace(self.info, fingerprint=self._fingerprint(), warnings=said)
        if path:
            self._apply_marks(MarksTable(path, self.info, end_s, signals.labels))

    def _apply_marks(self, table: MarksTable) -> None:
        info, self.marks_table, self._marks = self.info, table, table.marks
        bads = bads_with(table.marks, info)
        added = filter(None, [*map(printable, table.warnings), table.bads_warning])
        self.info = replace(info, bads=bads, warnings=(*info.warnings, *added))

    @cached_property
    def markers(self) -> tuple[Marker, ...]:  # type: ignore[override]
        """The annotations and the trigger channels' other codes."""
        decoded = self._decoded
        pairs = same_events(self._annotations, decoded, self.info.sfreq)
        repeated, found, rows = set(pairs.values()), [], []
        for index, note in enumerate(self._annotations):
            # A table may have a name for a code.
            if note in self._rows and index not in pairs:
                rows.append((note, note.onset_s))
            else:
                found.append(note)
        codes_left = [each for index, each in enumerate(decoded) if index not in repeated]
        found += merge_listed_events(codes_left, rows, self.info.sfreq)
        found += (mark.marker for mark in self._marks if not mark.channel)
        return tuple(sorted(found, key=lambda marker: marker.onset_s))

    @cached_property
    def annotations(self) -> Annotations:
        log = [Annotation("marker", m.onset_s, m.text, m.duration_s) for m in self.markers]
        ends_s = [onset_s + size / self.info.sfreq for onset_s, size in self.stretches]
        for end_s, (next_s, _) in zip(ends_s, self.stretches[1:], strict=False):
            log.append(Annotation("gap", end_s, "the file has no samples", max(next_s - end_s, 0.0)))
        annotations = Annotations(log, bads=self.info.bads, end_s=ends_s[-1])
        annotations.mark_channels(channel_stretches(self._marks, self.info))
        return annotations

    def blocks(self) -> Iterator[Block]:
        return self._unchanged(self._blocks(0))

    def blocks_from(self, start_s: float) -> Iterator[Block]:
        sfreq = self.info.sfreq
        start = sum(samples_before(start_s - t, sfreq, size) for t, size in self.stretches)
        return self._unchanged(self._blocks(start))

    def _decode_triggers(self) -> tuple[list[Marker], list[str]]:
        """Return the codes and the warnings about them, which take a pass through the file."""
        decoder, decoded = TriggerDecoder(list(self._triggers.values()), self.info.sfreq), []
        for codes, onset_s, _ in self._runs(list(self._triggers), 0) if self._triggers else ():
            decoded += decoder.push(codes, onset_s)
        decoded = sorted(decoded + decoder.finish(), key=lambda marker: marker.onset_s)
        if self._signals.lists_codes:
            # Its events may have been removed since, or its session may have missed every code.
            sfreq, decoded = self.info.sfreq, [each for each in decoded if each.onset_s > 0]
            listed = {round(each.onset_s * sfreq) + off for each in self._annotations for off in (-1, 0, 1)}
            if not decoded or any(round(each.onset_s * sfreq) in listed for each in decoded):
                return [], []
        return decoded, decoder.warnings(self.info.name) + decoder.left_out(self.info.name)

    def _drop_outside(self, sfreq: float) -> list[str]:
        """Drop the annotations that touch no sample and no gap, and return their texts."""
        last_s, size = self.stretches[-1]
        first_s, end_s = -0.501 / sfreq, last_s + (size + 0.5) / sfreq
        unplaced, listed, self._annotations = [], self._annotations, []
        for marker in listed:
            if first_s <= marker.onset_s + marker.duration_s and marker.onset_s <= end_s:
                self._annotations.append(marker)
            else:
                unplaced.append(marker.text)
        return unplaced

    def _fingerprint(self) -> str:
        return fingerprint(self._blocks(0), len(self.info.channels), self.info.n_samples or 0)

    def _unchanged(self, pieces: Iterator[T]) -> Iterator[T]:
        if self._versions is None:
            return pieces
        return self._versions.guard(pieces, lambda: self._fingerprint() == self.info.fingerprint)

    def _blocks(self, start: int) -> Iterator[Block]:
        count = len(self.info.channels)
        for piece, onset_s, after_gap in self._runs(self._picks, start):
            with np.errstate(over="ignore", invalid="ignore"):
                data = np.multiply(piece, self._scales, order="C")
            yield Block(
                data[:count], onset_s, after_gap, self._problem, data[count:] if len(data) > count else None
            )

    def _runs(self, picks: Sequence[int], index: int) -> Iterator[tuple[Floats, float, bool]]:
        """Yield runs of samples, each with its onset in seconds and whether it follows a gap."""
        upcoming = iter([resumption for resumption in self._resumptions if resumption[0] >= index])
        resumption = next(upcoming, None)
        first, first_s = max([(0, 0.0), *(earlier for earlier in self._resumptions if earlier[0] < index)])
        for data in self._signals.read(picks, index):
            while data.shape[1]:
                if resumption and resumption[0] == index:
                    (first, first_s), resumption = resumption, next(upcoming, None)
                count = min(data.shape[1], resumption[0] - index) if resumption else data.shape[1]
                yield data[:, :count], first_s + (index - first) / self.info.sfreq, 0 < index == first
                index, data = index + count, data[:, count:]

    def _scaling(self, name: str) -> Scaling:
        factors = self._signals.factors or [1.0] * len(self._signals.labels)
        scaling = Scaling(
            name,
            [self._chosen.scales[pick] for pick in self._picks],
            [factors[pick] if pick not in self._triggers else 1.0 for pick in self._picks],
        )
        # A recording may open with padding.
        any(map(scaling.settle, islice(self._signals.read(list(self._chosen.eeg)), _OPENING_PIECES)))
        return scaling


def _past_gaps(listed: Sequence[Marker], timeline: FileTimeline) -> list[tuple[Marker, float]]:
    """Return a table's events in the recording's time, each with the onset that the table states."""
    onsets_s = timeline.times_s(np.array([mark.onset_s * (timeline.sfreq or 0) for mark in listed])).tolist()
    return [
        (replace(mark, onset_s=t) if timeline.resumptions else mark, mark.onset_s)
        for mark, t in zip(listed, onsets_s, strict=True)
    ]


def _several_subjects_warning(name: str, markers: Sequence[Marker], end_s: float) -> str | None:
    """Warn of an export of a whole session, in which New subject has become a plain marker."""
    changes_s = sorted(each.onset_s for each in markers if each.text.partition(" ")[0] == "new_subject")
    count = sum(to_s - from_s >= _SHORTEST_WINDOW_S for from_s, to_s in pairwise([0.0, *changes_s, end_s]))
    if count < 2:
        return None
    return (
        f"{name} holds {count} subjects, one after another, and every result mixes them. Use the session "
        "that it was exported from, or export each with --subject."
    )


def check_channel_count(name: str, count: int) -> None:
    if count > MAX_CHANNELS:
        raise InputError(f"{name} has {count} channels, and the limit is {MAX_CHANNELS}. Export fewer.")


def start_time(moment: datetime | None) -> str | None:
    """Return a file's start in ISO 8601. None for the dates that anonymisers and unset clocks write."""
    if moment is None or moment.year <= 1985 or f"{moment:%m-%d %H:%M}" == "01-01 00:00":
        return None
    return moment.replace(tzinfo=None).isoformat(timespec="seconds")


def bad_channel_warning(name: str, bads: Sequence[str]) -> str | None:
    return f"{', '.join(bads)} of {name} {'is' if len(bads) == 1 else 'are'} marked as bad." if bads else None


def check_rate(name: str, sfreq: float | None) -> float:
    """Return a rate that is known and within limits."""
    if sfreq is None:
        raise InputError(f"{name} does not say its sampling rate. Give it with --sfreq.")
    if not 0 < sfreq <= MAX_SFREQ:
        raise InputError(
            f"{name} cannot be read at {sfreq:g} Hz: the rate must be above 0 and at most {MAX_SFREQ:g} Hz. "
            "Give the true rate with --sfreq, or export it at a lower one."
        )
    return float(sfreq)
