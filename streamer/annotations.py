"""What happened during a recording: who wore the cap, what was paused or marked, and where signal is missing.

A replay can be moved back, so one second of a file can occur twice. A :class:`Moment` therefore counts the
seeks before it, and only rises. What is played between two seeks is a *pass*, and one subject's time in the
chair is a *turn*. The log is only appended to, and everything else is derived from it.
"""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator
from itertools import pairwise
from operator import attrgetter
from typing import Literal, NamedTuple, TypeAlias, get_args

from msgspec import Struct
from msgspec.structs import replace

SLACK_S = 1e-4
"""Two times that differ by less than this are the same time, rounded differently."""

ControlKind: TypeAlias = Literal["new_subject", "pause", "resume", "mark_bad", "mark_good"]
EventKind: TypeAlias = Literal["gap", "marker", "note", "drift", "warning", ControlKind]
ArtifactKind: TypeAlias = Literal["blink", "eye_movement", "muscle", "pop"]
ARTIFACT_NAMES = {
    "blink": "blink",
    "eye_movement": "eye movement",
    "muscle": "muscle",
    "pop": "electrode pop",
}
FINDINGS = "fault", "artifact"
"""The kinds that the analysis finds in the signal. They are not in the log, and no session stores them."""
CONTROLS: tuple[ControlKind, ...] = get_args(ControlKind)
MARKS: tuple[ControlKind, ...] = ("mark_bad", "mark_good")
MAX_FINDINGS = 20_000
"""How many findings of each kind are kept."""


class Moment(NamedTuple):
    """A place in the signal as it was played: the recording's time ``t``, after so many ``seeks``."""

    seeks: int
    t: float


class Annotation(Struct, frozen=True, omit_defaults=True):
    """One entry of the log. ``text`` is a marker's text, a subject's code, a marked channel or a finding."""

    kind: Literal["fault", "artifact", EventKind]
    onset_s: float
    text: str = ""
    duration_s: float = 0.0
    """0 for a fault that has not ended."""
    channel: str = ""
    """The electrode that has a fault or a pop."""
    seeks: int = 0
    """The number of seeks before it. For a gap, the number before the signal that follows."""
    moved_to: float | None = None
    """For the gap that a seek makes, the time at which the replay went on."""
    window: int | None = None
    """The index of the first window that was judged after it, if any was."""
    serial: int | None = None
    """Its number among the entries that the intake recorded."""
    by_operator: bool = False
    block: int | None = None
    """The protocol's block that a marker begins, or a note skips."""

    @property
    def moment(self) -> Moment:
        """The moment at which it took effect. For a gap, that is where the signal resumes."""
        if self.kind != "gap":
            return Moment(self.seeks, self.onset_s)
        return Moment(self.seeks, self.onset_s + self.duration_s if self.moved_to is None else self.moved_to)


class State(Struct, frozen=True):
    """The subject, pause and marked channels that the operator's controls have set."""

    turn: int = 0
    """How often New subject has been pressed."""
    code: str = ""
    paused: bool = False
    marked: tuple[str, ...] = ()

    def after(self, control: Annotation) -> "State":
        if control.kind == "new_subject":
            return replace(self, turn=self.turn + 1, code=control.text)
        if control.kind not in MARKS:
            return replace(self, paused=control.kind == "pause")
        others = tuple(name for name in self.marked if name != control.text)
        return replace(self, marked=others + (control.text,) * (control.kind == "mark_bad"))

    def controls_to(self, other: "State") -> Iterator[tuple[ControlKind, str]]:
        """Yield the kind and text of each control that it takes to reach another state."""
        if other.turn != self.turn:
            yield "new_subject", other.code
        if other.paused != self.paused:
            yield "pause" if other.paused else "resume", ""
        yield from (("mark_good", name) for name in self.marked if name not in other.marked)
        yield from (("mark_bad", name) for name in other.marked if name not in self.marked)


class Span(Struct, frozen=True):
    """A stretch of signal with no gap or control in it, and its state."""

    seeks: int
    from_s: float
    to_s: float
    state: State = State()


class Turn(Struct, frozen=True):
    """One subject's time in the chair. ``spans`` are their signal in the order of time, each moment once."""

    number: int
    code: str
    onset_s: float
    first_window: int
    spans: list[Span]


class _Passes(Struct, frozen=True):
    """The signal of each pass, by the number of seeks before it. The last span has no end."""

    stretches: dict[int, list[Span]]
    """Cut at the gaps."""
    spans: dict[int, list[Span]]
    """Cut at the controls too."""
    turn_starts_s: dict[int, float]
    """The time at which each turn's signal began."""


class Annotations:
    """The event log of one source, which says whose a window is and which channels were marked as bad.

    ``code`` is the first subject's, and ``bads`` are the channels that the source itself marks as bad.

    >>> annotations = Annotations([Annotation("new_subject", 60.0, "B")], code="A")
    >>> [annotations.turn_of(0, t_end - 10, t_end) for t_end in (60, 65, 70)]
    [0, None, 1]
    """

    def __init__(
        self,
        log: Iterable[Annotation] = (),
        *,
        code: str = "",
        bads: tuple[str, ...] = (),
        start_s: float = 0.0,
        end_s: float = math.inf,
    ) -> None:
        self.code, self.bads, self._start_s = code, bads, start_s
        self.end_s = end_s
        """How far the signal has come since the last gap."""
        self.log: list[Annotation] = []
        self._gaps: list[Annotation] = []
        self._controls: list[Annotation] = []
        self._new_subjects: list[Annotation] = []
        self._moments: list[Moment] = []
        self._states = [State(code=code)]
        """The initial state, and then the state after each control."""
        self._found: dict[str, dict[tuple[object, ...], Annotation]] = {kind: {} for kind in FINDINGS}
        self.faults_dropped = 0
        """How many of the oldest faults and artifacts were dropped to stay within ``MAX_FINDINGS``."""
        self._moved_back = False
        self._cached_passes: _Passes | None = None
        for annotation in log:
            self.add(annotation)

    def add(self, annotation: Annotation) -> None:
        """Add an entry. A finding is added when it begins, and replaced once its duration is known."""
        if (found := self._found.get(annotation.kind)) is not None:
            found[annotation.moment, annotation.channel, annotation.text] = annotation
            if len(found) > MAX_FINDINGS:
                del found[next(iter(found))]
                self.faults_dropped += 1
            return
        self.log.append(annotation)
        if annotation.kind == "gap":
            self._cached_passes = None
            insort(self._gaps, annotation, key=attrgetter("moment"))
            self._moved_back |= annotation.moment.t < annotation.onset_s
        elif annotation.kind in CONTROLS:
            self._cached_passes = None
            place = bisect_right(self._moments, annotation.moment)
            self._moments.insert(place, annotation.moment)
            self._controls.insert(place, annotation)
            self._new_subjects = [control for control in self._controls if control.kind == "new_subject"]
            del self._states[place + 1 :]
            for control in self._controls[place:]:
                self._states.append(self._states[-1].after(control))

    def mark_channels(self, stretches: list[tuple[float, float, str]]) -> None:
        """Mark each channel from one time to another, in every pass. The operator's marks are kept.

        >>> annotations = Annotations([Annotation("mark_bad", 3.0, "O1"), Annotation("mark_good", 9.0, "O1")])
        >>> annotations.mark_channels([(1.0, 5.0, "O1")])
        >>> [annotations.at(0, t).marked for t in (0, 2, 6, 9)]
        [(), ('O1',), ('O1',), ()]
        """
        edges_s = sorted({t for stretch in stretches for t in stretch[:2]})
        for span in [span for spans in self._passes.spans.values() for span in spans] if stretches else ():
            for t in span.from_s, *(t for t in edges_s if span.from_s < t < span.to_s):
                out = (name for from_s, to_s, name in stretches if from_s <= t + SLACK_S < to_s)
                state = self.at(span.seeks, t)
                wanted = replace(state, marked=tuple(dict.fromkeys([*span.state.marked, *out])))
                for kind, name in state.controls_to(wanted):
                    self.add(Annotation(kind, t, name, seeks=span.seeks))

    @property
    def present(self) -> State:
        return self._states[-1]

    @property
    def end(self) -> Moment:
        return Moment(self._gaps[-1].seeks if self._gaps else 0, self.end_s)

    @property
    def marks(self) -> list[Annotation]:
        """Each time that the operator marked a channel as bad, or took the mark off."""
        return [control for control in self._controls if control.kind in MARKS]

    def at(self, seeks: int, t: float) -> State:
        """Return the state of the signal that begins at this moment."""
        return self._states[bisect_right(self._moments, (seeks, t + SLACK_S))]

    def during(self, seeks: int, from_s: float, to_s: float) -> list[State]:
        """Return the states that some of this signal had, in order."""
        first = bisect_right(self._moments, (seeks, from_s + SLACK_S))
        last = max(bisect_left(self._moments, (seeks, to_s - SLACK_S)), first)
        # Of controls at one moment, only the last leaves a state that any signal has.
        lasting = (n for n in range(first + 1, last) if self._moments[n - 1] != self._moments[n])
        return [self._states[n] for n in dict.fromkeys([first, *lasting, last])]

    def paused(self, seeks: int, from_s: float, to_s: float) -> bool:
        """Tell whether any of this signal came during a pause."""
        return any(state.paused for state in self.during(seeks, from_s, to_s))

    def marked(self, seeks: int, from_s: float, to_s: float) -> tuple[str, ...]:
        """Return the channels that the source or the operator had marked as bad in any of this signal."""
        by_operator = (name for state in self.during(seeks, from_s, to_s) for name in state.marked)
        return tuple(dict.fromkeys([*self.bads, *by_operator]))

    def turn_of(self, seeks: int, from_s: float, to_s: float, index: int | None = None) -> int | None:
        """Return the turn that a window belongs to, or None if it holds any of another person's signal.

        With its ``index``, also None if it was judged only after its subject's decision was out.
        """
        states = self.during(seeks, from_s, to_s)
        turn = states[-1].turn
        closed = self._new_subjects[turn].window if turn < len(self._new_subjects) else None
        if states[0].turn != turn or (index is not None and closed is not None and index >= closed):
            return None
        return None if self._is_another_persons(states[-1], from_s, to_s) else turn

    def counts(self, seeks: int, from_s: float, to_s: float) -> bool:
        """Tell whether this pass's window is the one that counts, where a replay played its time twice."""
        if not self._moved_back:
            return True
        ranked = self._ranked(to_s - 2 * SLACK_S)
        stretches = self._within(self._passes.stretches, from_s, to_s)
        whole = {s.seeks for s in stretches if s.from_s - SLACK_S <= from_s and to_s <= s.to_s + SLACK_S}
        whole.add(seeks)
        rivals = [s.seeks for s in ranked if s.state.turn == ranked[0].state.turn and s.seeks in whole]
        return not ranked or rivals[:1] == [seeks]

    def span_at(self, t: float) -> Span | None:
        """Return the span that counts for the signal just before a time, or else for that just after it."""
        return next(iter(self._ranked(t - 2 * SLACK_S) or self._ranked(t + 2 * SLACK_S)), None)

    def counted(self, turn: int | None = None) -> list[Span]:
        """Return the signal in the order of time, each moment from the pass that counts.

        With a ``turn``, only that subject's passes are looked at.
        """
        spans = [span for span in self._within(self._passes.spans) if turn in (None, span.state.turn)]
        if not self._moved_back:
            return spans
        edges = sorted({edge for span in spans for edge in (span.from_s, span.to_s)})
        found: list[Span] = []
        for from_s, to_s in pairwise(edges):
            if to_s - from_s > SLACK_S and (ranked := self._ranked(from_s + SLACK_S / 2, turn)):
                span = replace(ranked[0], from_s=from_s, to_s=to_s)
                is_alike = found and (found[-1].seeks, found[-1].state) == (span.seeks, span.state)
                if is_alike and from_s - found[-1].to_s < SLACK_S:
                    span = replace(found.pop(), to_s=to_s)
                found.append(span)
        return found

    def turns(self) -> list[Turn]:
        """Return every subject's turn.

        A subject keeps only the signal that counts as theirs. If a later subject took over the very start of
        it, they keep all that was played for them.
        """
        counted, found = self.counted(), []
        changes = [Annotation("new_subject", self._start_s, self.code), *self._new_subjects]
        for number, change in enumerate(changes):
            spans = [span for span in counted if span.state.turn == number]
            if self._moved_back and (own := self.counted(number)):
                spans = spans if spans and spans[0].from_s < own[0].from_s + SLACK_S else own
            found.append(Turn(number, change.text, change.onset_s, change.window or 0, spans))
        return found

    def faults(self) -> list[Annotation]:
        """Return the electrodes' faults by time, from the passes that count. A gap ends an open one."""
        return self._findings("fault")

    def artifacts(self) -> list[Annotation]:
        """Return the blinks, eye movements, muscle and pops by time, from the passes that count."""
        return self._findings("artifact")

    def _findings(self, kind: str) -> list[Annotation]:
        found, stretches, counted = [], self._within(self._passes.stretches), _by_seeks(self.counted())
        starts = [Moment(stretch.seeks, stretch.from_s - SLACK_S) for stretch in stretches]
        for each in self._found[kind].values():
            place = bisect_right(starts, each.moment) - 1
            if not each.duration_s and place >= 0 and self._gaps and each.moment < self._gaps[-1].moment:
                each = replace(each, duration_s=stretches[place].to_s - each.onset_s)
            to_s = each.onset_s + (each.duration_s or math.inf)
            if not self._moved_back or _overlapping(counted.get(each.seeks, []), each.onset_s, to_s):
                found.append(each)
        return sorted(found, key=attrgetter("onset_s"))

    def flattened(self, turn: Turn | None = None, *, markers: bool = True) -> "Annotations":
        """Return the log of all the signal, or of one subject's, with each moment once and in order.

        Without ``markers``, it has only the gaps and the controls.
        """
        spans, state = turn.spans if turn else self.counted(), self._states[0]
        log: list[Annotation] = []
        for before, span in zip([None, *spans], spans, strict=False):
            if before and span.from_s - before.to_s > SLACK_S:
                log.append(Annotation("gap", before.to_s, duration_s=span.from_s - before.to_s))
            log += (Annotation(kind, span.from_s, text) for kind, text in state.controls_to(span.state))
            state = span.state
        # A replay that passes a marker again reports it again.
        passes: dict[tuple[object, ...], int] = {}
        changes = 0
        for each in self.log if markers else ():
            changes += each.kind == "new_subject"
            if each.kind == "gap" or each.kind in CONTROLS:
                continue
            # A note that was typed just before New subject is about the previous subject.
            whose = min(self.at(*each.moment).turn, changes if each.kind == "note" else math.inf)
            if turn is None or (whose == turn.number and not self._lies_with_another(turn, each.onset_s)):
                key = each.kind, round(each.onset_s, 4), each.text
                if passes.setdefault(key, each.seeks) == each.seeks:
                    log.append(replace(each, seeks=0))
        log.sort(key=attrgetter("onset_s"))
        start_s, end_s = (spans[0].from_s, spans[-1].to_s) if spans else (0.0, 0.0)
        code = "" if spans and spans[0].state.turn else self.code
        return Annotations(log, code=code, bads=self.bads, start_s=start_s, end_s=end_s)

    @property
    def _passes(self) -> _Passes:
        if self._cached_passes is None:
            starts = [Moment(0, self._start_s), *(gap.moment for gap in self._gaps)]
            stops = [*(gap.onset_s for gap in self._gaps), math.inf]
            stretches = [Span(*start, stop_s) for start, stop_s in zip(starts, stops, strict=True)]
            spans = []
            for each in stretches:
                ends = each.from_s, each.to_s
                inside = self._moments[slice(*(bisect_right(self._moments, (each.seeks, t)) for t in ends))]
                for from_s, to_s in pairwise([each.from_s, *(moment.t for moment in inside), each.to_s]):
                    if to_s - from_s > SLACK_S:
                        spans.append(Span(each.seeks, from_s, to_s, self.at(each.seeks, from_s)))
            turn_starts_s = {span.state.turn: span.from_s for span in reversed(spans)}
            self._cached_passes = _Passes(_by_seeks(stretches), _by_seeks(spans), turn_starts_s)
        return self._cached_passes

    def _within(
        self, passes: dict[int, list[Span]], from_s: float = -math.inf, to_s: float = math.inf
    ) -> list[Span]:
        """Return the pieces of every pass that reach between two times, as far as the signal has come."""
        last, found = self._gaps[-1].moment if self._gaps else (0, self._start_s), []
        for spans in passes.values():
            for span in _overlapping(spans, from_s, to_s):
                if span.to_s <= self.end_s or (span.seeks, span.from_s) < last:
                    found.append(span)
                elif self.end_s > max(span.from_s + SLACK_S, from_s):
                    found.append(replace(span, to_s=self.end_s))
        return found

    def _ranked(self, t: float, turn: int | None = None) -> list[Span]:
        """Return the spans that played a time. The one that counts comes first.

        That is the first pass, unless it was paused and a later one was not. New subject corrects it: a later
        subject takes over what was played before, from where they began and no earlier.
        """
        spans = (span for span in self._within(self._passes.spans, t, t) if turn in (None, span.state.turn))
        own = (
            span for span in spans if not self._is_another_persons(span.state, t - SLACK_S, t + 2 * SLACK_S)
        )
        return sorted(own, key=lambda span: (-span.state.turn, span.state.paused))

    def _lies_with_another(self, turn: Turn, t: float) -> bool:
        """Tell whether the signal that begins at a time counts as someone else's."""
        t += 2 * SLACK_S
        return self._moved_back and not _overlapping(turn.spans, t, t) and bool(self._ranked(t))

    def _is_another_persons(self, state: State, from_s: float, to_s: float) -> bool:
        """Tell whether a replay went back to before a subject began, into what an earlier one had played."""
        if not (self._moved_back and state.turn):
            return False
        to_s = min(to_s, self._passes.turn_starts_s.get(state.turn, to_s))
        return from_s < to_s and any(
            span.state.turn < state.turn
            and not (state.code and span.state.code == state.code)
            and min(span.to_s, to_s) - max(span.from_s, from_s) > SLACK_S
            for span in self._within(self._passes.spans, from_s, to_s)
        )


def _by_seeks(spans: Iterable[Span]) -> dict[int, list[Span]]:
    found: dict[int, list[Span]] = {}
    for span in spans:
        found.setdefault(span.seeks, []).append(span)
    return found


def _overlapping(spans: list[Span], from_s: float, to_s: float) -> list[Span]:
    """Return the spans of one pass that end after ``from_s`` and begin by ``to_s``."""
    first = bisect_right(spans, from_s, key=attrgetter("to_s"))
    return spans[first : bisect_right(spans, to_s, key=attrgetter("from_s"))]
