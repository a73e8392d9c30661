"""Tie each entry that lists a session to one of the people in it, or refuse it."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Protocol, TypeAlias, TypeVar

from msgspec.structs import replace

from classifier.cohort.forms import CohortRow
from classifier.cohort.spelling import BLANK, fold, some
from streamer.errors import InputError

COLUMN = "session_subject"


class Person(Protocol):
    """One subject of a session. A cohort's opener reads them alone from ``path``."""

    code: str
    number: int

    @property
    def path(self) -> Path: ...


PeopleIn: TypeAlias = Callable[[Path], Sequence[Person]]
"""Returns a session's subjects, and none for any other recording."""

P = TypeVar("P", bound=Person)


def name_of(person: Person) -> str:
    """Return the code, or ``#2`` for a second subject who was given none."""
    return person.code or f"#{person.number}"


def named(everyone: Sequence[P], name: str) -> list[P]:
    """Return the turns with this code, in any letter case. ``#2`` is the second, whatever its code."""
    found = [person for person in everyone if name and person.code == name]
    alike = [person for person in everyone if name and fold(person.code) == fold(name)]
    return found or alike or [person for person in everyone if f"#{person.number}" == name]


def one_person_each(name: str, entries: Sequence[CohortRow], people_in: PeopleIn) -> list[CohortRow]:
    """Return the entries with each session replaced by the subject meant, and without ``COLUMN``."""
    known: dict[Path, Sequence[Person]] = {}
    resolved, unclear = [], []
    for entry in entries:
        chosen = next((value for column, value in entry.columns if _is_ours(column)), "")
        entry = replace(entry, columns=tuple(pair for pair in entry.columns if not _is_ours(pair[0])))
        if entry.file not in known:
            known[entry.file] = people_in(entry.file)
        if not (everyone := known[entry.file]):
            resolved.append(entry)
            continue
        # A class's folder names a subject after the session, which would make two people of one.
        by_folder = entry.subject == entry.file.name
        if chosen.lower() not in BLANK:
            # A spreadsheet's user may leave the # out.
            meant = named(everyone, chosen) or named(everyone, f"#{chosen}")
        else:
            takes_all = len(everyone) == 1 or (by_folder and not entry.label)
            meant = list(everyone) if takes_all else named(everyone, entry.subject)
        if not meant:
            unclear.append(f"{entry.where} has {some([name_of(person) for person in everyone], limit=50)}")
        for person in meant:
            uncoded = f"{entry.subject} {name_of(person)}" if len(meant) > 1 else entry.subject
            subject = person.code or uncoded if by_folder else entry.subject
            resolved.append(replace(entry, file=person.path, subject=subject))
    if unclear:
        raise InputError(
            f"Cohort {name} does not say which subject of a session it means: {some(unclear, '; ')}. "
            f"In a cohort table, give one of these as the row's subject, or in a column named {COLUMN}. "
            "`eegwatch sessions --cohort FILE` writes such a table."
        )
    return resolved


def _is_ours(column: str) -> bool:
    return re.sub(r"[\W_]+", "_", fold(column).strip()) == COLUMN
