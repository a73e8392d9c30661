"""The header that EDF and BDF files share."""

import math
import re
from datetime import datetime
from pathlib import Path

from msgspec import Struct

from streamer.errors import InputError
from streamer.readers import text
from streamer.readers.edf.extent import count_records, find_start
from streamer.readers.recording import check_channel_count


class SignalHeader(Struct, frozen=True):
    """The header's fields for one signal. A physical value is ``digital * gain + offset``."""

    label: str
    unit: str
    gain: float
    offset: float
    per_record: int
    first_byte: int
    filters: str
    transducer: str


class EdfHeader(Struct, frozen=True, kw_only=True):
    """A file's layout and signals, checked against its size."""

    data_start: int
    sample_bytes: int
    record_bytes: int
    record_s: float
    n_records: int
    discontinuous: bool
    simulated: bool
    is_export: bool
    """eegwatch wrote it, so its gaps are filled and its annotations are all its events."""
    started: datetime | None
    traces: tuple[SignalHeader, ...]
    annotations: tuple[SignalHeader, ...]
    warnings: tuple[str, ...]


def read_header(path: Path) -> EdfHeader:
    """Read a header. Where the records start and how many there are is checked against the file itself."""
    with path.open("rb") as file:
        fixed = file.read(256)
        if len(fixed) < 256 and b"\xffBIOSEMI0       ".count(fixed[:8]):
            raise _damaged(path, "the file ends inside it")
        if len(fixed) < 256 or not fixed.startswith((b"0", b"\xffBIOSEMI")):
            raise InputError(
                f"{path.name} does not begin as EDF and BDF files do. Check its suffix and size."
            )
        count = int(_number(path, fixed[252:256], "number of signals"))
        if count < 1:
            raise _damaged(path, f"it lists {count} signals")
        check_channel_count(path.name, count)
        table = file.read(256 * count)
    if len(table) < 256 * count:
        raise _damaged(path, "the file ends inside it")
    sample_bytes = 3 if fixed[0] == 0xFF else 2
    traces, record_bytes = [], 0
    for index in range(count):
        traces.append(_trace(path, table, index, record_bytes))
        record_bytes += traces[-1].per_record * sample_bytes
    declared = int(_number(path, fixed[236:244], "number of records"))
    annotations = tuple(trace for trace in traces if trace.label[1:].lower() == "df annotations")
    if not record_bytes:
        raise _damaged(path, "its records hold no samples")
    stated_start = int(decode(fixed[184:192])) if decode(fixed[184:192]).isdecimal() else None
    data_start, start_warning = find_start(path, 256 * (count + 1), stated_start, declared * record_bytes)
    clock_at = annotations[0].first_byte if annotations else None
    n_records, count_warning = count_records(path, data_start, record_bytes, declared, sample_bytes, clock_at)
    return EdfHeader(
        data_start=data_start,
        sample_bytes=sample_bytes,
        record_bytes=record_bytes,
        record_s=_number(path, fixed[244:252], "record duration"),
        n_records=n_records,
        discontinuous=fixed[193:197] == b"DF+D",
        simulated=_is_simulated(fixed[8:88].lower().split(), fixed[88:168].lower().split()),
        is_export=b"eegwatch" in fixed[88:168].split()[3:5],
        started=_start(fixed),
        traces=tuple(trace for trace in traces if trace not in annotations and trace.per_record),
        annotations=annotations,
        warnings=tuple(filter(None, (start_warning, count_warning))),
    )


def decode(field: bytes) -> str:
    return text.decode(field).partition("\0")[0].strip()


def _start(fixed: bytes) -> datetime | None:
    try:
        day, month, year, hour, minute, second = map(int, re.findall(rb"\d\d?", fixed[168:184]))
        return datetime(year + (1900 if year >= 85 else 2000), month, day, hour, minute, second)
    except ValueError:
        return None


def _trace(path: Path, table: bytes, index: int, first_byte: int) -> SignalHeader:
    def field(offset: int, width: int = 8) -> bytes:
        start = offset * (len(table) // 256) + index * width
        return table[start : start + width]

    label = decode(field(0, 16))
    per_record = int(_number(path, field(216), f"samples per record of {label}"))
    if per_record < 0:
        raise _damaged(path, f"{label} has {per_record} samples per record")
    try:
        low, high, digital_low, digital_high = (_number(path, field(at), "") for at in (104, 112, 120, 128))
        gain = (high - low) / (digital_high - digital_low)
    except (InputError, ZeroDivisionError):
        # Only a fault if the signal turns out to be EEG.
        low, digital_low, gain = 0.0, 0.0, math.nan
    return SignalHeader(
        label,
        decode(field(96)),
        gain,
        low - digital_low * gain,
        per_record,
        first_byte,
        decode(field(136, 80)),
        decode(field(16, 80)),
    )


def _number(path: Path, field: bytes, meaning: str) -> float:
    try:
        value = float(decode(field).replace(",", "."))
    except ValueError:
        value = math.nan
    if not abs(value) < 1e30:
        raise _damaged(path, f"the {meaning} is {decode(field)!r}")
    return value


def _damaged(path: Path, cause: str) -> InputError:
    return InputError(f"{path.name} has a damaged header: {cause}. Copy or export the recording again.")


def _is_simulated(patient: list[bytes], recording: list[bytes]) -> bool:
    """Tell whether the equipment, or a whole field, is so named. In free text it may be a simulated drive.

    >>> [_is_simulated([], b"startdate x x x simulated".split() + more) for more in ([], [b"driving"])]
    [True, False]
    """
    return [b"simulated"] in (patient, recording, recording[4:] if recording[:1] == [b"startdate"] else [])
