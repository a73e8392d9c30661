"""Write EDF+ and BDF+ a few records at a time. edfio would need the whole signal in memory."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np

from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.edf_records import plan_records, whole_records
from eegwatch.export.events import with_texts
from eegwatch.export.labels import source_labels
from eegwatch.export.ranges import choose_ranges
from streamer.atomic_write import atomic_write
from streamer.errors import InputError
from streamer.markers import named_texts
from streamer.montage.auxiliary import auxiliary_kind
from streamer.source import Marker

_BYTES = {".edf": 2, ".bdf": 3}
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
    markers, reworded = with_texts([*markers, *signal.gaps], _annotation_text, f"An annotation in {kind}")
    annotations, too_long = plan_records(signal, markers, width, kind)
    per_record, n_records, record_s = annotations.per_record, annotations.n_records, annotations.record_s
    labels, renamed = _labels(signal)
    ranges = choose_ranges(signal, 8 * width)
    count, half = len(labels), 2 ** (8 * width - 1)
    # By its name in either place, eegwatch knows a file whose annotations are all its events.
    makers = "eegwatch simulated" if info.simulated else "X eegwatch"
    fields: list[tuple[int, Sequence[object]]] = [
        (80, [f"{_ascii(code).replace(' ', '_')[:70] or 'X'} X X X"]),
        (80, [f"Startdate {started:%d}-{_MONTHS[started.month - 1]}-{started:%Y} X {makers}"]),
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
        for records in whole_records(signal.pieces(n_records * per_record), per_record):
            values = np.clip(records, low, high)
            for row, codes in ranges.codes.items():
                values[row] = codes.fitted(records[row])
            digital = np.rint((values - low) * ((2 * half - 1) / (high - low))) - half
            by_record = digital.astype("<i4").reshape(count, -1, per_record).swapaxes(0, 1)
            stored = np.ascontiguousarray(by_record)[..., None].view(np.uint8)[..., :width]
            for record in stored:
                file.write(record.tobytes() + annotations.next_record())
    recoded = (note for codes in ranges.codes.values() for note in codes.notes())
    if abs((stated := per_record / float(record_s)) - info.sfreq) > 1e-9:
        too_long.append(f"{kind} cannot state a rate of {info.sfreq!r} Hz, so the file has {stated:.9f} Hz.")
    misread = _misread_by_mne(signal, labels, markers)
    return [*renamed, *reworded, *too_long, *ranges.notes, *recoded, *misread, *signal.notes()]


def _misread_by_mne(signal: ContinuousSignal, labels: list[str], markers: list[Marker]) -> list[str]:
    """Return a sentence on each thing that the file has rightly, and that MNE reads otherwise."""
    notes, others = [], labels[len(signal.info.channels) :]
    if untyped := [
        label
        for label in others
        if label.lower() not in ("status", "trigger")
        and label.partition(" ")[0].upper() not in _TYPES.values()
    ]:
        notes.append(
            f"MNE takes {', '.join(untyped)} for EEG. Give its reader stim_channel, eog or misc, or export "
            "with --bids."
        )
    names = {*labels, *signal.names}
    if cut := [each.text for each in markers if "@@" in each.text and each.text.split("@@")[1] in names]:
        notes.append(f"MNE reads @@ and a channel's name as a tag, so it will shorten: {named_texts(cut)}.")
    return notes


def _labels(signal: ContinuousSignal) -> tuple[list[str], list[str]]:
    """Return the header's labels, and a sentence on each kind of change that it took."""
    info, notes = signal.info, []
    names = source_labels(info, lambda label: label == _ascii(label)[:_LABEL])
    plain = unique_labels(names)
    typed = {
        row: f"{_TYPES[other.kind]} {names[row]}"
        for row, other in enumerate(info.auxiliary, len(info.channels))
        if not _tells_type(plain[row], other.kind)
    }
    labels = unique_labels([typed.get(row, name) for row, name in enumerate(names)])
    changes = {
        row: f"{name} is {labels[row]}" for row, name in enumerate(signal.names) if name != labels[row]
    }
    if cut := [change for row, change in changes.items() if row not in typed]:
        notes.append(f"A label has {_LABEL} ASCII characters at most, so {'; '.join(cut)}.")
    if prefixed := [change for row, change in changes.items() if row in typed]:
        notes.append(f"The format shows a channel's type only in its label, so {'; '.join(prefixed)}.")
    return labels, notes


def _tells_type(label: str, kind: str) -> bool:
    """Tell whether a label shows its channel's kind. DIN or TTL names an input, not what it carries."""
    is_vague = kind == "trigger" and not re.search("tri?g|sti|status|marker|event", label, re.IGNORECASE)
    return auxiliary_kind(label) == kind and not is_vague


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


def _annotation_text(text: str) -> str:
    """Return a text as an annotation can hold it.

    EDF+ allows no control character but tabs and line ends, and MNE drops a text that has a line feed.
    MNE can fail to open a file in which a text has @@ twice, so in such a text each becomes "@ @".
    """
    # It can fail to open a file in which a text has @@ twice.
    text = re.sub("@(?=@)", "@ ", text) if text.count("@@") > 1 else text
    return re.sub(r"[\0-\x08\n-\x1f]", " ", text) or "marker"


def _ascii(text: str) -> str:
    """Drop accents, and put _ for any other character that a header cannot hold."""
    letters = (
        c for c in unicodedata.normalize("NFKD", text.replace("µ", "u")) if not unicodedata.combining(c)
    )
    return "".join(c if " " <= c <= "~" else "_" for c in letters)
