"""The plain table of what was marked by eye in a recording or a session."""

import csv
import json
import os
import shutil
import unicodedata
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from streamer.atomic_write import replace_when_free
from streamer.drafts import draft_in, one_at_a_time
from streamer.errors import InputError, printable
from streamer.montage.spelling import own_names
from streamer.readers import numerals
from streamer.readers.marks_table.location import Location, locate
from streamer.readers.marks_table.rows import Mark, bads_with, check_mark
from streamer.readers.named_columns import NamedColumns
from streamer.source import SourceInfo

COLUMNS = "onset", "duration", "description", "channel"

_NOT_GIVEN = "", "n/a"


class MarksTable:
    """The table of marks of a recording or a session, which it reads and changes on disk.

    ``source`` is a recording's main file or a session's folder, whose signal ends at ``end_s``. ``marks`` are
    those that it had when it was opened, and ``version`` is its :func:`table_version` then.
    """

    def __init__(self, source: Path, info: SourceInfo, end_s: float, labels: Sequence[str] = ()) -> None:
        self.source, self._info, self._end_s, self._labels = source, info, end_s, labels
        self.version = table_version(source)
        self.path, self.warnings, _ = locate(source)
        self.marks = self.read()
        bads = bads_with(self.marks, info)[len(info.bads) :]
        self.bads_warning = f"{printable(self.path.name)} marks {', '.join(bads)} as bad." if bads else None

    def read(self) -> list[Mark]:
        """Return the marks that it has now, or name the line that is wrong."""
        path = locate(self.source).path
        try:
            return self._marks_in(path) if os.path.lexists(path) and path.stat().st_size else []
        except OSError as error:
            raise InputError(f"{path} cannot be read: {error.strerror or error}. Check the file.") from error

    def change(self, remove: Sequence[Mark], add: Sequence[Mark]) -> list[Mark]:
        """Take out and put in some rows, and return all. The rest stay as the file has them now."""
        try:
            add = [check_mark(_as_stored(mark), self._info, self._end_s, self._labels) for mark in add]
        except InputError as error:
            raise InputError(f"That cannot be marked: {error}") from error
        location = locate(self.source)
        with one_at_a_time(self.source if self.source.is_dir() else self.source.parent):
            marks = self.read()
            for mark in remove:
                if (alike := next((m for m in marks if _is_same(m, mark)), None)) is None:
                    raise InputError(
                        f"That mark has since been changed in {location.path.name}. Check it, and try again."
                    )
                marks.remove(alike)
            marks += (mark for mark in dict.fromkeys(add) if mark not in marks)
            marks.sort(key=lambda mark: mark.onset_s)
            try:
                self._write(marks, location)
            except OSError as error:
                raise InputError(_cannot_write(location.path, error.strerror or str(error))) from error
            return self.read()

    def refusal(self) -> str | None:
        """Return why marks could not be saved, if they could not. Nothing is left behind by the trial."""
        path = locate(self.source).path
        if os.path.lexists(path) and not os.access(path, os.W_OK):
            return _cannot_write(path, "it is read-only")
        try:
            with draft_in(next(folder for folder in path.absolute().parents if folder.exists())):
                return None
        except OSError as error:
            return _cannot_write(path, error.strerror or str(error))

    def _marks_in(self, path: Path) -> list[Mark]:
        table = NamedColumns(
            path, COLUMNS, "a table of marks", f"Its header should be: {', '.join(COLUMNS)}."
        )
        rows = table.read(*COLUMNS[: 3 + table.has("channel")])
        lines = [line for line, _, _ in rows for _ in range(2)]
        cells = [cell for _, values, _ in rows for cell in values[:2]]
        times_s = numerals.parse(path.name, cells, lines, numerals.decimal_mark(path.name, cells))
        marks = []
        for (line, values, further), (onset_s, duration_s) in zip(rows, times_s.reshape(-1, 2), strict=True):
            text, channel = ("" if each.lower() in _NOT_GIVEN else each for each in [*values, ""][2:4])
            duration_s = 0.0 if np.isnan(duration_s) else duration_s
            onset_s = 0.0 if np.isnan(onset_s) and channel and not duration_s else onset_s
            mark = Mark(float(onset_s), float(duration_s), text, channel, further)
            try:
                marks.append(check_mark(mark, self._info, self._end_s, self._labels))
            except InputError as error:
                raise InputError(f"{path.name}, line {line}: {error}") from error
        return marks

    def _write(self, marks: Sequence[Mark], location: Location) -> None:
        path, spelt = location.path, own_names(self._info.channels)
        further = list(dict.fromkeys(name for mark in marks for name, _ in mark.further))
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(_cannot_write(path, "it is read-only"))
        path.parent.mkdir(parents=True, exist_ok=True)
        if location.derivative:
            _describe_derivative(location.derivative)
        with draft_in(path.parent) as draft:
            with draft.open("w", encoding="utf-8", newline="") as file:
                writer = csv.writer(file, delimiter="\t", lineterminator="\n")
                writer.writerow([*COLUMNS, *further])
                for mark in marks:
                    times = (np.format_float_positional(t, trim="-") for t in (mark.onset_s, mark.duration_s))
                    others = (dict(mark.further).get(name, "") for name in further)
                    writer.writerow(
                        [*times, mark.description, spelt.get(mark.channel, mark.channel), *others]
                    )
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
            if not replace_when_free(draft, path):
                raise InputError(f"{path.name} is open in another program. Close it there, and mark again.")


def table_version(source: Path) -> object:
    """Return something that changes whenever the table of a recording's or a session's marks does."""
    try:
        found = locate(source).path.stat()
    except OSError:
        return None
    return found.st_size, found.st_mtime_ns, found.st_ctime_ns, found.st_ino


def _as_stored(mark: Mark) -> Mark:
    """Return a new mark as it will be read back, so that it cannot make the table unreadable."""
    text = unicodedata.normalize("NFC", " ".join(mark.description.replace("\ufffd", "?").split()))
    text = text.replace("\u200b", "").replace("\ufeff", "").strip()
    own = {"", *COLUMNS}
    further = tuple(pair for pair in mark.further if NamedColumns.key(pair[0]) not in own)
    return replace(mark, description="" if text.lower() in _NOT_GIVEN else text, further=further)


def _is_same(one: Mark, other: Mark) -> bool:
    """Tell whether two marks are equal, apart from empty cells in added columns."""
    filled = [{pair for pair in mark.further if pair[1]} for mark in (one, other)]
    return replace(one, further=()) == replace(other, further=()) and filled[0] == filled[1]


def _cannot_write(path: Path, cause: str) -> str:
    return (
        f"Marks cannot be saved, since {path.name} cannot be written: {cause.lower()}. "
        "Make it and its folder writable, or review a copy."
    )


def _describe_derivative(folder: Path) -> None:
    if not (path := folder / "dataset_description.json").exists():
        described = {
            "Name": "Marks made in eegwatch",
            "BIDSVersion": "1.9.0",
            "DatasetType": "derivative",
            "GeneratedBy": [{"Name": "eegwatch", "Version": version("eegwatch")}],
        }
        path.write_text(json.dumps(described, indent=2) + "\n", "utf-8")
