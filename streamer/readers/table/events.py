"""Collect the markers in a table's columns and in its rows of events."""

import re
from collections.abc import Callable, Sequence

import numpy as np
from msgspec import Struct

from streamer.errors import InputError
from streamer.readers import numerals
from streamer.readers.recording import FileTimeline
from streamer.readers.table.layout import TableLayout
from streamer.source import Marker

MAX_MARKERS = 1_000_000

# Samples arrive in bursts, so an event that is stamped this near to one belongs to it.
_NEAR_S = 0.25


class _Event(Struct):
    sample: int
    """Its own, or the next one if it has a row to itself."""
    text: str
    stamp: float | None = None
    """Given if it has a row to itself."""
    end: int | None = None


class TableEvents:
    def __init__(self, name: str, layout: TableLayout) -> None:
        self._name, self._layout = name, layout
        self._events: list[_Event] = []
        self._held = dict.fromkeys(layout.levels, "")
        self._numbered: dict[str, _Event] = {}

    def add(self, cells: Sequence[Sequence[str]], samples: Sequence[int], stamps: dict[int, float]) -> None:
        """Take a batch's columns, each row's sample, and by row the stamps of those that are only events."""
        layout = self._layout
        for column in layout.levels:
            for row, text in enumerate(self._texts(cells[column.index])):
                if text and text != self._held[column]:
                    self._events.append(_Event(samples[row], text, stamps.get(row)))
                self._held[column] = text
        for column in layout.markers:
            texts = self._texts(cells[column.index])
            numbers = self._texts(cells[layout.marker_number.index]) if layout.marker_number else None
            for row, text in enumerate(texts):
                number = numbers[row] if numbers else ""
                if number.startswith("-") and (begun := self._numbered.pop(number[1:], None)):
                    begun.end = samples[row]
                elif text or number:
                    self._numbered[number] = event = _Event(samples[row], text or "0", stamps.get(row))
                    self._events.append(event)
        if len(self._events) > MAX_MARKERS:
            raise InputError(
                f"{self._name} has over {MAX_MARKERS:,} markers, the limit for a table. If a column that is "
                "named as markers are holds a signal, rename it."
            )

    def markers(self, timeline: FileTimeline, stamp_of: Callable[[int], float]) -> tuple[Marker, ...]:
        """Place the events. ``stamp_of`` gives a sample's stamp, which is in seconds if events have rows."""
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

    def _texts(self, cells: Sequence[str]) -> list[str]:
        texts = {cell: _marker_text(cell.strip(), self._layout.decimal) for cell in set(cells)}
        return [texts[cell] for cell in cells]


def _marker_text(cell: str, mark: str) -> str:
    """Return a cell's text, with a code spelt the same however the table was saved. "" is no marker.

    >>> [_marker_text(cell, ",") for cell in ("2,000000", "2,5e+01", "1,5", "007", "0,0", "n/a", "a, b")]
    ['2', '25', '1.5', '007', '', '', 'a, b']
    """
    if not cell.strip("0.,") or numerals.is_missing(cell):
        return ""
    if not re.fullmatch(rf"-?\d+[.{mark}]\d*(e[+-]\d\d?)?", cell, re.I):
        return cell
    value = float(text := cell.replace(",", "."))
    if value.is_integer():
        return str(int(value)) if value else ""
    # 1.10 may be a label beside 1.1, but 1.500000 is padded.
    return str(value) if text.endswith("000") else text
