"""Where an EDF file's records start and how many there are, when its header and its size disagree."""

import re
from pathlib import Path

import numpy as np

from streamer.errors import InputError


def find_start(path: Path, usual: int, stated: int | None, data_bytes: int) -> tuple[int, str | None]:
    """Return the first byte of the records, and any warning.

    ``usual`` is the header's size by its number of signals, and ``stated`` by its own field. ``data_bytes``
    is what its records should take, and is not above 0 if it does not count them.
    """
    size = path.stat().st_size
    if stated is None or stated == usual:
        return usual, None
    if stated < usual:
        warning = (
            f"{path.name} gives its header a size of {stated} bytes where its signals need {usual}. The "
            f"samples are read from byte {usual}. Check that they look like EEG."
        )
        return usual, None if size == usual + data_bytes else warning
    if size == stated + data_bytes > stated or not _read(path, usual, stated - usual).strip(b"\0 "):
        return stated, None
    if size == usual + data_bytes:
        return usual, None
    raise InputError(
        f"{path.name} gives its header a size of {stated} bytes where its signals need {usual}, and the "
        "file's length fits neither, so its samples cannot be placed. Copy or export the recording again."
    )


def count_records(
    path: Path, start: int, record_bytes: int, declared: int, sample_bytes: int, clock_at: int | None
) -> tuple[int, str | None]:
    """Return how many records can be read, and what was lost or left over.

    ``clock_at`` is where each record of an EDF+ file states its time.
    """
    present, leftover = divmod(max(path.stat().st_size - start, 0), record_bytes)
    if not present:
        raise InputError(
            f"{path.name} holds no samples: it is cut short before its first record ends. Copy it again."
        )
    if present < declared:
        return present, (
            f"{path.name} is cut short: it holds {present} of the {declared} records that its header counts. "
            "If it is a copy, copy it again."
        )
    if 0 < declared < present:
        last, further = (
            _read(path, start + n * record_bytes, record_bytes) for n in (declared - 1, declared)
        )
        if _is_record(further, last, sample_bytes, clock_at):
            return present, (
                f"{path.name} holds {present} records where its header counts {declared}, as after a crash. "
                "All are read."
            )
        present, leftover = declared, leftover + (present - declared) * record_bytes
    if leftover:
        amount = "1 byte" if leftover == 1 else f"{leftover} bytes"
        warning = f"{path.name} has {amount} left over after its last whole record. It may be cut short."
        return present, warning
    return present, None


def _is_record(candidate: bytes, known: bytes, sample_bytes: int, clock_at: int | None) -> bool:
    """Tell a record that the header does not count from padding, or from a trailer of another kind."""
    if clock_at is not None:
        return re.match(rb"[+-]\d+\.?\d*\x14\x14", candidate[clock_at:]) is not None
    if len(set(candidate)) == 1 or re.fullmatch(rb"[\0\s -~]*", candidate):
        return False
    # The top byte of a signal moves in small steps, and that of other data at random.
    new, old = (
        np.frombuffer(record, np.int8)[sample_bytes - 1 :: sample_bytes] for record in (candidate, known)
    )
    return bool(
        np.abs(np.diff(new.astype(int))).sum() <= 4 * np.abs(np.diff(old.astype(int))).sum() + 20 * len(new)
    )


def _read(path: Path, start: int, count: int) -> bytes:
    with path.open("rb") as file:
        file.seek(start)
        return file.read(count)
