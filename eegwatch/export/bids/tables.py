"""The tables and JSON files of a BIDS data set."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from streamer.errors import InputError
from streamer.readers.bids import MAX_MB
from streamer.readers.text import check_size

ABSENT = "n/a"

# A lone sign, as for a fixation cross, and a signed number are no formulas.
_FORMULA = re.compile(r"(?![+-]?[\d.]*$)[=+\-@].")


def is_formula(text: str) -> bool:
    """Tell whether a spreadsheet would run a cell that holds this text.

    >>> [is_formula(text) for text in ("=1+1", "@SUM(A1)", "-left", "-1.5", "+", "a=b")]
    [True, True, True, False, False, False]
    """
    return _FORMULA.match(text) is not None


def one_line(text: str) -> str:
    """Return what a cell can hold of a text. mne-bids knows no quoted tabs, and strips each cell."""
    return re.sub(r"[\0-\x1f\x85\u2028\u2029]", " ", text).strip()


def escape_formula(text: str) -> str:
    """Put a space before a formula or a quotation mark, which makes it plain text to a program for tables.

    BIDS has no escape for either. An apostrophe would become part of the text, and readers strip a space.
    """
    return f" {text}" if is_formula(text) or text.startswith('"') else text


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = ("\t".join(map(str, row)) + "\n" for row in (columns, *rows))
    path.write_bytes("".join(lines).encode())


def write_json(path: Path, content: Mapping[str, object]) -> None:
    path.write_bytes(json.dumps(content, indent=4, ensure_ascii=False).encode() + b"\n")


def read_small(path: Path) -> bytes:
    """Return a table or its description, which is refused if it is too large to be one."""
    check_size(path, MAX_MB, "a BIDS table")
    return path.read_bytes()


class GrowingTable:
    """A table that may be a lab's own, and gains rows and columns. Every byte that it had stays.

    ``key`` is the column that tells its rows apart.
    """

    def __init__(self, path: Path, key: str) -> None:
        self._key, stored = key, read_small(path) if path.exists() else b""
        self._lines = stored.splitlines() if stored.strip() else [key.encode()]
        self._end = found[0] if (found := re.search(rb"\r\n?|\n", stored)) else b"\n"
        self.has_grown = False
        if key not in self.columns:
            raise InputError(
                f"{path} has no column {key}, which BIDS requires. Add it, or save the table as UTF-8 text "
                "with tabs between the columns."
            )

    @property
    def columns(self) -> list[str]:
        return _cells(self._lines[0])

    def rows(self) -> dict[str, dict[str, str]]:
        """Return each row by its key."""
        columns = self.columns
        rows = (dict(zip(columns, _cells(line), strict=False)) for line in self._lines[1:])
        return {row[self._key]: row for row in rows if row.get(self._key)}

    def add(self, row: Mapping[str, str]) -> None:
        """Add a row, with any column that it needs, unless one with its key is there."""
        if row[self._key] in self.rows():
            return
        while not self._lines[-1].strip():
            self._lines.pop()
        for column in (name for name in row if name not in self.columns):
            head, *body = self._lines
            width, absent = head.count(b"\t") + 1, f"\t{ABSENT}".encode()
            body = [line + absent * (width - line.count(b"\t")) if line.strip() else line for line in body]
            self._lines = [head + f"\t{column}".encode(), *body]
        self._lines.append("\t".join(escape_formula(row.get(name, ABSENT)) for name in self.columns).encode())
        self.has_grown = True

    def write(self, path: Path) -> None:
        """Write it, if it has grown."""
        if self.has_grown:
            path.write_bytes(self._end.join([*self._lines, b""]))


def _cells(line: bytes) -> list[str]:
    cells = line.decode("utf-8-sig", errors="replace").split("\t")
    return [re.sub(r'^"(.*)"$', r"\1", cell).strip() for cell in cells]
