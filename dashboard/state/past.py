"""Any earlier moment of a source, for scrolling back and for review. Whoever has the files supplies it."""

from collections.abc import Callable, Sequence
from typing import Literal, Protocol, TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.messages import Decision, Verdict
from dashboard.state.room import Room, SubjectState
from processor.artifacts.cleaner import RemovedComponent
from processor.messages import ElectrodeStates, Frame, MontageFeatures, Spectrum, Waveforms
from streamer.annotations import SLACK_S, Annotations
from streamer.source import Block, Marker

Landmark: TypeAlias = Literal["marker", "unusable"]

_SPECTRUM_S = 5.0
_ANALYSING = "This moment is being analysed."
_NO_WINDOW = "No window of this subject ends at this moment."


class CleanedSpan(Struct, frozen=True, kw_only=True):
    """The EEG as the features get it, before and after cleaning, and the components removed at its end."""

    before: list[Waveforms]
    after: list[Waveforms]
    components: tuple[RemovedComponent, ...]


class Past(Protocol):
    """A source's stored signal and results. Call it on a thread: it reads files and may raise InputError."""

    pending: Callable[[float], bool]
    """Tells whether a time's verdict or features are still being computed, and asks for them."""

    @property
    def annotations(self) -> Annotations: ...

    def samples(self, from_s: float, to_s: float) -> list[Block]:
        """Return the signal as it was recorded, each moment once."""

    def waveforms(self, from_s: float, to_s: float) -> list[Waveforms]: ...

    def cleaned(self, from_s: float, to_s: float) -> CleanedSpan | None:
        """Return a span before and after cleaning, or None if no artifacts are being removed."""

    def states(self, from_s: float, to_s: float) -> tuple[list[ElectrodeStates], Spectrum | None]:
        """Return the electrodes' states between two times, and the spectrum at the second."""

    def verdict(self, t: float) -> Verdict | None:
        """Return the verdict of the newest window at this time, if there was one."""

    def features(self, t: float) -> Sequence[MontageFeatures | Frame]:
        """Return the same window's features, after those of the few windows before it."""

    def markers(self) -> Sequence[Marker]:
        """Return a file's markers, played or not."""

    def next_fault(self, from_s: float, to_s: float) -> tuple[float | None, float]:
        """Look in a file for the start of unusable signal. Return it, and how far the search came."""


class PastMoment(Struct, frozen=True, kw_only=True):
    """What the page shows with its cursor at ``t``."""

    t: float
    verdict: Verdict | None
    electrodes: list[ElectrodeStates]
    markers: list[Marker]
    """A file's, which a replay may not have played yet."""
    pending: bool
    subject: SubjectState
    decision: Decision | None
    """None where the present decision holds: a replay has yet to play this moment of its present subject."""


class LandmarkSearch(Struct, frozen=True):
    """The time ``t`` of a marker or unusable stretch, if one was found, or where a long search stopped."""

    t: float | None
    stopped_at: float | None = None


class Lookback:
    """A room as it was at time ``t``. Make it on the event loop, and call its methods on a thread.

    ``file`` is the review of a held replay's file, which has the moments that the session lacks. It is None
    while that is ``opening``.
    """

    def __init__(
        self, room: Room, past: Past, t: float, file: Past | None = None, *, opening: bool = False
    ) -> None:
        assert room.opening is not None
        self._opening = room.opening
        self._subjects = room.subjects()
        self._past = past
        self._file = file
        self._t = t
        self._steered = bool(room.status and room.status.player and room.status.recording)
        self._replay = room.opening.source.replay if self._steered else None
        self._lap_s = self._replay.lap_start_s(t - 2 * SLACK_S) if self._replay and t > 2 * SLACK_S else 0.0
        self._file_opening = opening
        self._played_to = room.annotations.end.t - 2 * SLACK_S

    def moment(self, from_s: float, to_s: float) -> PastMoment:
        past, t = self._past, self._t
        pending, (subject, played) = past.pending(t), self.subject()
        verdict = past.verdict(t) if played else None
        decision = verdict.decision if verdict else None
        if verdict is None and self._is_in_file(subject, self._opening.source.spec.window_s):
            pending = self._file.pending(t - self._lap_s) if self._file else self._file_opening
            if self._file and (verdict := self._file.verdict(t - self._lap_s)):
                verdict = replace(verdict, t_end=verdict.t_end + self._lap_s)
                decision = verdict.decision if subject.turn is None else None
        if decision is None and not (self._steered and subject.turn == self._subjects[-1].turn):
            decision = Decision(state="insufficient", reason=_ANALYSING if pending else _NO_WINDOW)
        return PastMoment(
            t=t,
            verdict=verdict,
            electrodes=past.states(from_s, to_s)[0],
            markers=[m for m in past.markers() if m.onset_s <= to_s and m.onset_s + m.duration_s >= from_s],
            pending=pending,
            subject=subject,
            decision=decision,
        )

    def room(self, *, spectrum: bool) -> Room:
        """Return a room that knows only this moment's spectrum, or else its features, for the views."""
        room, t = Room(), self._t
        room.apply(self._opening)
        if spectrum:
            states, newest = self._past.states(t - _SPECTRUM_S, t)
            for state in states:
                room.apply(state)
            if newest:
                room.apply(newest)
            return room
        self._past.pending(t)
        assert room.montage is not None
        (subject, played), spec, shift_s = self.subject(), room.montage.monitoring.spec, 0.0
        windows = self._past.features(t) if played else ()
        if not windows and self._file and self._is_in_file(subject, spec.window_s):
            self._file.pending(t - self._lap_s)
            windows, shift_s = self._file.features(t - self._lap_s), self._lap_s
        for window in windows if windows and windows[-1].usable else ():
            # They may be of two passes, so they are numbered by their times.
            room.apply(
                replace(window, index=round(window.t_end / spec.hop_s + 0.25), t_end=window.t_end + shift_s)
            )
        return room

    def subject(self) -> tuple[SubjectState, bool]:
        """Return whose this moment is, or will be when it is played, and whether it has been."""
        annotations, present = self._past.annotations, self._subjects[-1]
        span = annotations.span_at(self._t)
        if self._steered and present.end_s is None and present.turn:
            # New subject was pressed while the replay was held, so they begin wherever it goes on.
            return replace(present, start_s=self._t), False
        if span is None and self._replay:
            return self._replayed_subject(self._replay.annotations()) or present, False
        spans = [span] if span else annotations.counted()
        state = (
            next((each for each in reversed(spans) if each.from_s <= self._t), spans[0]).state
            if spans
            else annotations.present
        )
        unjudged = SubjectState(turn=None, code=state.code, start_s=self._t)
        return self._subjects[state.turn] if state.turn < len(self._subjects) else unjudged, True

    def _replayed_subject(self, cues: Annotations) -> SubjectState | None:
        """Return whom a replayed session has at this moment, unless that is whom it was last playing."""
        assert self._replay is not None
        last_s = max(
            self._played_to - self._replay.lap_start_s(self._played_to),
            self._replay.start_s * (self._played_to < 0),
        )
        turn = cues.at(0, max(self._t - self._lap_s - 2 * SLACK_S, 0.0)).turn
        if turn == cues.at(0, last_s).turn:
            return None
        own = cues.turns()[turn]
        return SubjectState(turn=None, code=own.code, start_s=own.onset_s + self._lap_s)

    def _is_in_file(self, subject: SubjectState, window_s: float) -> bool:
        """Tell whether the file's window, which knows nothing of this run's subjects, may be shown."""
        begins_inside = subject.turn != 0 and self._t - window_s + SLACK_S < subject.start_s <= self._t
        return self._steered and not begins_inside


def known_landmarks(room: Room, kind: Landmark) -> list[float]:
    """Return the times of the room's markers, or those at which its windows turn unusable."""
    if kind == "marker":
        return [event.t for event in room.events if event.kind in ("marker", "note", "new_subject")]
    hop_s = room.opening.source.spec.hop_s if room.opening else 0.0
    ends = np.unique(room.timeline.unusable_ends())
    return list(ends[np.diff(ends, prepend=-np.inf) > 1.5 * hop_s].tolist())


def next_landmark(
    past: Past | None, known: list[float], kind: Landmark, t: float, *, back: bool
) -> LandmarkSearch:
    """Return the nearest after ``t``, or before it, of those ``known`` and those that a file still holds."""
    if past and kind == "marker":
        known = [*known, *(marker.onset_s for marker in past.markers())]
    if back:
        return LandmarkSearch(max((each for each in known if each < t - SLACK_S), default=None))
    nearest = min((each for each in known if each > t + SLACK_S), default=None)
    if past and kind == "unusable":
        limit_s = np.inf if nearest is None else nearest
        fault_s, reached_s = past.next_fault(t, limit_s)
        if fault_s is not None or reached_s < limit_s:
            return LandmarkSearch(fault_s, reached_s if fault_s is None else None)
    return LandmarkSearch(nearest)
