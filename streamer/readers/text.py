"""Read text and tables however an editor or a spreadsheet saved them."""

import codecs
import csv
import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from streamer.errors import InputError

LEGACY = "cp1252"
"""What a file that is not Unicode is read as. Its letters outside ASCII are then a guess."""

SEPARATORS = ("\t", ";", "|", ",")
"""The comma comes last, since it may be a decimal mark in a table that another separates."""

MAX_LINE = 2**18
"""In characters. It leaves 256 for each of the most channels that a source may have."""

MAX_HEADER_MB, MAX_MARKER_FILE_MB = 16, 64

_ZEROS = "\0" * MAX_LINE
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


class LongLineError(InputError):
    """The error for a line over :data:`MAX_LINE`. ``opening`` is the part of it that was read."""

    opening = ""


def open_text(path: Path) -> TextIO:
    """Open a file in its own encoding, with any kind of line ending."""
    with path.open("rb") as file:
        opening = file.read(2**20)
    return path.open(encoding=_encoding(path, opening), errors="replace")


def read_lines(path: Path, file: TextIO) -> Iterator[str]:
    """Yield an open file's lines, and refuse one that is too long before it fills the memory."""
    number, line = 1, ""
    while piece := file.readline(MAX_LINE):
        is_ended = piece[-1] == "\n"
        # A crash can leave any number of zeros at the end.
        line += piece if is_ended else "" if piece == _ZEROS else piece.replace("\0", "")
        if len(line) > MAX_LINE:
            error = LongLineError(
                f"{path.name}, line {number}: it has over {MAX_LINE:,} characters, the limit for a row of a "
                "table. Check that this is the right file."
            )
            error.opening = line
            raise error
        if is_ended:
            yield line
            number, line = number + 1, ""
    if line:
        yield line


def check_size(path: Path, most_mb: int, kind: str) -> None:
    """Refuse a file that would be held in memory, if it is too large for its ``kind``."""
    if (size := path.stat().st_size) > most_mb * 10**6:
        raise InputError(
            f"{path.name} is {math.ceil(size / 10**6):,} MB, and the limit for {kind} is {most_mb} MB. "
            "Check that this is the right file."
        )


def decode(stored: bytes) -> str:
    """Return text that should be ASCII or UTF-8, and that some devices write as Latin-1."""
    try:
        return stored.decode()
    except UnicodeDecodeError:
        return stored.decode("latin-1")


def read_rows(
    path: Path, lines: Iterable[str], separator: str, first_line: int = 1
) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is not empty. " " stands for any white space."""
    # DOS ends a file with Ctrl-Z, and a crash can leave zeros.
    lines = (line.replace("\0", "").replace("\x1a", "").replace("\ufeff", "") for line in lines)
    if separator == " ":
        lines = (line.strip().lstrip("# ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise InputError(f"{path.name}, line {line}: {error}. Look there for an unclosed quote.") from error


def _encoding(path: Path, opening: bytes) -> str:
    for mark, encoding in _MARKS:
        if opening.startswith(mark):
            return encoding
    if opening.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path.name} is a workbook or an archive, not text. Save it as CSV.")
    if opening and not opening.strip(b"\0"):
        raise InputError(f"{path.name} begins with nothing but zero bytes, not text. Copy it again.")
    if b"\0" in opening.rstrip(b"\0"):
        even, odd = opening[::2].count(0), opening[1::2].count(0)
        if max(even, odd) < len(opening) / 4:
            raise InputError(
                f"{path.name} holds binary data, not text. Check its suffix, or export it again."
            )
        return "utf-16-le" if odd > even else "utf-16-be"
    # A stray byte does not make a file legacy text, whose letters seldom pass for UTF-8.
    text = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(opening)
    outside_ascii = len(text) - len(text.encode("ascii", errors="ignore"))
    return LEGACY if 2 * text.count("\ufffd") > outside_ascii else "utf-8"
