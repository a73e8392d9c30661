"""Write one BIDS recording: its samples, channels, events and sidecar. They state only what is known."""

import re
from collections import Counter
from pathlib import Path

from eegwatch.export.bids.tables import ABSENT, escape_formula, is_formula, one_line, write_json, write_table
from eegwatch.export.brainvision import write_brainvision
from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.events import placed_events, with_texts
from eegwatch.session.faults import bad_channels
from eegwatch.session.subjects import SessionSubject
from streamer.markers import named_texts
from streamer.source import SourceInfo

_TYPES = {"eog": "EOG", "ecg": "ECG", "emg": "EMG", "trigger": "TRIG", "misc": "MISC"}
_EVENT_COLUMNS = {
    "onset": {"Description": "The time from the first sample", "Units": "s"},
    "duration": {"Description": "0 for an instant", "Units": "s"},
    "trial_type": {"Description": "A marker's text, a note or control after its kind, or BAD_ and a reason"},
    "value": {"Description": "The trigger code, of an event that is one"},
    "sample": {"Description": "The nearest sample. The first is 0."},
}


def write_recording(part: SessionSubject, stem: Path, task: str, *, hides_events: bool) -> list[str]:
    """Write the files whose names begin with ``stem``, and return what had to be changed.

    With ``hides_events`` it has a table of events even if it has none, or it would inherit a lab's.
    """
    signal = ContinuousSignal(part)
    stem.parent.mkdir(parents=True, exist_ok=True)
    notes = write_brainvision(Path(f"{stem}_eeg.vhdr"), signal)
    write_json(Path(f"{stem}_eeg.json"), _sidecar(signal, task))
    notes += [*signal.notes(), *_write_channels(part, signal, stem)]
    return notes + _write_events(part, signal, stem, even_if_none=hides_events)


def _sidecar(signal: ContinuousSignal, task: str) -> dict[str, object]:
    info = signal.info
    counts = Counter(other.kind for other in info.auxiliary)
    return {
        "TaskName": task,
        **({"TaskDescription": "SIMULATED by eegwatch"} if info.simulated else {}),
        "SamplingFrequency": info.sfreq,
        "RecordingDuration": (signal.n_samples - 1) / info.sfreq,
        "RecordingType": "continuous",
        **dict.fromkeys(("PowerLineFrequency", "SoftwareFilters", "EEGReference", "EEGGround"), ABSENT),
        "EEGChannelCount": len(info.channels),
        "EOGChannelCount": counts["eog"],
        "ECGChannelCount": counts["ecg"],
        "EMGChannelCount": counts["emg"],
        "MiscChannelCount": counts["misc"],
        "TriggerChannelCount": counts["trigger"],
    }


def _write_channels(part: SessionSubject, signal: ContinuousSignal, stem: Path) -> list[str]:
    info, bads = part.info, bad_channels(part)
    described = [("EEG", "uV", bads.get(name)) for name in info.ch_names]
    described += [(_TYPES[other.kind], one_line(other.unit) or ABSENT, None) for other in info.auxiliary]
    rows = []
    for name, (kind, unit, why) in zip(signal.names, described, strict=True):
        units = "µV" if unit == "uV" else escape_formula(unit)
        rows.append((name, kind, units, info.sfreq, "bad" if why else "good", why or ABSENT))
    columns = "name", "type", "units", "sampling_frequency", "status", "status_description"
    write_table(Path(f"{stem}_channels.tsv"), columns, rows)
    if formulas := [name for name in signal.names if is_formula(name)]:
        return [
            f"A spreadsheet would run {named_texts(formulas)} in channels.tsv as a formula, but BIDS "
            "requires the same names there as in the signal file. Open that table as text."
        ]
    return []


def _write_events(
    part: SessionSubject, signal: ContinuousSignal, stem: Path, *, even_if_none: bool
) -> list[str]:
    placed, notes = placed_events(part, signal, warnings=False)
    markers, reworded = with_texts([*placed, *signal.gaps], _trial_type, "events.tsv")
    if not (markers or even_if_none):
        return notes
    events = [
        {
            "onset": f"{marker.onset_s:.9f}".rstrip("0").rstrip("."),
            "duration": f"{marker.duration_s:.9f}".rstrip("0").rstrip("."),
            "trial_type": escape_formula(marker.text),
            "value": _code(marker.text, part.info),
            "sample": min(round(marker.onset_s * part.info.sfreq), signal.n_samples - 1),
        }
        for marker in sorted(markers, key=lambda marker: marker.onset_s)
    ]
    # Without the column, mne-bids numbers the events itself.
    has_codes = any(event["value"] != ABSENT for event in events)
    columns = {name: about for name, about in _EVENT_COLUMNS.items() if has_codes or name != "value"}
    write_table(Path(f"{stem}_events.tsv"), list(columns), ([e[name] for name in columns] for e in events))
    write_json(Path(f"{stem}_events.json"), columns)
    if spaced := [marker.text for marker in markers if escape_formula(marker.text) != marker.text]:
        notes.append(
            f"A spreadsheet would take some markers for a formula or a quotation: {named_texts(spaced)}. "
            "events.tsv has a space before each. mne-bids and eegwatch drop it, and other programs may not."
        )
    return [*notes, *reworded]


def _trial_type(text: str) -> str:
    return f"({ABSENT})" if (line := one_line(text)) == ABSENT else line or "marker"


def _code(text: str, info: SourceInfo) -> str:
    """Return a marker's trigger code, or n/a. With several trigger channels, its text names one first."""
    channel, _, code = text.rpartition(" ")
    triggers = (other.name for other in info.auxiliary if other.kind == "trigger")
    return code if channel in ("", *triggers) and re.fullmatch(r"-?[0-9]+", code) else ABSENT
