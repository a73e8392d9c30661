"""Collect the markers in a table's columns and in its rows of events."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from streamer.errors import InputError
from streamer.montage.triggers import TriggerDecoder
from streamer.readers.recording import VALUES_PER_PIECE, FileTimeline
from streamer.readers.table.columns import Column
from streamer.readers.table.layout import TableLayout
from streamer.readers.table.marker_cells import MarkerCells
from streamer.source import AuxiliaryChannel, Marker

MAX_MARKERS = 1_000_000

# Samples arrive in bursts, so an event that is stamped this near to one belongs to it.
_NEAR_S = 0.25
_PORT_WORD, _SMALL_CODE = re.compile(r"|-1|[1-9]\d{0,14}"), re.compile(r"|-1|[1-9]\d{0,3}|65280|65535")


class _Event(Struct):
    """A marker of a table, placed by sample until the table's timing is known."""

    sample: int
    """Its own, or the next one if it has a row to itself."""
    text: str
    stamp: float | None = None
    """Given if it has a row to itself."""
    end: int | None = None


class TableEvents:
    """Collects a table's markers batch by batch, and then gives them their times."""

    def __init__(self, name: str, layout: TableLayout) -> None:
        self._name, self._layout = name, layout
        self._events: list[_Event] = []
        self._changes: dict[Column, list[_Event]] = {column: [] for column in layout.levels}
        columns = (*layout.levels, *layout.markers, layout.marker_number)
        self._texts = {column: MarkerCells(layout.decimal) for column in columns if column}
        self.warnings: list[str | None] = []
        self._n_changes = 0
        self._numbered: dict[str, _Event] = {}

    def add(self, cells: Sequence[Sequence[str]], samples: Sequence[int], stamps: dict[int, float]) -> None:
        """Take a batch's columns, each row's sample, and by row the stamps of those that are only events."""
        layout = self._layout
        for column in layout.levels:
            changes = self._changes[column]
            for row, text in enumerate(self._texts[column].read(cells[column.index])):
                if not changes or text != changes[-1].text:
                    changes.append(_Event(samples[row], text, stamps.get(row)))
                    self._n_changes += bool(text)
        for column in layout.markers:
            texts, numbering = self._texts[column].read(cells[column.index]), layout.marker_number
            numbers = self._texts[numbering].read(cells[numbering.index]) if numbering else None
            for row, text in enumerate(texts):
                number = numbers[row] if numbers else ""
                if number.startswith("-") and (begun := self._numbered.pop(number[1:], None)):
                    begun.end = samples[row]
                elif text or number:
                    self._numbered[number] = event = _Event(samples[row], text or "0", stamps.get(row))
                    self._events.append(event)
        if len(self._events) + self._n_changes > MAX_MARKERS:
            raise InputError(
                f"{self._name} has over {MAX_MARKERS:,} markers, the limit for a table. If a column with a "
                "heading such as marker or event holds a signal, rename it."
            )

    def markers(self, timeline: FileTimeline, stamp_of: Callable[[int], float]) -> tuple[Marker, ...]:
        """Place the events. ``stamp_of`` gives a sample's stamp, which is in seconds if events have rows."""
        self._events[:0] = [event for column in self._changes for event in self._sent(column, timeline)]
        for column, texts in self._texts.items():
            self.warnings.append(texts.left_out(f"The column {column.label} of {self._name}"))
        last = timeline.n_samples - 1
        samples, delays_s = np.array([min(e.sample, last) for e in self._events]), np.zeros(len(self._events))
        for at, event in enumerate(self._events):
            if event.stamp is not None:
                beside = {n: event.stamp - stamp_of(n) for n in (max(event.sample - 1, 0), int(samples[at]))}
                samples[at], delays_s[at] = min(beside.items(), key=lambda item: abs(item[1]))
        delays_s[np.abs(delays_s) < _NEAR_S] = 0
        onsets_s = timeline.times_s(samples) + delays_s
        ends_s = timeline.times_s(np.array([event.end or 0 for event in self._events]))
        return tuple(
            Marker(onset_s, event.text, end_s - onset_s if event.end else 0.0)
            for event, onset_s, end_s in zip(self._events, onsets_s.tolist(), ends_s.tolist(), strict=True)
        )

    def _sent(self, column: Column, timeline: FileTimeline) -> list[_Event]:
        """Return the changes that are events. A column of a port's codes is read as a trigger channel."""
        changes, sfreq = self._changes[column], timeline.sfreq or 1.0
        code = _PORT_WORD if re.match("trig|stim", column.label, re.I) else _SMALL_CODE
        if not all(code.fullmatch(each.text) and each.stamp is None for each in changes):
            return [each for each in changes if each.text]
        firsts, codes = np.array([(each.sample, int(each.text or 0)) for each in changes]).T
        decoder, found = TriggerDecoder([AuxiliaryChannel(column.label, "trigger", "")], sfreq), []
        for start in range(0, timeline.n_samples, VALUES_PER_PIECE):
            samples = np.arange(start, min(start + VALUES_PER_PIECE, timeline.n_samples))
            found += decoder.push(codes[None, np.searchsorted(firsts, samples, "right") - 1], start / sfreq)
        events = [_Event(round(marker.onset_s * sfreq), marker.text) for marker in found + decoder.finish()]
        self.warnings += decoder.left_out(self._name)
        # Text has no width in bits, so its -1 is not 65535.
        minus_ones = set(firsts[codes == -1].tolist())
        return [_Event(each.sample, "-1") if each.sample in minus_ones else each for each in events]
