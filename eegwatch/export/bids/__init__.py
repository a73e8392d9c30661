"""Add a session to a BIDS data set, with a recording for each subject.

mne-bids is not used. It writes in place, renumbers codes, names a maker and filters that it cannot know, and
rewrites a lab's own descriptions.
"""

import contextlib
import re
import shutil
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from msgspec import Struct

from eegwatch.export.bids.inherited import inheritance_notes, inherited_files
from eegwatch.export.bids.participants import Participants, digest
from eegwatch.export.bids.physio import PhysioStreams
from eegwatch.export.bids.recording import write_recording
from eegwatch.export.bids.tables import GrowingTable, write_json
from eegwatch.export.conditions import check_conditions, conditions
from eegwatch.export.labels import unused_notes
from eegwatch.export.session import start_time
from eegwatch.session.subjects import SessionSubject
from streamer.atomic_write import atomic_additions
from streamer.drafts import one_at_a_time
from streamer.errors import InputError

_LABEL = re.compile(r"[A-Za-z0-9]{1,64}")
_DESCRIPTION = "dataset_description.json"
_README = b"EEG recorded and exported by eegwatch. Describe the study, its equipment and its tasks here.\n"
# A lab may have converted a recording since.
_HEADERS = ".vhdr", ".edf", ".bdf", ".set"


class _Recording(Struct, frozen=True):
    """The ``part`` of a subject's signal that becomes one BIDS recording."""

    subject: SessionSubject
    task: str
    part: SessionSubject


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
    Nothing in the data set changes until all that is to be added has been written.
    """
    if not _LABEL.fullmatch(task):
        raise InputError(f"--task {task} is not a BIDS label. Use letters and digits only.")
    check_conditions(people, named)
    tasks = {name: re.sub(r"[^A-Za-z0-9]", "", name)[:64] or f"block{n}" for n, name in enumerate(named, 1)}
    if len({each.lower() for each in tasks.values()}) < len(tasks):
        raise InputError(
            "Two of --conditions would be the same BIDS task, whose name keeps only letters and digits. "
            "Export only one of them to this data set."
        )
    takes = [
        _Recording(each, tasks.get(name, task), part)
        for each in everyone
        for name, part in (conditions(each, named) if named else [(task, each)])
    ]
    said = [
        f"warning: Subject {each.name} has no {name}."
        for each in people
        for name in named
        if not any(take.subject is each and take.task == tasks[name] for take in takes)
    ]
    physio = PhysioStreams(people[0].session)
    with _adding_to(root) as draft:
        participants = Participants(root)
        for take in (each for each in takes if each.subject in people):
            subject, session = take.subject, _session_label(take.subject)
            label = participants.label(subject.code) if subject.code else f"{session}n{subject.number}"
            stem = Path(f"sub-{label}", f"ses-{session}", "eeg", _stem(label, session, take, takes))
            headers = (root / f"{stem}_eeg{suffix}" for suffix in _HEADERS)
            if there := next((path for path in headers if path.exists() or path.is_symlink()), None):
                said.append(f"Subject {subject.name} is already in {there}, which was left as it is.")
                said += _shortfall_warning(there, take.part)
                continue
            hides = bool(inherited_files(root, stem, "events.tsv"))
            notes = write_recording(take.part, draft / stem, take.task, hides_events=hides)
            notes += inheritance_notes(root, draft, stem) + participants.near_match(subject.code, label)
            notes += physio.write(take.part, draft / f"{stem}_eeg.vhdr")
            _list_recording(root, draft, stem, start_time(take.part))
            participants.add(label)
            said.append(f"Wrote subject {subject.name} to {root / stem}_eeg.vhdr")
            said += (f"warning: {note}" for note in notes)
        participants.write(draft)
    return said + [f"warning: {note}" for note in (*unused_notes(people[0].info), *physio.left_out())]


@contextlib.contextmanager
def _adding_to(root: Path) -> Iterator[Path]:
    """Yield a folder for all that is to be added to a data set, which may be a new one.

    On Linux and macOS, exports into one data set take turns. A new folder arrives whole. A further task
    in an existing one arrives file by file, with its .vhdr last.
    """
    is_new = not root.exists()
    try:
        root.mkdir(parents=True, exist_ok=True)
        with one_at_a_time(root):
            _check_root(root)
            _clear_older_drafts(root)
            with atomic_additions(root, _write_order) as draft:
                _describe(root, draft)
                yield draft
    except OSError as error:
        raise InputError(
            f"{root} cannot be written: {error.strerror or error}. Nothing was added to it. "
            "Choose another --bids."
        ) from error
    finally:
        if is_new:
            with contextlib.suppress(OSError):
                root.rmdir()


def _write_order(path: Path) -> int:
    """Order the steps so that an export that was killed between any two can be run again.

    The description makes the folder a data set, the tables tie a code to its label, and a recording counts as
    there once its header is.
    """
    firsts = ["README", _DESCRIPTION, "participants.json", "participants.tsv"]
    if path.name in firsts:
        return firsts.index(path.name)
    return len(firsts) + (not path.suffix or path.suffix == ".vhdr")


def _check_root(root: Path) -> None:
    if not (root / _DESCRIPTION).is_file() and not all(map(_is_no_content, root.iterdir())):
        raise InputError(
            f"{root} holds other files and is not a BIDS data set: it has no {_DESCRIPTION}. "
            "Give --bids a data set, or a new folder."
        )


def _is_no_content(path: Path) -> bool:
    """Tell whether a file is hidden, or is all that an export had added when it was killed."""
    return path.name.startswith(".") or (
        path.name == "README" and path.is_file() and path.read_bytes() == _README
    )


def _clear_older_drafts(root: Path) -> None:
    """Remove the folders in which a killed eegwatch 0.3 left a copy of the signal."""
    for folder in filter(Path.is_dir, root.glob(".draft-????????")):
        if all(path.stem == "draft" for path in folder.iterdir()):
            shutil.rmtree(folder, ignore_errors=True)


def _describe(root: Path, draft: Path) -> None:
    """Begin a new data set. A lab's own gains neither file."""
    if not (root / _DESCRIPTION).exists():
        made_by = [{"Name": "eegwatch", "Version": version("eegwatch")}]
        described = {"Name": "[Unspecified]", "BIDSVersion": "1.9.0", "DatasetType": "raw"}
        write_json(draft / _DESCRIPTION, described | {"GeneratedBy": made_by})
        (draft / "README").write_bytes(_README)


def _session_label(subject: SessionSubject) -> str:
    """Return the start time and a hash of the source, since two sources can start in the same second."""
    header = subject.session.header
    source, start = header.opening.source, datetime.fromisoformat(header.started)
    return f"{start:%Y%m%dT%H%M%S}x{digest(source.analysis or source.info.name)}"


def _stem(label: str, session: str, take: _Recording, takes: Sequence[_Recording]) -> str:
    """Return the start of a recording's file names. Runs are numbered if a person repeated the task."""

    def person(each: _Recording) -> str | int:
        return " ".join(each.subject.code.removeprefix("sub-").split()) or each.subject.number

    runs = [each for each in takes if (each.task, person(each)) == (take.task, person(take))]
    run = f"_run-{runs.index(take) + 1}" if len(runs) > 1 else ""
    return f"sub-{label}_ses-{session}_task-{take.task}{run}"


def _list_recording(root: Path, draft: Path, stem: Path, start: datetime) -> None:
    """Add it to its session's scans, and the session to the participant's, if the lab lists those."""
    subject, session, *_ = stem.parts
    acq_time = f"{start.astimezone(UTC):%Y-%m-%dT%H:%M:%S.%fZ}"
    scans = Path(subject, session, f"{subject}_{session}_scans.tsv")
    rows = {scans: {"filename": f"eeg/{stem.name}_eeg.vhdr", "acq_time": acq_time}}
    if (root / (sessions := Path(subject, f"{subject}_sessions.tsv"))).exists():
        rows[sessions] = {"session_id": session}
    for path, row in rows.items():
        table = GrowingTable((draft if (draft / path).exists() else root) / path, key=next(iter(row)))
        table.add(row)
        table.write(draft / path)


def _shortfall_warning(header: Path, part: SessionSubject) -> list[str]:
    """Say if a recording has less than the session, as one that was exported before its end has."""
    info, samples = part.info, header.with_suffix(".eeg")
    size = 4 * (len(info.channels) + len(info.auxiliary)) * (info.n_samples or 0)
    if not samples.is_file() or samples.stat().st_size >= size:
        return []
    return [
        f"warning: {samples.name} has fewer samples than the session. Remove its files, and export again."
    ]
