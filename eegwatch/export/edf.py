"""Write EDF+ and BDF+ a few records at a time. edfio would need the whole signal in memory."""

import re
import unicodedata
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.ranges import choose_ranges
from streamer.atomic_write import atomic_write
from streamer.errors import InputError
from streamer.source import Floats, Marker

_BYTES = {".edf": 2, ".bdf": 3}
_LONGEST_RECORD_S = 100
_LABEL = 16
_MONTHS = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()  # noqa: SIM905


def write_edf(
    path: Path, signal: ContinuousSignal, markers: Iterable[Marker], started: datetime, code: str = ""
) -> list[str]:
    """Write one continuous file: 16 bits for ``.edf``, 24 for ``.bdf``. Return what had to be changed.

    ``markers`` count from the signal's first sample. ``code`` is the subject's.
    """
    if (width := _BYTES.get(path.suffix.lower())) is None:
        raise InputError(f"{path.name} is not a name for a signal file. End --out with .edf, .bdf or .xdf.")
    info, kind = signal.info, path.suffix[1:].upper()
    record_s = _record_s(info.sfreq)
    per_record = round(record_s * info.sfreq)
    n_records = -(-signal.n_samples // per_record)
    markers = [*markers, *signal.gaps]
    if padding := n_records * per_record - signal.n_samples:
        markers.append(Marker(signal.n_samples / info.sfreq, "BAD_padding", padding / info.sfreq))
    annotations = _AnnotationChannel(markers, n_records, record_s, width)
    labels, ranges = unique_labels(signal.names), choose_ranges(signal, 8 * width)
    count, half = len(labels), 2 ** (8 * width - 1)
    equipment = "simulated" if info.simulated else "eegwatch"
    fields: list[tuple[int, Sequence[object]]] = [
        (80, [f"{_ascii(code).replace(' ', '_')[:70] or 'X'} X X X"]),
        (80, [f"Startdate {started:%d}-{_MONTHS[started.month - 1]}-{started:%Y} X X {equipment}"]),
        (8, [f"{started:%d.%m.%y}", f"{started:%H.%M.%S}", 256 * (count + 2)]),
        (44, [f"{kind}+C"]),
        (8, [n_records, record_s]),
        (4, [count + 1]),
        (_LABEL, [*labels, f"{kind} Annotations"]),
        (80, [*[""] * len(info.channels), *(other.kind.upper() for other in info.auxiliary), ""]),
        (8, [*["uV"] * len(info.channels), *(_ascii(other.unit)[:8] for other in info.auxiliary), ""]),
        (8, [*ranges.lows, -half, *ranges.highs, half - 1]),
        (8, [-half] * (count + 1) + [half - 1] * (count + 1)),
        (80, [""] * (count + 1)),
        (8, [*[per_record] * count, annotations.size // width]),
        (32, [""] * (count + 1)),
    ]
    low, high = (np.array(limits, float)[:, None] for limits in (ranges.lows, ranges.highs))
    with atomic_write(path) as draft, draft.open("wb") as file:
        file.write(b"0       " if width == 2 else b"\xffBIOSEMI")
        file.write("".join(f"{value:<{size}}" for size, values in fields for value in values).encode("ascii"))
        for records in _whole_records(signal.pieces(n_records * per_record), per_record):
            digital = np.rint((np.clip(records, low, high) - low) * ((2 * half - 1) / (high - low))) - half
            by_record = digital.astype("<i4").reshape(count, -1, per_record).swapaxes(0, 1)
            stored = np.ascontiguousarray(by_record)[..., None].view(np.uint8)[..., :width]
            for record in stored:
                file.write(record.tobytes() + annotations.next_record())
    changed = [
        f"{name} is {label}" for name, label in zip(signal.names, labels, strict=True) if name != label
    ]
    renamed = [f"A label has {_LABEL} ASCII characters at most, so {'; '.join(changed)}."] if changed else []
    return [*renamed, *ranges.notes, *signal.notes()]


def unique_labels(names: Sequence[str]) -> list[str]:
    """Return a different label of at most 16 ASCII characters for each name. One that fits is kept.

    >>> unique_labels(["Cz", "Лоб", "behind the ear at left", "behind the ear at right", "Schläfe"])
    ['Cz', 'ch2', 'behind the ear~3', 'behind the ear~4', 'Schlafe']
    """
    reserved = {"edf annotations", "bdf annotations"}
    fitting = {
        name for name in names if name == _ascii(name)[:_LABEL].strip() and name.lower() not in reserved
    }
    taken, labels = reserved | {name.lower() for name in fitting}, []
    for number, name in enumerate(names, 1):
        label = name
        if name not in fitting or name in labels or not name:
            plain = _ascii(name).strip()
            label = stem = plain if re.search("[A-Za-z]", plain) else f"ch{number}"
            while len(label) > _LABEL or label.lower() in taken:
                label, number = f"{stem[: _LABEL - len(str(number)) - 1]}~{number}", number + len(names)
        taken.add(label.lower())
        labels.append(label)
    return labels


class _AnnotationChannel:
    """Deals the annotations out over the records, in order, so that a burst does not widen every record."""

    def __init__(self, markers: list[Marker], n_records: int, record_s: int, width: int) -> None:
        self._lists = deque(map(_annotation_list, sorted(markers, key=lambda marker: marker.onset_s)))
        self._clock = (b"+%d\x14\x14\0" % (record * record_s) for record in range(n_records))
        sizes = [0, *map(len, self._lists)]
        needed = len(str(n_records * record_s)) + 4 + max(sizes) + -(-sum(sizes) // n_records)
        self.size = -(-needed // width) * width

    def next_record(self) -> bytes:
        content = next(self._clock)
        while self._lists and len(content) + len(self._lists[0]) <= self.size:
            content += self._lists.popleft()
        return content.ljust(self.size, b"\0")


def _annotation_list(marker: Marker) -> bytes:
    duration = f"\x15{marker.duration_s:.6f}" if marker.duration_s else ""
    return f"{marker.onset_s:+.6f}{duration}\x14{marker.text}\x14\0".encode()


def _whole_records(pieces: Iterable[Floats], per_record: int) -> Iterator[Floats]:
    rest = None
    for piece in pieces:
        rest = piece if rest is None else np.hstack([rest, piece])
        if whole := rest.shape[1] // per_record * per_record:
            yield rest[:, :whole]
            rest = rest[:, whole:]


def _record_s(sfreq: float) -> int:
    """Return the fewest whole seconds that hold a whole number of samples."""
    for seconds in range(1, _LONGEST_RECORD_S + 1):
        if abs(seconds * sfreq - round(seconds * sfreq)) < 1e-9:
            return seconds
    raise InputError(f"EDF cannot state a rate of {sfreq!r} Hz. Export with --bids instead.")


def _ascii(text: str) -> str:
    """Drop accents, and put _ for any other character that a header cannot hold."""
    letters = (
        c for c in unicodedata.normalize("NFKD", text.replace("µ", "u")) if not unicodedata.combining(c)
    )
    return "".join(c if " " <= c <= "~" else "_" for c in letters)
