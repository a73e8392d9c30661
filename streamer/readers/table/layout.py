"""Work out from a text table's opening lines where its samples start and what its columns hold."""

import re
from collections import Counter
from itertools import islice, product, starmap
from pathlib import Path
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.montage.auxiliary import SPARE_INPUT, auxiliary_kind
from streamer.montage.channels import TEN_TWENTY
from streamer.readers import numerals
from streamer.readers.recording import check_channel_count
from streamer.readers.table.columns import TIME, Column, are_numbered, find_columns, find_headings
from streamer.readers.table.headings import supply_headings
from streamer.readers.table.headsets import PLAIN, Headset, headset_of, matches
from streamer.readers.table.rate import RATE, stated_rate
from streamer.readers.text import SEPARATORS, LongLineError, open_text, read_lines, read_rows
from streamer.source import MAX_CHANNELS

_OPENING_LINES = 300
# No amplifier has this many channels and so few samples.
_WIDEST_UNNAMED = 64
_SAMPLE_COUNTER = r"samples?([ _]?(index|number|no\.?|counter))?|counter|index"
_EVENTS = r"(marker|event|trigger|stim|annotation)s?[ _]?(\d*|channel)"


class TableLayout(Struct, frozen=True, kw_only=True):
    """The separator, first line and roles of a table's columns. :class:`Headset` explains shared fields."""

    separator: str
    decimal: str
    first_line: int
    width: int
    channels: tuple[Column, ...]
    time: Column | None
    milliseconds: Column | None
    markers: tuple[Column, ...]
    marker_number: Column | None
    levels: tuple[Column, ...]
    sfreq: float | None
    counter: Column | None
    interpolated: Column | None
    other_rows: Literal["events", "breaks"] | None
    clock_label: str | None
    """The heading of a column of times, whether or not they can be read."""
    slow_advice: str
    warning: str | None


def find_layout(path: Path) -> TableLayout:
    lines = _opening_lines(path)
    separator = _separator(path, lines)
    rows = dict(read_rows(path, lines, separator))
    first_line, numeric = _find_samples(path, rows)
    data = [cells for line, cells in rows.items() if line >= first_line]
    above = [cells for line, cells in rows.items() if line < first_line]
    if are_numbered(data[0]) and not any(
        all(map(numerals.is_text, cells[:3])) and len(cells) == len(data[0]) for cells in above
    ):
        above, data = [*above, data[0]], data[1:] or data
        first_line += 1
    width = Counter(map(len, data)).most_common(1)[0][0]
    is_short = len(lines) < _OPENING_LINES and width > max(len(data), _WIDEST_UNNAMED)
    if (is_short and not above) or sum(cells[0].strip() in TEN_TWENTY for cells in data) > max(
        1, len(data) / 2
    ):
        raise _transposed(path)
    check_channel_count(path.name, width)
    preamble = "".join(lines[: first_line - 1])
    headset = headset_of(preamble)
    labels, stated = find_headings(above, data)
    may_lack_headings = headset.sign or not labels or are_numbered(labels)
    supplied = supply_headings(path.name, headset, preamble, data) if may_lack_headings else None
    if supplied:
        headset, labels, stated = supplied.headset, supplied.labels, []
    columns = find_columns(path, labels, stated, data, width)
    if not any(matches(headset.eeg, column.label) for column in columns):
        headset = PLAIN

    def named(*patterns: str) -> list[Column]:
        """Match a heading with its unit or without."""
        spellings = ((c, (c.label, *labels[c.index : c.index + 1])) for c in columns)
        return [c for c, own in spellings if any(starmap(matches, product(patterns, own)))]

    clocks = named(headset.time) or named(TIME.pattern)
    time = next((c for c in clocks if _has_times(c, data, numeric)), None)
    markers = named(headset.markers)
    levels = [c for c in named(_EVENTS, headset.levels) if c not in markers]
    channels = [replace(c, is_signal=False) if c in (time, *markers, *levels) else c for c in columns]
    # Rows that may hold anything after their EEG cannot also end in a time.
    other_rows = None if headset.other_rows == "breaks" and (time or not supplied) else headset.other_rows
    if other_rows == "events":
        # Events may come between the headings and the first sample.
        first_line = 1 + max(n for n, line in enumerate(lines[: first_line - 1], 1) if headset_of(line).sign)
    rate = re.search(headset.rate, preamble, re.I) if headset.rate else None
    cells = [cell for cells in data for index, cell in enumerate(cells) if index in numeric]
    return TableLayout(
        separator=separator,
        decimal=numerals.decimal_mark(path.name, cells[:20_000], comma_is_likely=separator == ";"),
        first_line=first_line,
        width=max(width, columns[-1].index + 1),
        channels=tuple(channels) if headset is PLAIN else _headset_channels(headset, channels),
        time=time,
        milliseconds=next(iter(named(headset.milliseconds)), None),
        markers=tuple(markers),
        marker_number=next(iter(named(headset.marker_number)), None),
        levels=tuple(levels),
        sfreq=float(rate[1]) if rate else stated_rate(preamble),
        counter=next((c for c in named(headset.counter or _SAMPLE_COUNTER) if c.index in numeric), None),
        interpolated=next(iter(named(headset.interpolated)), None),
        other_rows=other_rows,
        clock_label=clocks[0].label if clocks else None,
        slow_advice=headset.slow_advice,
        warning=f"{path.name} {supplied.warning}" if supplied and supplied.warning else None,
    )


def _opening_lines(path: Path) -> list[str]:
    """Return the first whole lines, unless they are far too wide."""
    try:
        with open_text(path) as file:
            lines = list(islice(read_lines(path, file), _OPENING_LINES))
    except LongLineError as error:
        raise (_transposed(path) if _is_wide(error.opening) else error) from None
    if wide := next(filter(_is_wide, lines), None):
        if len(lines) < _OPENING_LINES:
            raise _transposed(path)
        for _, cells in read_rows(path, [wide], _separator(path, [wide])):
            check_channel_count(path.name, len(cells))
    # A last line with no ending may be cut, and would mislead.
    return [line for line in lines if line.endswith("\n")]


def _is_wide(line: str) -> bool:
    return len(re.findall(r"\d[\s,;|]+[-+]?\d", line)) > 2 * MAX_CHANNELS


def _headset_channels(headset: Headset, columns: list[Column]) -> tuple[Column, ...]:
    """Keep as signals only the headset's electrodes, and any EOG, ECG or EMG that was put beside them."""
    channels = []
    for column in columns:
        if found := matches(headset.eeg, column.label):
            label = found.groupdict().get("site") or column.label
            channels.append(Column(column.index, label, headset.unit or column.unit))
        elif not headset.lists_only_eeg:
            is_signal = column.is_signal and auxiliary_kind(column.label) is not None
            channels.append(replace(column, is_signal=is_signal and not SPARE_INPUT.fullmatch(column.label)))
    return tuple(channels)


def _transposed(path: Path) -> InputError:
    return InputError(f"{path.name} has a row per channel. Transpose it, to have a column per channel.")


def _separator(path: Path, lines: list[str]) -> str:
    filled = [line for line in lines if line.strip() and not line.startswith("%")]
    later = filled[len(filled) // 2 :]
    for separator in (*SEPARATORS, " "):
        rows = [cells for _, cells in read_rows(path, later, separator)]
        if 2 * sum(len(cells) > 1 for cells in rows) > len(rows):
            # Under a lone channel name, 1,5 is one number.
            heading = [line.strip() for line in filled if not numerals.is_number(line)]
            lone = len(heading) == 1 and heading[0].isalnum()
            return SEPARATORS[0] if lone else separator
    return SEPARATORS[0]


def _find_samples(path: Path, rows: dict[int, list[str]]) -> tuple[int, set[int]]:
    """Return the first line of samples, and the columns that hold numbers."""
    later = list(rows.values())[len(rows) // 2 :][-20:]
    numeric = {index for cells in later for index, cell in enumerate(cells) if numerals.is_number(cell)}
    previous: list[int] = []
    for line, cells in rows.items():
        found = [cell for index, cell in enumerate(cells) if index in numeric]
        numbers = sum(map(numerals.is_number, found))
        blanks = sum(map(numerals.is_missing, found))
        is_setting = 2 * numbers <= len(numeric) and any(map(numerals.is_text, cells[:1])) and 0 in numeric
        is_setting = is_setting or RATE.search(" ".join(cells)) is not None
        if found and numbers + blanks > len(numeric) / 2 and not is_setting and (numbers or "" not in found):
            is_late = len(previous) > 1 and _is_damaged_sample(rows[previous[-1]], rows[previous[-2]], cells)
            return previous[-1] if is_late else line, numeric
        previous.append(line)
    raise InputError(
        f"{path.name} has no rows of numbers in its first {_OPENING_LINES} lines, or is cut short. "
        "A table of signals has a column per channel and a row per sample."
    )


def _is_damaged_sample(row: list[str], above: list[str], below: list[str]) -> bool:
    """Tell a first sample with text in it from a header, by the real header above it."""
    is_between = len(above) == len(row) == len(below) and all(map(numerals.is_text, above))
    return is_between and any(map(numerals.is_number, row))


def _has_times(column: Column, data: list[list[str]], numeric: set[int]) -> bool:
    return column.index in numeric or bool(re.search(r"\d:\d\d:\d\d", "".join(data[0][column.index :][:1])))
