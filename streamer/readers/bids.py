"""What the tables beside a BIDS recording add to the file's own description."""

import math
import re
from collections import Counter
from pathlib import Path

from streamer.errors import InputError
from streamer.markers import left_out_warning
from streamer.montage import units
from streamer.readers.bids_root import LEVELS, RECORDING, data_set_of
from streamer.readers.recording import Signals
from streamer.readers.text import check_size, open_text
from streamer.source import Marker

MAX_MB = 32
EXPORT_REMARK = "; Written by eegwatch. Its events are in events.tsv."

_CELL = re.compile(r'"((?:[^"]|"")*)"\t|([^\t]*)\t')
_OTHER_SEPARATORS = {";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}


def apply_channel_table(path: Path, signals: Signals) -> None:
    """Give ``signals`` the types, units and bad channels in the recording's ``channels.tsv``, if any."""
    table = _side_file(path, "channels.tsv")
    if table is None:
        return
    cause = ""
    try:
        rows = {row["name"].casefold(): row for row in _rows(table) if "name" in row}
    except (OSError, InputError) as error:
        rows, cause = {}, f" {error}"
    found = {i: row for i, label in enumerate(signals.labels) if (row := rows.get(label.strip().casefold()))}
    if not found:
        signals.warn(
            f"{table.name} cannot be read or names none of the channels of {path.name}, so its types, units "
            f"and bad channels are not applied.{cause}"
        )
        return
    types, stated = list(signals.types or [""] * len(signals.labels)), list(signals.units)
    disputed = []
    for index, row in found.items():
        if row.get("type", "").lower() not in ("", "n/a", "ref"):
            types[index] = row["type"]
        listed, own = units.microvolts_per(row.get("units", "")), units.microvolts_per(stated[index])
        if listed and not units.is_stated(stated[index]):
            stated[index] = row["units"]
        elif listed and own and listed != own and types[index].lower() in ("", "eeg"):
            disputed.append((signals.labels[index], row["units"], stated[index]))
    signals.types, signals.units = types, stated
    signals.bads = {*signals.bads, *(i for i, row in found.items() if row.get("status", "").lower() == "bad")}
    if disputed:
        label, listed_unit, own_unit = disputed[0]
        signals.warn(
            f"{table.name} gives {label} the unit {listed_unit}, but {path.name} has it in {own_unit}, which "
            "is used. If the table is right, give --unit."
        )
    matched = {row["name"] for row in found.values()}
    marked = (row["name"] for row in rows.values() if row.get("status", "").lower() == "bad")
    if unknown := [name for name in marked if name not in matched]:
        signals.warn(
            f"{table.name} marks {', '.join(unknown)} as bad, but {path.name} has no such channel. Check the "
            "names in the table."
        )


def apply_event_table(path: Path, signals: Signals) -> None:
    """Give ``signals`` a marker for each row of the recording's ``events.tsv``, if any."""
    table = _side_file(path, "events.tsv")
    if table is None:
        return
    try:
        rows = _rows(table)
    except (OSError, InputError) as error:
        signals.warn(
            f"The events.tsv of {path.name} cannot be read, so its events and any bad stretches in it are "
            f"not applied. {error}"
        )
        return
    markers, untimed, unmeasured = [], [], []
    for row, text in zip(rows, _event_texts(rows), strict=True):
        onset_s, duration_s = _seconds(row.get("onset", "")), _seconds(_cell(row, "duration") or "0")
        if onset_s is None:
            untimed.append(text)
            continue
        if duration_s is None or duration_s < 0:
            unmeasured.append(text)
        markers.append(Marker(onset_s, text, max(duration_s or 0.0, 0.0)))
    signals.listed_events = markers
    if path.suffix == ".vhdr":
        with path.open("rb") as header:
            signals.lists_codes = EXPORT_REMARK.encode() in header.read(256)
    signals.warn(
        left_out_warning(table.name, untimed, "with no onset in seconds"),
        left_out_warning(table.name, unmeasured, "with no duration in seconds", "given a duration of 0"),
    )


def _event_texts(rows: list[dict[str, str]]) -> list[str]:
    """Name each event by its type, or else its value. A type with several values has both, as in mne-bids.

    >>> _event_texts([{"trial_type": "go", "value": "1"}, {"trial_type": "go", "value": "2"}, {"value": "3"}])
    ['go/1', 'go/2', '3']
    """
    pairs = [(_cell(row, "trial_type") or _cell(row, "stim_type"), _cell(row, "value")) for row in rows]
    values = Counter(kind for kind, _ in set(pairs))
    return [
        f"{kind}/{value or 'na'}" if kind and values[kind] > 1 else kind or value or "event"
        for kind, value in pairs
    ]


def _cell(row: dict[str, str], column: str) -> str:
    return "" if (text := row.get(column, "")) == "n/a" else text


def _seconds(text: str) -> float | None:
    try:
        seconds = float(text.replace(",", "."))
    except ValueError:
        return None
    return seconds if math.isfinite(seconds) else None


def _side_file(path: Path, suffix: str) -> Path | None:
    """Return the nearest table whose name's parts are all among the recording's, as BIDS inherits them."""
    match = RECORDING.fullmatch(path.name)
    if match is None:
        return None
    own = set(match[1].split("_"))
    folders = list(path.absolute().parents)[:LEVELS]
    root = folders.index(data_set_of(path) or folders[0])
    for folder in folders[: root + 1]:
        tables = [*folder.glob(f"*_{suffix}"), *folder.glob(suffix)]
        if fitting := [table for table in tables if own.issuperset(table.name.split("_")[:-1])]:
            return max(fitting, key=lambda table: len(table.name))
    return None


def _rows(table: Path) -> list[dict[str, str]]:
    """Return a table's rows, one for each line, so that an unclosed quotation mark hides no later row."""
    check_size(table, MAX_MB, "a BIDS table")
    with open_text(table) as file:
        lines = (line.rstrip("\n").strip("\0\x1a\ufeff") for line in file)
        rows = [_cells(line) for line in lines if line.strip()]
    heading = rows[0][0] if rows and len(rows[0]) == 1 else ""
    if other := next((name for mark, name in _OTHER_SEPARATORS.items() if mark in heading), None):
        raise InputError(
            f"{table.name} has {other} between its columns, and BIDS needs tabs. Save it with tabs."
        )
    return [dict(zip(map(str.lower, rows[0]), cells, strict=False)) for cells in rows[1:]]


def _cells(line: str) -> list[str]:
    r"""Split at the tabs that are not inside a quoted cell.

    >>> _cells('1\t"a\tb"\t"sleepy\t"so" he said')
    ['1', 'a\tb', '"sleepy', '"so" he said']
    """
    return [(quoted.replace('""', '"') or plain).strip() for quoted, plain in _CELL.findall(f"{line}\t")]
