"""Cut the rows of a table of samples into columns, a batch at a time."""

from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import islice
from pathlib import Path

from streamer.errors import InputError
from streamer.readers import numerals
from streamer.readers.table.layout import TableLayout
from streamer.readers.text import open_text, read_lines, read_rows

Batch = tuple[Sequence[int], Sequence[Sequence[str]]]
"""The line number of each row, and the cells of each column."""

_CELLS_PER_BATCH = 2**16
_CHARACTERS_PER_BATCH = 2**22
_LINES_PER_CELL = 100
_ROWS_COMPARED = 300


def read_cells(
    path: Path, layout: TableLayout, used: Collection[int], needed: int, warn: Callable[[str], None]
) -> Iterator[Batch]:
    """Yield the samples' rows. The last is left out if it has fewer than ``needed`` cells.

    It is also left out if the file may have been cut before the end of its numbers in the columns ``used``.
    """
    cut: InputError | None = None
    earlier: list[str] = []
    for first_line, lines in _line_batches(path, layout):
        if not lines[-1].endswith("\n") and _may_be_cut(
            path, [*earlier, *lines][-_ROWS_COMPARED:], layout, used
        ):
            warn(
                f"{path.name} ends in the middle of a line, whose numbers may be cut short. That last "
                "sample is left out."
            )
            lines.pop()
        earlier = lines
        if cut is None and (columns := _split_plain(lines, layout)):
            yield range(first_line, first_line + len(lines)), columns
            continue
        rows = {}
        for line, cells in read_rows(path, lines, layout.separator, first_line):
            if cells[0].startswith(("%", "# ")):
                continue
            if cut is not None:
                raise cut
            # An SD card's rows have motion after the EEG now and then, and its notes are one or two numbers.
            is_ragged = layout.other_rows == "breaks"
            if not is_ragged and "".join(cells[layout.width :]).strip():
                raise _uneven(path, line, len(cells), layout.width)
            if len(cells) < needed and not (is_ragged and not "".join(cells[2:]).strip()):
                cut = _uneven(path, line, len(cells), layout.width)
            else:
                rows[line] = (cells + [""] * layout.width)[: layout.width]
        if rows:
            yield list(rows), list(zip(*rows.values(), strict=True))
    if cut is not None:
        warn(f"The last row of {path.name} is cut short, and is left out.")


def _may_be_cut(path: Path, lines: list[str], layout: TableLayout, used: Collection[int]) -> bool:
    """Judge a last line that has no ending by the lines before it."""
    last = next((cells for _, cells in read_rows(path, lines[-1:], layout.separator)), None)
    if last is None or last[0].startswith(("%", "# ")):
        return last is None and lines[-1].count('"') % 2 == 1
    place = len(last) - 1
    if place != max(used):
        return place < max(used)
    if '"' in lines[-1]:
        is_closed = lines[-1].count('"') % 2 == 0
        if not is_closed or lines[-1].endswith('"'):
            return not is_closed
    column = [
        cells[place] for _, cells in read_rows(path, lines[:-1], layout.separator) if place < len(cells)
    ]
    if not any(map(numerals.is_number, column)):
        return len(last[place]) < max(map(len, column), default=1)
    return not numerals.is_surely_whole(last[place], column)


def _line_batches(path: Path, layout: TableLayout) -> Iterator[tuple[int, list[str]]]:
    first_line = layout.first_line
    with open_text(path) as file:
        source = islice(read_lines(path, file), first_line - 1, None)
        while lines := _batch(source, _CELLS_PER_BATCH // layout.width):
            # A batch must not end inside a quoted cell.
            if "".join(lines).count('"') % 2:
                for line in islice(source, _LINES_PER_CELL):
                    lines.append(line)
                    if line.count('"') % 2:
                        break
            yield first_line, lines
            first_line += len(lines)


def _batch(source: Iterator[str], most_lines: int) -> list[str]:
    lines, size = [], 0
    for line in islice(source, most_lines):
        lines.append(line)
        if (size := size + len(line)) > _CHARACTERS_PER_BATCH:
            break
    return lines


def _split_plain(lines: list[str], layout: TableLayout) -> list[list[str]] | None:
    """Split full rows with no quotes or comments, several times faster than the csv module can."""
    text, separator = "".join(lines), layout.separator
    if separator == " " or any(character in text for character in '"%#\0\x1a\ufeff'):
        return None
    if {line.count(separator) for line in lines} != {layout.width - 1}:
        return None
    cells = text.removesuffix("\n").replace("\n", separator).split(separator)
    columns = [cells[index :: layout.width] for index in range(layout.width)]
    return columns if all(map(str.strip, columns[0])) else None


def _uneven(path: Path, line: int, count: int, width: int) -> InputError:
    return InputError(
        f"{path.name}, line {line}: {count} values, where other rows have {width}. "
        "Correct or remove the line."
    )
