"""Write EDF+ and BDF+ a few records at a time. edfio would need the whole signal in memory."""

import re
import unicodedata
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from pathlib import Path

import numpy as np

from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.events import with_texts
from eegwatch.export.labels import source_labels
from eegwatch.export.ranges import choose_ranges
from streamer.atomic_write import atomic_write
from streamer.errors import InputError
from streamer.montage.auxiliary import auxiliary_kind
from streamer.source import Floats, Marker

_BYTES = {".edf": 2, ".bdf": 3}
_LONGEST_RECORD_S = 100
_RECORD_BYTES = 61_440
_LABEL = 16
# As MNE's infer_types knows them.
_TYPES = {"eog": "EOG", "ecg": "ECG", "emg": "EMG", "trigger": "STIM", "misc": "MISC"}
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
    markers, respelt = with_texts([*markers, *signal.gaps], _annotation_text, f"An annotation in {kind}")
    annotations, too_long = _plan_records(signal, markers, width)
    per_record, n_records, record_s = annotations.per_record, annotations.n_records, annotations.record_s
    labels, renamed = _labels(signal)
    ranges = choose_ranges(signal, 8 * width)
    count, half = len(labels), 2 ** (8 * width - 1)
    equipment = "simulated" if info.simulated else "eegwatch"
    fields: list[tuple[int, Sequence[object]]] = [
        (80, [f"{_ascii(code).replace(' ', '_')[:70] or 'X'} X X X"]),
        (80, [f"Startdate {started:%d}-{_MONTHS[started.month - 1]}-{started:%Y} X X {equipment}"]),
        (8, [f"{started:%d.%m.%y}", f"{started:%H.%M.%S}", 256 * (count + 2)]),
        (44, [f"{kind}+C"]),
        (8, [n_records, f"{record_s:f}"]),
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
            values = np.clip(records, low, high)
            for row, codes in ranges.codes.items():
                values[row] = codes.fitted(records[row])
            digital = np.rint((values - low) * ((2 * half - 1) / (high - low))) - half
            by_record = digital.astype("<i4").reshape(count, -1, per_record).swapaxes(0, 1)
            stored = np.ascontiguousarray(by_record)[..., None].view(np.uint8)[..., :width]
            for record in stored:
                file.write(record.tobytes() + annotations.next_record())
    recoded = (note for codes in ranges.codes.values() for note in codes.notes())
    return [*renamed, *respelt, *too_long, *ranges.notes, *recoded, *signal.notes()]


def _labels(signal: ContinuousSignal) -> tuple[list[str], list[str]]:
    """Return the header's labels, and a sentence on each kind of change that it took."""
    info, notes = signal.info, []
    names = source_labels(info, lambda label: label == _ascii(label)[:_LABEL])
    plain = unique_labels(names)
    typed = {
        row: f"{_TYPES[other.kind]} {names[row]}"
        for row, other in enumerate(info.auxiliary, len(info.channels))
        if other.kind in _TYPES and auxiliary_kind(plain[row]) != other.kind
    }
    labels = unique_labels([typed.get(row, name) for row, name in enumerate(names)])
    changes = {
        row: f"{name} is {labels[row]}" for row, name in enumerate(signal.names) if name != labels[row]
    }
    if cut := [change for row, change in changes.items() if row not in typed]:
        notes.append(f"A label has {_LABEL} ASCII characters at most, so {'; '.join(cut)}.")
    if prefixed := [change for row, change in changes.items() if row in typed]:
        notes.append(f"Only its label can tell a channel's type, so {'; '.join(prefixed)}.")
    return labels, notes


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

    def __init__(
        self, signal: ContinuousSignal, markers: list[Marker], record_s: Decimal, width: int
    ) -> None:
        sfreq = signal.info.sfreq
        self.record_s, self.per_record = record_s, round(float(record_s) * sfreq)
        self.n_records = n_records = -(-signal.n_samples // self.per_record)
        if padding := n_records * self.per_record - signal.n_samples:
            markers = [*markers, Marker(signal.n_samples / sfreq, "BAD_padding", padding / sfreq)]
        self._lists = deque(map(_annotation_list, sorted(markers, key=lambda marker: marker.onset_s)))
        self._clock = (f"+{record * record_s:f}\x14\x14\0".encode() for record in range(n_records))
        sizes = [0, *map(len, self._lists)]
        needed = len(f"{n_records * record_s:f}") + 4 + max(sizes) + -(-sum(sizes) // n_records)
        self.size = -(-needed // width) * width

    def next_record(self) -> bytes:
        content = next(self._clock)
        while self._lists and len(content) + len(self._lists[0]) <= self.size:
            content += self._lists.popleft()
        return content.ljust(self.size, b"\0")


def _plan_records(
    signal: ContinuousSignal, markers: list[Marker], width: int
) -> tuple[_AnnotationChannel, list[str]]:
    """Take the longest record that is within the limit. Where none is, take the usual one and say so."""
    lengths_s = _record_lengths_s(signal.info.sfreq)
    for record_s in lengths_s:
        plan = _AnnotationChannel(signal, markers, record_s, width)
        if len(signal.names) * plan.per_record * width + plan.size <= _RECORD_BYTES:
            return plan, []
    return _AnnotationChannel(signal, markers, lengths_s[0], width), [
        f"No record of {_RECORD_BYTES} bytes holds these channels and texts at this rate, so the records are "
        "longer. A strict reader may refuse the file."
    ]


def _annotation_text(text: str) -> str:
    """EDF+ allows no control character but tabs and line ends, and MNE drops a text that has a line feed."""
    return re.sub(r"[\0-\x08\n-\x1f]", " ", text) or "marker"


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


def _record_lengths_s(sfreq: float) -> list[Decimal]:
    """Return the fewest whole seconds that hold whole samples, and then the parts of that which do too.

    >>> [str(each) for each in _record_lengths_s(250)[:4]]
    ['1', '0.5', '0.2', '0.1']
    """
    for seconds in range(1, _LONGEST_RECORD_S + 1):
        if abs(seconds * sfreq - (count := round(seconds * sfreq))) < 1e-9:
            parts = (Decimal(seconds) / n for n in range(1, min(count, 10**5) + 1) if count % n == 0)
            return [part for part in parts if len(f"{part:f}") <= 8]
    raise InputError(f"EDF cannot state a rate of {sfreq!r} Hz. Export with --bids instead.")


def _ascii(text: str) -> str:
    """Drop accents, and put _ for any other character that a header cannot hold."""
    letters = (
        c for c in unicodedata.normalize("NFKD", text.replace("µ", "u")) if not unicodedata.combining(c)
    )
    return "".join(c if " " <= c <= "~" else "_" for c in letters)
