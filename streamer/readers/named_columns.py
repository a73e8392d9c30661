"""Read the named columns of a table, however a spreadsheet saved it."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from streamer.errors import InputError
from streamer.readers.text import LEGACY, SEPARATORS, check_size, open_text, read_lines, read_rows

MAX_MB = 32
MAX_ROWS = 100_000
MAX_CELLS = 2_000_000
_TITLE_LINES = 30


class NamedColumns:
    """A text table that is read by the names of its columns.

    Its header is the line that names most of the ``expected`` columns. Only the header is read at first, so
    that a wrong file of any size is refused at once. An error calls it a ``kind`` of table, and gives the
    ``advice`` if it lacks a column.
    """

    def __init__(
        self,
        path: Path,
        expected: Sequence[str],
        kind: str = "a cohort's table",
        advice: str = "Rename a column, or say which holds the labels with --label-column.",
    ) -> None:
        self.name, self._path, self._kind, self._advice = path.name, path, kind, advice
        with open_text(path) as file:
            lines = list(islice(read_lines(path, file), _TITLE_LINES))
            self._is_legacy = file.encoding == LEGACY
        wanted = set(map(self.key, expected))
        candidates = (
            (line, cells, separator)
            for separator in SEPARATORS
            for line, cells in read_rows(path, lines, separator)
        )
        best = max(
            candidates,
            key=lambda row: (len(wanted & set(map(self.key, row[1]))), -row[0], len(row[1])),
            default=None,
        )
        if best is None:
            raise InputError(f"{path.name} is empty. It needs the columns {', '.join(expected)}.")
        self._header_line, self._header, self._separator = best
        self.columns = [cell.strip() for cell in self._header]

    def has(self, column: str) -> bool:
        return self.key(column) in map(self.key, self.columns)

    def read(self, *columns: str) -> list[tuple[int, list[str], tuple[tuple[str, str], ...]]]:
        """Return each row's line number, its trimmed values in these columns, and its further columns.

        Those are (column, value) pairs for all other named columns, whatever they hold.
        """
        keys = list(map(self.key, self.columns))
        if len(columns) > 1 and len(keys) == 1 and len(self.columns[0].split()) >= len(columns):
            raise InputError(
                f"{self.name} has only one column, {self.columns[0][:300]}. Put tabs or commas between its "
                "columns, since spaces do not separate them."
            )
        for column in columns:
            if (count := keys.count(self.key(column))) != 1:
                raise InputError(
                    f"{self.name} has {f'{count} columns' if count else 'no column'} named {column}, "
                    f"and needs one. It has: {', '.join(self.columns)[:300]}. {self._advice}"
                )
        places = [keys.index(self.key(column)) for column in columns]
        others: dict[str, int] = {}
        for place, column in enumerate(self.columns):
            if column and place not in places:
                others.setdefault(column, place)
        rows = []
        for line, cells in self._rows():
            padded = cells + [""] * len(keys)
            further = tuple((name, " ".join(padded[place].split())) for name, place in others.items())
            rows.append((line, [self._value(line, padded[place]) for place in places], further))
        return rows

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        path, header = self._path, self._header
        check_size(path, MAX_MB, self._kind)
        with open_text(path) as file:
            rows = (
                (line, cells)
                for line, cells in read_rows(path, read_lines(path, file), self._separator)
                if line > self._header_line and cells != header and not cells[0].startswith("# ")
            )
            for count, (line, cells) in enumerate(rows, 1):
                if count > MAX_ROWS or count * len(header) > MAX_CELLS:
                    limit = f"{MAX_ROWS:,} rows" if count > MAX_ROWS else f"{MAX_CELLS:,} cells"
                    raise InputError(
                        f"{path.name} has over {limit}, the limit for {self._kind}. "
                        "Keep only the rows and columns that you need."
                    )
                if "".join(cells[len(header) :]).strip():
                    raise InputError(
                        f"{path.name}, line {line}: {len(cells)} values under {len(header)} column names. "
                        f"Put quotes around a value that holds {self._separator!r}."
                    )
                yield line, cells

    def _value(self, line: int, cell: str) -> str:
        value = unicodedata.normalize("NFC", cell.replace("\u200b", "").replace("\xa0", " ").strip())
        if "\ufffd" in value or (self._is_legacy and not value.isascii()):
            raise InputError(
                f"{self.name}, line {line}: the letters of {value!r} are uncertain, because the table is "
                "not Unicode. Save it as UTF-8."
            )
        if "\n" in value:
            raise InputError(f"{self.name}, line {line}: a value runs over several lines. Close its quote.")
        return value

    @staticmethod
    def key(column: str) -> str:
        """Return what the spellings of a column's name have in common."""
        return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", column).casefold())
