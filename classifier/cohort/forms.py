"""List the labelled recordings of a table, class folders, the Warsaw folder or a BIDS data set."""

import math
import os
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median

from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.pairs import alike_names, are_kinds_of_people, are_occasions, match_names
from classifier.cohort.spelling import BLANK, fold, some
from streamer.errors import InputError, printable
from streamer.paths import absolute
from streamer.readers import is_recording, why_left_out
from streamer.readers.excerpt import Excerpts
from streamer.readers.named_columns import NamedColumns
from streamer.source import Recording

_BIDS_LABEL_COLUMNS = ("label", "group", "diagnosis")
_WARSAW_LABELS = {"h": "healthy", "s": "schizophrenia"}


class CohortRow(Struct, frozen=True):
    """One recording of a cohort, or part of one, with its subject and label."""

    file: Path
    """A recording, or the address of one subject of a session."""
    subject: str
    label: str
    where: str
    """How a message names this entry, such as "line 3 (a.edf)"."""
    columns: tuple[tuple[str, str], ...] = ()
    """The table's further columns, and this entry's value in each."""
    group: str = ""
    """Where ``label`` is a condition, the label that the cohort gave the person, if any."""
    condition: str = ""
    spans: tuple[tuple[float, float], ...] = ()
    """The stretches of the file that this entry is, in seconds. Empty means all of it."""

    def cells(self) -> dict[str, str]:
        """Return what a table would say of this entry, by column."""
        cells = dict(self.columns) | {"subject": self.subject, "label": self.label}
        if self.spans:
            start_s, end_s = self.spans[0][0], self.spans[-1][1]
            cells |= {"start_s": f"{start_s:g}", "end_s": f"{end_s:g}" * math.isfinite(end_s)}
        return cells | ({"condition": self.condition} if self.condition else {})

    def open(self, opener: Callable[[Path], Recording]) -> Recording:
        recording = opener(self.file)
        if not self.spans:
            return recording
        part = self.condition or f"from {self.spans[0][0]:g} s"
        return Excerpts(recording, self.spans, f"{recording.info.name} ({part})")


class Listing(Struct, frozen=True):
    """A cohort's rows as they were listed, before any recording is opened or checked."""

    name: str
    entries: tuple[CohortRow, ...]
    left_out: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def list_cohort(path: Path, label_column: str | None, *, labelled: bool = True) -> Listing:
    """List a cohort. Unless it must be ``labelled``, one with no labels gives each entry the label ""."""
    optional = not (labelled or label_column)
    if not path.exists():
        raise InputError(f"{path} does not exist. Check the path.")
    path = absolute(path)
    if not path.is_dir():
        is_bids = path.name == "participants.tsv" and any(path.parent.glob("sub-*/"))
        return (_bids if is_bids else _table)(path.parent if is_bids else path, label_column, optional)
    for name in ("cohort.tsv", "cohort.csv"):
        if (table := _locate(path, name)).is_file():
            return _table(table, label_column, optional)
    if any(path.glob("sub-*/")):
        return _bids(path, label_column, optional)
    if not _is_session(path) and (listing := _warsaw(path) or _class_folders(path, optional)).entries:
        return listing
    if optional and (listing := _one_group(path)).entries:
        return listing
    raise InputError(
        f"{path.name} is not a cohort. Add a cohort.tsv with the columns file, subject and label, "
        "or put its recordings in a subfolder per class."
    )


def further_columns(entries: Sequence[CohortRow]) -> list[str]:
    """Return the names of the table's columns besides file, subject and label."""
    return list(dict.fromkeys(name for entry in entries for name, _ in entry.columns))


def is_table(path: Path) -> bool:
    """Tell a table of recordings from a table of samples."""
    return path.is_file() and path.suffix.lower() in (".tsv", ".csv") and not is_recording(path)


def subject_in(path: Path) -> str:
    """Return whose a file or a folder is, by its name."""
    named = re.search(r"\bsub-[A-Za-z0-9]+", path.name)
    return printable(
        named[0] if named else path.name if path.is_dir() and not is_recording(path) else path.stem
    )


def _table(path: Path, label_column: str | None, optional: bool) -> Listing:
    columns = ["file", "subject", label_column or "label"]
    table, entries = NamedColumns(path, columns), []
    if optional and not table.has("label"):
        columns.pop()
    for line, values, further in table.read(*columns):
        blank = [column for column, value in zip(columns, values, strict=True) if value.lower() in BLANK]
        if blank:
            raise InputError(
                f"{path.name}, line {line}: no {' or '.join(blank)}. Fill it in, or remove the row."
            )
        file, subject, label = [*values, ""][:3]
        entries.append(
            CohortRow(_locate(path.parent, file), subject, label, f"line {line} ({file})", further)
        )
    if not entries:
        raise InputError(f"{path.name} has no rows under its header. List a recording on each.")
    unused = [each for each in _BIDS_LABEL_COLUMNS if len(columns) == 2 and table.has(each)]
    warnings = [
        f"{path.name} has no column label. To use {each}, give --label-column {each}." for each in unused
    ]
    name = path.parent.name if path.stem.lower() == "cohort" else path.stem
    return Listing(name, tuple(entries), warnings=tuple(warnings))


def _locate(folder: Path, written: str) -> Path:
    """Find a path that may have been typed on Windows, with its backslashes and in any letter case."""
    relative = Path(written.replace("\\", "/"))
    found = folder
    for part in relative.parts:
        if os.path.lexists(found / part) or not os.path.isdir(found):  # noqa: PTH112
            found /= part
        else:
            wanted = fold(part)
            alike = [child for child in found.iterdir() if fold(child.name) == wanted]
            found = alike[0] if len(alike) == 1 else found / part
    return found


def _warsaw(folder: Path) -> Listing | None:
    files = [file for file in sorted(folder.iterdir()) if is_recording(file)]
    # s01.edf alone could as well mean "subject 1".
    fits = all(re.fullmatch(r"[hs]\d\d\.edf", file.name) for file in files)
    if not fits or len({file.name[0] for file in files}) < 2:
        return None
    entries = (CohortRow(file, file.stem, _WARSAW_LABELS[file.name[0]], file.name) for file in files)
    others = (path for path in sorted(folder.iterdir()) if path not in files)
    return Listing(folder.name, tuple(entries), tuple(filter(None, map(why_left_out, others))))


def _class_folders(folder: Path, optional: bool) -> Listing:
    entries, left_out = [], []
    for file in _walk(folder):
        where = file.relative_to(folder)
        if not (_is_session(file) or is_recording(file)):
            if reason := why_left_out(file):
                left_out.append(reason.replace(file.name, printable(where.as_posix()), 1))
        elif len(where.parts) == 1:
            left_out.append(f"{printable(file.name)} is in no class's folder")
        else:
            label, subject = where.parts[0], subject_in(folder.joinpath(*where.parts[:2]))
            entries.append(CohortRow(file, subject, printable(label), printable(where.as_posix())))
    if optional and _are_people(entries):
        folders = some(list(dict.fromkeys(entry.label for entry in entries)), limit=3)
        warning = (
            f"The folders {folders} are treated as one person each. If they are groups, add a cohort.tsv."
        )
        people = (replace(entry, subject=entry.label, label="") for entry in entries)
        return Listing(folder.name, tuple(people), tuple(left_out), (warning,))
    entries, warnings = _resolve_shared_names(entries)
    return Listing(folder.name, tuple(entries), tuple(left_out), warnings)


def _are_people(entries: list[CohortRow]) -> bool:
    """Tell whether subfolders are one person each, and not groups. Only asked if labels are optional.

    Three or more are people if most hold one or two recordings (a median under three), or if six or more
    differ only by a number. Names of occasions, such as week1, are never people.
    """
    sizes = Counter(label for label, _ in {(entry.label, entry.subject) for entry in entries})
    numbered = len(sizes) >= 6 and len({re.sub(r"\d+", "0", fold(label)) for label in sizes}) == 1
    return len(sizes) >= 3 and (numbered or median(sizes.values()) < 3) and not are_occasions(sizes)


def _one_group(folder: Path) -> Listing:
    """List the recordings and sessions in a folder, or the session that it is."""
    paths = [folder] if _is_session(folder) else list(_walk(folder))
    files = [path for path in paths if _is_session(path) or is_recording(path)]
    entries = tuple(CohortRow(file, subject_in(file), "", printable(file.name)) for file in files)
    others = (why_left_out(path) for path in paths if path not in files)
    alike: dict[str, set[str]] = {}
    for entry in entries:
        if not _is_session(entry.file) and (start := re.match(r"\D*\d+", fold(entry.subject))):
            alike.setdefault(start[0], set()).add(entry.subject)
    warnings = [
        f"Each file is treated as a different person, even {some(sorted(names), limit=3)}. "
        "If they are one person's, list the files with their subject in a cohort.tsv."
        for names in alike.values()
        if len(names) > 1 and len(alike) > 1
    ]
    return Listing(folder.name, entries, tuple(filter(None, others)), tuple(warnings[:1]))


def _resolve_shared_names(entries: list[CohortRow]) -> tuple[list[CohortRow], tuple[str, ...]]:
    """Settle whether a name that is in both class folders is one person or two, and say which."""
    classes: dict[str, set[str]] = {}
    for entry in entries:
        classes.setdefault(entry.label, set()).add(entry.subject)
    if people := match_names(classes):
        return [replace(e, subject=people[e.label, e.subject]) for e in entries], (
            f"The folders {' and '.join(classes)} hold matching names, so they are treated as the same "
            "people in a paired design. If they are not, give each their own subject in a cohort.tsv.",
        )
    labels = Counter(subject for subject, _ in {(fold(entry.subject), entry.label) for entry in entries})
    twice = sorted({entry.subject for entry in entries if labels[fold(entry.subject)] > 1})
    renamed = [replace(e, subject=f"{e.label}/{e.subject}") if e.subject in twice else e for e in entries]
    if twice:
        seen = f"Some names are in both classes' folders ({some(twice, limit=5)})"
    elif alike_names(classes) and not are_kinds_of_people(classes):
        seen = f"The names in the folders {' and '.join(classes)} are alike"
    else:
        return renamed, ()
    return renamed, (
        f"{seen}, but are treated as different people. If they are the same people, list them in a "
        "cohort.tsv, which makes the design paired.",
    )


def _walk(folder: Path) -> Iterator[Path]:
    """Yield the files, the sessions and the recordings that are folders."""
    for path in sorted(folder.iterdir()):
        if not path.is_dir() or _is_session(path) or is_recording(path) or why_left_out(path):
            yield path
        elif not path.name.startswith((".", "__")):
            yield from _walk(path)


def _is_session(path: Path) -> bool:
    return (path / "session.json").is_file()


def _bids(root: Path, label_column: str | None, optional: bool) -> Listing:
    if not (root / "participants.tsv").is_file():
        advice = "Add one that lists participant_id." if optional else "Add one with the labels."
        raise InputError(f"{root.name} looks like BIDS, but has no participants.tsv. {advice}")
    table = NamedColumns(root / "participants.tsv", ["participant_id"])
    likely = [label_column] if label_column else list(filter(table.has, _BIDS_LABEL_COLUMNS))
    if len(likely) != 1 and (likely or not optional):
        raise InputError(
            "Say with --label-column which column of participants.tsv holds the labels. "
            f"It has: {', '.join(table.columns)}."
        )
    left_out: list[str] = []
    entries, listed = [], set()
    for line, (participant, *labels), further in table.read("participant_id", *likely):
        label = "".join(labels)
        folder = _locate(
            root, participant if participant.lower().startswith("sub-") else f"sub-{participant}"
        )
        listed.add(folder.name)
        found = [*folder.glob("eeg/*_eeg.*"), *folder.glob("ses-*/eeg/*_eeg.*")]
        files = sorted(filter(is_recording, found))
        left_out += filter(None, map(why_left_out, sorted(set(found) - set(files))))
        if (likely and label.lower() in BLANK) or not files:
            left_out.append(f"{folder.name} has no {likely[0] if files else 'EEG recording'}")
        else:
            row = f"(line {line} of participants.tsv)"
            entries += [CohortRow(file, folder.name, label, f"{file.name} {row}", further) for file in files]
    unlisted = sorted(folder.name for folder in root.glob("sub-*/") if folder.name not in listed)
    left_out += [f"{name} is not in participants.tsv" for name in unlisted]
    if not entries:
        raise InputError(
            f"{root.name} has no labelled EEG recording ({'; '.join(left_out[:3])}). "
            "They belong in sub-*/eeg/ or sub-*/ses-*/eeg/, with names that end in _eeg."
        )
    return Listing(root.name, tuple(entries), tuple(left_out))
