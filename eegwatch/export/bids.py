"""Add a session to a BIDS data set through mne-bids, with a recording for each subject."""

import csv
import hashlib
import json
import re
import tempfile
import warnings
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import mne

from eegwatch.export.brainvision import write_brainvision
from eegwatch.export.conditions import check_conditions, conditions
from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.physio import PhysioStreams
from eegwatch.export.session import annotations, started
from eegwatch.session.faults import bad_channels
from eegwatch.session.subjects import SessionSubject
from streamer.atomic_write import atomic_write
from streamer.errors import InputError, how_to_install

_TYPES = {"eog": "eog", "ecg": "ecg", "emg": "emg", "trigger": "stim"}
_LABEL = re.compile(r"[A-Za-z0-9]{1,64}")


def export_bids(
    people: Sequence[SessionSubject],
    root: Path,
    task: str,
    *,
    everyone: Sequence[SessionSubject],
    named: Sequence[str] = (),
) -> list[str]:
    """Write or extend the data set in ``root``, and return a sentence on each recording.

    ``people`` are some or all of ``everyone`` in one session. A recording that is already there is left.
    With conditions ``named``, each stretch of one is a recording, and the condition is its task.
    """
    try:
        import mne_bids
    except ImportError as error:
        raise InputError(
            f"--bids needs mne-bids, which is not installed. {how_to_install('bids')}"
        ) from error
    if not _LABEL.fullmatch(task):
        raise InputError(f"--task {task} is not a BIDS label. Use letters and digits only.")
    check_conditions(people, named)
    tasks = {name: re.sub(r"[^A-Za-z0-9]", "", name)[:64] or f"block{n}" for n, name in enumerate(named, 1)}
    if len({each.lower() for each in tasks.values()}) < len(tasks):
        raise InputError("A BIDS task is a condition's letters and digits, and these must differ for each.")
    physio = PhysioStreams(people[0].session)
    recordings = [
        (each, name, part)
        for each in everyone
        for name, part in (conditions(each, named) if named else [(task, each)])
    ]
    said = [
        f"warning: Subject {each.name} has no {name}."
        for each in people
        for name in named
        if not any(each is who and name == own for who, own, _ in recordings)
    ]
    try:
        _check_root(root)
        for subject, name, part in (each for each in recordings if each[0] in people):
            label = _label(subject, root)
            runs = [
                each
                for who, own, each in recordings
                if own == name and (who is subject or who.code == subject.code != "")
            ]
            run = str(runs.index(part) + 1) if len(runs) > 1 else None
            path = mne_bids.BIDSPath(
                label,
                _session_label(subject),
                tasks.get(name, task),
                run=run,
                root=root,
                datatype="eeg",
                suffix="eeg",
            ).update(extension=".vhdr")
            if path.fpath.exists():
                said.append(f"Subject {subject.name} is already in {path.fpath}, which was left as it is.")
                continue
            notes = _write(mne_bids, part, path)
            said += physio.write(part, path.fpath)
            _note_code(root, label, subject.code)
            said += [f"Wrote subject {subject.name} to {path.fpath}", *notes]
    except OSError as error:
        raise InputError(
            f"{root} cannot be written: {error.strerror or error}. Choose another --bids."
        ) from error
    return said + physio.left_out()


def _check_root(root: Path) -> None:
    root.mkdir(parents=True, exist_ok=True)
    visible = [path for path in root.iterdir() if not path.name.startswith(".")]
    if visible and not (root / "dataset_description.json").is_file():
        raise InputError(
            f"{root} holds other files and is not a BIDS data set: it has no dataset_description.json. "
            "Give --bids a data set, or a new folder."
        )


def _write(mne_bids: Any, subject: SessionSubject, path: Any) -> list[str]:
    signal, info = ContinuousSignal(subject), subject.info
    markers = [*annotations(subject, signal), *signal.gaps]
    bads = bad_channels(subject)
    # The data set's disk has room for the draft. mne-bids loses its way in a path with .eeg in it.
    scratch = None if ".eeg" in str(path.root.absolute()) else path.root
    # MNE warns of what a live source does not tell: positions, the mains frequency, a task's events.
    with (
        tempfile.TemporaryDirectory(prefix=".draft-", dir=scratch) as folder,
        warnings.catch_warnings(action="ignore"),
        mne.use_log_level("critical"),
    ):
        write_brainvision(draft := Path(folder, "draft.vhdr"), signal)
        raw = mne.io.read_raw_brainvision(draft, eog=(), misc=())
        kinds = ["eeg"] * len(info.channels) + [_TYPES[other.kind] for other in info.auxiliary]
        raw.set_channel_types(dict(zip(raw.ch_names, kinds, strict=True)), on_unit_change="ignore")
        raw.set_meas_date(started(subject).astimezone(UTC))
        onsets, durations, texts = (
            [getattr(m, f) for m in markers] for f in ("onset_s", "duration_s", "text")
        )
        raw.set_annotations(mne.Annotations(onsets, durations, texts))
        try:
            mne_bids.write_raw_bids(raw, path)
            if bads:
                names = [raw.ch_names[info.ch_names.index(name)] for name in bads]
                mne_bids.mark_channels(path, ch_names=names, status="bad", descriptions=list(bads.values()))
            if info.simulated:
                sidecar = path.copy().update(extension=".json")
                mne_bids.update_sidecar_json(sidecar, {"TaskDescription": "SIMULATED by eegwatch"})
        except (ValueError, RuntimeError) as error:
            raise InputError(f"mne-bids cannot add to {path.root}: {error} Check the data set.") from error
    return signal.notes()


def _session_label(subject: SessionSubject) -> str:
    """Two sources can start in the same second, so the time alone would not tell their sessions apart."""
    header = subject.session.header
    source, start = header.opening.source, datetime.fromisoformat(header.started)
    return f"{start:%Y%m%dT%H%M%S}x{_digest(source.analysis or source.info.name)}"


def _label(subject: SessionSubject, root: Path) -> str:
    """Return the code's letters and digits, and more where those stand for someone else already."""
    if not subject.code:
        return f"{_session_label(subject)}n{subject.number}"
    known = {
        row["participant_id"].removeprefix("sub-"): row.get("code", "n/a") for row in _participants(root)
    }
    for label, code in known.items():
        if code == " ".join(subject.code.split()) != "n/a":
            return label
    plain = re.sub(r"[^A-Za-z0-9]", "", subject.code.removeprefix("sub-"))[:40]
    own = subject.code.removeprefix("sub-") == plain and known.get(plain) == "n/a"
    free = plain and plain.lower() not in map(str.lower, known)
    return plain if own or free else f"{plain}x{_digest(subject.code, 8)}"


def _digest(text: str, length: int = 4) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:length]


def _participants(root: Path) -> list[dict[str, str]]:
    if not (table := root / "participants.tsv").is_file():
        return []
    with table.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t", restval="n/a", quoting=csv.QUOTE_NONE))
    if rows and "participant_id" not in rows[0]:
        raise InputError(f"{table} has no column participant_id. Check the data set.")
    return rows


def _note_code(root: Path, label: str, code: str) -> None:
    """Keep a code that a label cannot spell in participants.tsv, so that a later export finds its subject."""
    if not code or code == label:
        return
    rows = [{**row, "code": row.get("code", "n/a")} for row in _participants(root)]
    for row in rows:
        if row["participant_id"] == f"sub-{label}":
            row["code"] = " ".join(code.split())
    with atomic_write(root / "participants.tsv") as draft:
        lines = ["\t".join(rows[0]), *("\t".join(row.values()) for row in rows), ""]
        draft.write_text("\n".join(lines), "utf-8")
    described = json.loads((root / "participants.json").read_text("utf-8-sig"))
    described.setdefault("code", {"Description": "The subject's code as the operator typed it"})
    with atomic_write(root / "participants.json") as draft:
        draft.write_text(json.dumps(described, indent=4, ensure_ascii=False) + "\n", "utf-8")
