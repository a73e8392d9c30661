"""What each column of a table holds, by its heading and its opening values."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

from msgspec import Struct

from streamer.errors import InputError
from streamer.montage import units
from streamer.montage.auxiliary import auxiliary_kind
from streamer.montage.channels import TEN_TWENTY, identify
from streamer.montage.positions import SITES
from streamer.readers import numerals
from streamer.readers.table.rate import RATE

SECONDS_PER = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u03bcs", "usec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
}
TIME = re.compile(
    r"t|times?|(lsl|unix)?[ _]?time[ _]?stamps?|sec(ond)?s|ms|milliseconds|minutes|zeit|temps|tiempo", re.I
)
COUNTER = re.compile(r"samples?([ _]?(index|number|no\.?))?|index|n|#|id|row|frame|epoch|unnamed: 0", re.I)

_LABEL_AND_UNIT = re.compile(
    rf"(.*?)\s*(?:[(\[](?:in )?(.*)[)\]]|[_ /,]+(?:in[_ ])?([u\xb5\u03bcm]V|{'|'.join(SECONDS_PER)}))", re.I
)
# Fewer rows than this can rise evenly, or stand still, by chance.
_TELLING_ROWS = 20


class Column(Struct, frozen=True):
    """One column of a table, with the label and unit in its heading."""

    index: int
    label: str
    unit: str
    is_signal: bool = True
    is_index: bool = False
    """It numbers the rows and has no heading, so it does not count when unnamed channels are numbered."""


def find_headings(above: list[list[str]], data: list[list[str]]) -> tuple[list[str], list[str]]:
    """Return the columns' labels and units, where the rows above the samples have them."""
    headings = [[normalize("NFKC", cell).strip().lstrip("#%").strip() for cell in cells] for cells in above]
    width = filled_width(data)
    headings = [cells for cells in headings if 2 * sum(map(bool, cells)) >= width]
    stated: list[str] = []
    if len(headings) > 1 and _is_units(headings[-1]):
        stated = [cell.strip("()[]") for cell in headings.pop()]
    return headings[-1] if headings and not RATE.search(" ".join(headings[-1])) else [], stated


def find_columns(
    path: Path, labels: list[str], stated: list[str], data: list[list[str]], width: int
) -> list[Column]:
    """Describe the columns, from their headings and the first rows of samples."""
    if 0 < len(labels) < filled_width(data):
        raise InputError(
            f"{path.name} has {len(labels)} column names over rows of {filled_width(data)} values. "
            "Name every column. With decimal commas, separate columns by semicolons or tabs."
        )
    is_numbered = are_numbered(labels)
    columns = []
    for index in range(max(width, len(labels))):
        label = labels[index] if index < len(labels) else ""
        unit = stated[index] if index < len(stated) else ""
        match = _LABEL_AND_UNIT.fullmatch(label)
        if match and (TIME.fullmatch(match[1]) or units.microvolts_per(match[2] or match[3] or "")):
            label, unit = match[1], match[2] or match[3] or ""
        cells = [row[index] for row in data if index < len(row) and row[index].strip()]
        is_text = bool(cells) and all(map(numerals.is_text, cells))
        if is_text and any(channel.name in TEN_TWENTY for channel in identify([label]).values()):
            raise InputError(
                f"{path.name} has {cells[0]!r} under {label}. Give each sample as a bare number."
            )
        is_counter = COUNTER.fullmatch(label) or TIME.fullmatch(label) or (labels and not label)
        if is_numbered and label.isdecimal():
            columns.append(Column(index, "", unit, not _is_bookkeeping("", cells)))
        elif label or cells:
            is_signal = not (is_text or is_counter or _is_bookkeeping(label, cells))
            columns.append(Column(index, label, unit, is_signal, not (is_signal or is_text or label)))
    return columns


def are_numbered(cells: list[str]) -> bool:
    """Tell a heading that merely numbers its columns, as pandas writes it, from a row of samples.

    >>> are_numbered(["", "0", "1"]), are_numbered(["0", "1", "2", "label"]), are_numbered(["0", "1"])
    (True, True, False)
    """
    numbers = [cell.strip() for cell in cells if numerals.is_number(cell)]
    is_run = numbers in ([str(n + base) for n in range(len(numbers))] for base in (0, 1))
    return is_run and len(numbers) > (0 if cells and not cells[0].strip() else 2)


def is_unix_time(cells: Sequence[str]) -> bool:
    """Tell whether all the cells are seconds or milliseconds since 1970, within a day of one another."""
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    return any(
        1e9 < min(values) / per_s < 4e9 and (max(values) - min(values)) / per_s < 86_400 for per_s in (1, 1e3)
    )


def _is_bookkeeping(label: str, cells: list[str]) -> bool:
    """Tell a count, a clock or a code by its values, unless its heading is that of an electrode."""
    is_electrode = label[-1:].isdecimal() or any(c.name in SITES for c in identify([label]).values())
    if is_electrode or auxiliary_kind(label) or len(cells) < _TELLING_ROWS:
        return False
    if is_unix_time(cells):
        return True
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
    except ValueError:
        return False
    if len(set(values)) == 1:
        # A flat channel with no heading keeps its place among the others.
        return bool(label and values[0] and values[0].is_integer() and abs(values[0]) < 10_000)
    ((step, count),) = Counter(f"{b - a:.3g}" for a, b in pairwise(values)).most_common(1)
    return float(step) > 0 and count > 0.9 * len(values)


def _is_units(cells: list[str]) -> bool:
    bare = [cell.strip("()[]") for cell in cells]
    return any(map(units.microvolts_per, bare)) or not any(map(units.is_stated, bare))


def filled_width(data: list[list[str]]) -> int:
    """Return how many columns most rows use, without empty ones at the end."""
    used = Counter(max(index for index, cell in enumerate(cells, 1) if cell.strip()) for cells in data)
    return used.most_common(1)[0][0]
