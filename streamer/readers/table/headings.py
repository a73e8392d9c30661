"""Supply the headings that a headset's program leaves out of its table, or writes elsewhere."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from msgspec import Struct

from streamer.readers import numerals
from streamer.readers.table.columns import filled_width, is_unix_time
from streamer.readers.table.headsets import BRAINFLOW, BRAINFLOW_EEG, EMOTIV, OPENBCI, PLAIN, Headset

_UNICORN_COUNTER = 15


class Headings(Struct, frozen=True):
    """The column labels supplied for a table, and the headset that they belong to."""

    headset: Headset
    labels: list[str]
    warning: str | None = None
    """What is uncertain about them, to follow the file's name."""


def supply_headings(name: str, headset: Headset, above: str, data: list[list[str]]) -> Headings | None:
    """Return headings for a table that has no row of them, if its program is known."""
    supply = {EMOTIV: _listed, OPENBCI: _openbci, PLAIN: _brainflow}.get(headset)
    return supply(name, above, data) if supply else None


def _listed(name: str, above: str, data: list[list[str]]) -> Headings | None:
    listed = re.search(r"\blabels: ?([\w ]+)", above, re.I)
    return Headings(EMOTIV, listed[1].split()) if listed else None


def _openbci(name: str, above: str, data: list[list[str]]) -> Headings | None:
    """Name OpenBCI's columns: a sample index, 4, 8 or 16 channels, and at most five other numbers."""
    if re.search(r"\bEXG Channel", above, re.I):
        return None
    width = filled_width(data)
    row = next(cells[:width] for cells in reversed(data) if filled_width([cells]) == width)
    is_stamped = re.fullmatch(r"\d{13}", row[-1].strip()) is not None
    numbers = sum(map(numerals.is_number, row)) - is_unix_time(row[-1:])
    said = re.search(r"number of channels\W*(\d{1,4})", above, re.I)
    count = int(said[1]) if said else next((n for n in (16, 8, 4) if numbers > n), 0)
    labels = ["Sample Index", *(f"EXG Channel {n}" for n in range(count)), *["Other"] * width][:width]
    if is_stamped and width - 1 > count:
        labels[-1] = "Timestamp (ms)"
    return Headings(OPENBCI, labels)


def _brainflow(name: str, above: str, data: list[list[str]]) -> Headings | None:
    """Name BrainFlow's columns: a counter of packages first, and Unix time and the markers last."""
    width = filled_width(data)
    columns = list(zip(*(cells for cells in data if len(cells) >= width), strict=False))
    if width < 4 or not is_unix_time(columns[width - 2]):
        return None
    # pandas puts the row's number before the counter.
    index = ["Row"] * (_counts_up(columns[0], 1) and _counts_up(columns[1], 0.9))
    columns, width = columns[len(index) :], width - len(index)
    eeg = BRAINFLOW_EEG.get(width, range(1, width - 2))
    counter = 0 if eeg.start else _UNICORN_COUNTER
    is_counted = all(re.fullmatch(r"\d+([.,]0*)?", cell.strip()) for cell in columns[counter])
    is_marked = not Counter(columns[width - 1]).most_common(1)[0][0].strip(" 0.,")
    if not ((is_counted and is_marked) or name.lower().startswith("brainflow")):
        return None
    labels = [f"ch{n - eeg.start + 1}" if n in eeg else f"Other {n + 1}" for n in range(width - 2)]
    labels[counter] = "Package"
    warning = (
        f"is laid out as BrainFlow saves its boards, but its {width} columns do not tell which board. All "
        "columns between the counter and the time are taken for EEG. Pick the electrodes with --channels."
    )
    labels = [*index, *labels, "Timestamp", "Marker"]
    return Headings(BRAINFLOW, labels, None if width in BRAINFLOW_EEG else warning)


def _counts_up(cells: Sequence[str], least_share: float) -> bool:
    counts = [
        int(found[1]) for cell in cells if (found := re.fullmatch(r"(\d{1,15})([.,]0*)?", cell.strip()))
    ]
    return sum(b - a == 1 for a, b in pairwise(counts)) >= max(least_share * (len(cells) - 1), 1)
