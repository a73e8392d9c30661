"""Read the named columns of a table, however a spreadsheet saved it."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from classifier.cohort.spelling import fold
from streamer.errors import InputError
from streamer.readers.text import LEGACY, SEPARATORS, open_text, read_rows

_TITLE_LINES = 30


class Table:
    """The rows under the header, which is the line that names most of the ``expected`` columns."""

    def __init__(self, path: Path, expected: Sequence[str]) -> None:
        self.name = path.name
        with open_text(path) as file:
            lines, self._is_legacy = list(file), file.encoding == LEGACY
        wanted = set(map(_key, expected))
        candidates = [
            (line, cells, separator)
            for separator in SEPARATORS
            for line, cells in read_rows(path, lines[:_TITLE_LINES], separator)
        ]
        if not candidates:
            raise InputError(f"{path.name} is empty. It needs the columns {', '.join(expected)}.")
        header_line, header, separator = max(
            candidates, key=lambda row: (len(wanted & set(map(_key, row[1]))), -row[0], len(row[1]))
        )
        self.columns = [cell.strip() for cell in header]
        self._rows = [
            (line, cells)
            for line, cells in read_rows(path, lines, separator)
            if line > header_line and cells != header and not cells[0].startswith("# ")
        ]
        for line, cells in self._rows:
            if "".join(cells[len(header) :]).strip():
                raise InputError(
                    f"{path.name}, line {line}: {len(cells)} values under {len(header)} column names. "
                    f"Put quotes around a value that holds {separator!r}."
                )

    def has(self, column: str) -> bool:
        return _key(column) in map(_key, self.columns)

    def read(self, *columns: str) -> list[tuple[int, list[str], tuple[tuple[str, str], ...]]]:
        """Return each row's line number, its trimmed values in these columns, and its further columns.

        Those are (column, value) pairs for all other named columns, whatever they hold.
        """
        keys = list(map(_key, self.columns))
        for column in columns:
            if keys.count(_key(column)) != 1:
                raise InputError(
                    f"{self.name} has {keys.count(_key(column)) or 'no'} columns named {column}, "
                    f"and needs one. It has: {', '.join(self.columns)[:300]}. "
                    "Rename a column, or say which holds the labels with --label-column."
                )
        places = [keys.index(_key(column)) for column in columns]
        others: dict[str, int] = {}
        for place, column in enumerate(self.columns):
            if column and place not in places:
                others.setdefault(column, place)
        rows = []
        for line, cells in self._rows:
            padded = cells + [""] * len(keys)
            further = tuple((name, " ".join(padded[place].split())) for name, place in others.items())
            rows.append((line, [self._value(line, padded[place]) for place in places], further))
        return rows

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


def _key(column: str) -> str:
    return re.sub(r"[\W_]", "", fold(column))
