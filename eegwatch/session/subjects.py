"""The people in a session. The operator's New subject divides it, and nothing may join them again."""

import re
from collections.abc import Sequence
from pathlib import Path

from msgspec.structs import replace

from classifier.cohort.sessions import name_of
from eegwatch.session.reader import Session, is_session
from eegwatch.session.stored import StoredSignal, runs_in
from streamer.annotations import SLACK_S, Span, Turn
from streamer.errors import InputError
from streamer.fingerprint import fingerprint
from streamer.source import Marker

_ADDRESS = re.compile(r"subject=([1-9]\d{0,8})")


class SessionPart(StoredSignal):
    """A session's signal in the order of time, each moment once: all of it, or that of one ``turn``."""

    def __init__(
        self, session: Session, turn: Turn | None = None, *, paused: bool = True, markers: bool = True
    ) -> None:
        spans = turn.spans if turn else session.annotations.counted()
        kept = (span for span in spans if paused or not span.state.paused)
        super().__init__(session.folder, session.info, runs_in(kept, session.runs, session.info.sfreq))
        self.spans = spans
        self.session, self.annotations = session, session.annotations.flattened(turn, markers=markers)
        self.repeats_s = replay.period_s if (replay := session.header.opening.source.replay) else None
        self.markers = tuple(
            Marker(each.onset_s, each.text, each.duration_s)
            for each in self.annotations.log
            if each.kind in ("marker", "note")
        )

    @property
    def duration_s(self) -> float:
        """Samples over rate, so gaps do not count."""
        return (self.info.n_samples or 0) / self.info.sfreq


class SessionSubject(SessionPart):
    """One person's recording. ``number`` counts the session's subjects from 1."""

    def __init__(self, session: Session, turn: Turn, number: int, *, alone: bool, paused: bool) -> None:
        super().__init__(session, turn, paused=paused)
        self.number, self.code, self.turn = number, turn.code, turn.number
        if not alone:
            digest = fingerprint(self.blocks(), len(self.info.channels), self.info.n_samples or 0)
            self.info = replace(self.info, fingerprint=digest)

    def during(self, spans: list[Span]) -> "SessionSubject":
        """Return a part of this subject's signal, with the events that lie in it."""
        turn = replace(self.session.annotations.turns()[self.turn], spans=spans)
        part = SessionSubject(self.session, turn, self.number, alone=True, paused=True)
        from_s, to_s = spans[0].from_s - SLACK_S, spans[-1].to_s - SLACK_S
        part.annotations.log = [
            each
            for each in part.annotations.log
            if each.onset_s < to_s
            and (from_s <= each.onset_s or from_s + 2 * SLACK_S < each.onset_s + each.duration_s)
        ]
        return part

    @property
    def name(self) -> str:
        """The code, or the number for a subject who was given none."""
        return name_of(self)

    @property
    def path(self) -> Path:
        """The address by which :func:`open_subject` finds this subject. No such file exists."""
        return self.folder / f"subject={self.number}"


def subjects(session: Session, *, paused: bool = False) -> list[SessionSubject]:
    """Return a session's subjects in turn. What was recorded during a pause is left out, unless ``paused``.

    Time with no code that is shorter than a window is nobody's, such as that before the first New subject.
    """
    turns, window_s = session.annotations.turns(), session.header.opening.source.spec.window_s
    lengths_s = [sum(span.to_s - span.from_s for span in turn.spans) for turn in turns]
    shortest_s = window_s - 1 / session.info.sfreq
    real = [turn for turn, s in zip(turns, lengths_s, strict=True) if s and (turn.code or s >= shortest_s)]
    real = real or [turns[lengths_s.index(max(lengths_s))]]
    alone = len(real) == 1
    return [SessionSubject(session, turn, n, alone=alone, paused=paused) for n, turn in enumerate(real, 1)]


def people_in(path: Path) -> list[SessionSubject]:
    """Return the subjects of the session in a folder. Anything else, readable or not, has none."""
    try:
        return subjects(Session(path)) if path.is_dir() else []
    except InputError:
        return []


def has_names(people: Sequence[SessionSubject]) -> bool:
    """Tell whether a table of these subjects needs the column ``subject``."""
    return len(people) > 1 or any(person.code for person in people)


def subject_names(everyone: Sequence[SessionSubject]) -> str:
    return ", ".join(subject.name for subject in everyone)


def is_subject_address(path: Path) -> bool:
    return _ADDRESS.fullmatch(path.name) is not None and is_session(path.parent)


def open_subject(path: Path) -> SessionSubject:
    """Open the subject whose :attr:`SessionSubject.path` this is."""
    everyone = subjects(Session(path.parent))
    for subject in everyone:
        if subject.path.name == path.name:
            return subject
    raise InputError(
        f"The session {path.parent} has no {path.name}. Its subjects are {subject_names(everyone)}."
    )
