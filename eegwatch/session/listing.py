"""What was recorded in a folder of sessions: who, when, for how long, and with what decision."""

import csv
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from msgspec import Struct

from eegwatch.lines import Tally, tally
from eegwatch.session.reader import Session, in_order, is_session
from eegwatch.session.subjects import SessionSubject, subjects
from streamer.atomic_write import atomic_write
from streamer.errors import InputError


class ListedSubject(Struct, frozen=True, kw_only=True):
    """One subject in a list. ``state``, ``label`` and ``p`` are the last shown, or None with no model."""

    subject: str
    """The code. Empty if none was given."""
    number: int
    duration_s: float
    windows: int
    usable: int
    state: str | None
    label: str | None
    p: float | None
    p_withheld: bool

    @property
    def name(self) -> str:
        return self.subject or f"#{self.number}"


class ListedSession(Struct, frozen=True, kw_only=True, tag="session", tag_field="type"):
    """One session in the list that ``eegwatch sessions`` prints."""

    path: str
    started: str
    source: str
    simulated: bool
    duration_s: float
    model: str | None
    subjects: tuple[ListedSubject, ...]
    warnings: tuple[str, ...] = ()
    vouched: bool = False
    follows: bool = False
    """Its model is one of conditions."""
    teach: tuple[str, ...] = ()
    """The conditions that were given to ``--teach``."""


def find_sessions(folder: Path) -> Iterator[Path]:
    """Yield the sessions in and under a folder. Links are not followed."""
    if is_session(folder):
        yield folder
        return
    try:
        children = sorted(folder.iterdir())
    except OSError:
        return
    for path in children:
        if not path.name.startswith(".") and not path.is_symlink() and os.path.isdir(path):  # noqa: PTH112
            yield from find_sessions(path)


def describe_session(session: Session) -> ListedSession:
    everyone, model = subjects(session, paused=True), session.header.opening.model
    tallies = tally(session.header.opening, in_order(session.verdicts(), session.events))
    return ListedSession(
        path=str(session.folder),
        started=session.header.started,
        source=session.info.name,
        simulated=session.info.simulated,
        duration_s=round(sum(subject.duration_s for subject in everyone), 3),
        model=model.name if model else None,
        warnings=session.warnings,
        vouched=session.header.opening.vouched,
        follows=bool(model and model.follows),
        teach=session.header.opening.source.teach,
        subjects=tuple(
            _describe_subject(subject, tallies[subject.turn], judged=model is not None)
            for subject in everyone
        ),
    )


def _describe_subject(subject: SessionSubject, own: Tally, *, judged: bool) -> ListedSubject:
    decision = own.decision if judged else None
    return ListedSubject(
        subject=subject.code,
        number=subject.number,
        duration_s=round(subject.duration_s, 3),
        windows=own.windows,
        usable=own.usable,
        state=decision.state if decision else "insufficient" if judged else None,
        label=decision.label if decision else None,
        p=decision.p if decision else None,
        p_withheld=bool(decision and not decision.shows_p),
    )


def write_cohort_table(found: Sequence[ListedSession], path: Path) -> int:
    """Write a row per subject with an empty label, and return the number of rows."""
    if path.suffix.lower() not in (".tsv", ".csv"):
        raise InputError(f"{path.name} is not a name for a cohort table. End --cohort with .tsv or .csv.")
    if path.exists():
        raise InputError(f"{path} exists, and may hold labels. Remove it, or choose another --cohort.")
    rows = []
    for session in found:
        folder = Path(session.path).absolute()
        # On Windows no relative path leads to another drive.
        same_drive = folder.drive == path.absolute().drive
        file = Path(os.path.relpath(folder, path.absolute().parent)) if same_drive else folder
        for each in session.subjects:
            person = each.subject or f"{folder.name}-{each.number}"
            rows.append(
                [_escape_formula(file.as_posix(), "./"), _escape_formula(person, "'"), "", f"#{each.number}"]
            )
    # Excel needs the byte order mark to read other letters, and some scripts trip over it.
    encoding = "utf-8" if all(cell.isascii() for row in rows for cell in row) else "utf-8-sig"
    with atomic_write(path) as draft, draft.open("w", encoding=encoding, newline="") as table:
        writer = csv.writer(
            table, delimiter="\t" if path.suffix.lower() == ".tsv" else ",", lineterminator="\n"
        )
        writer.writerows([["file", "subject", "label", "session_subject"], *rows])
    return len(rows)


def _escape_formula(text: str, prefix: str) -> str:
    """Keep a spreadsheet from running a cell as a formula."""
    return prefix + text if text.startswith(("=", "+", "-", "@")) else text
