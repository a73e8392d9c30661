"""What is known of one source, built from its classifier's messages. It has no socket and no clock."""

import secrets
from collections import defaultdict
from itertools import repeat

from msgspec import Struct
from msgspec.structs import replace

from classifier.messages import (
    Decision,
    DecisionUpdate,
    FromClassifier,
    History,
    Opening,
    Point,
    State,
    Verdict,
)
from classifier.teaching.record import TeachingRecord
from classifier.true_blocks import TrueBlocks
from dashboard.state.montage import SPECTRUM_S, MontageState
from dashboard.state.timeline import Timeline
from dashboard.state.totals import SubjectTotals
from processor.messages import (
    AnnotationUpdate,
    ElectrodeStates,
    Event,
    Fault,
    Frame,
    MontageFeatures,
    Spectrum,
    Status,
    Waveforms,
)
from processor.quality.faults import as_marked
from streamer.annotations import CONTROLS, FINDINGS, SLACK_S, Annotations, Moment, Turn
from streamer.conditions import ConditionSpan
from streamer.protocol import Takes

MAX_EVENTS = 20_000

_MAX_SUBJECTS = 50


class SubjectState(Struct, frozen=True, kw_only=True):
    """One subject, when their signal begins and ends, and the last ``state`` and ``label`` that they had."""

    turn: int | None
    """None for a subject of a replayed session who has not been played."""
    code: str
    start_s: float
    end_s: float | None = None
    state: State | None = None
    label: str | None = None
    p_withheld: bool = False


class Room:
    """One source's windows, events and decision. Messages may repeat, or come late as history.

    A ``bounded`` room drops its oldest markers and subjects' means, so that a long run stays small.
    """

    def __init__(self, *, bounded: bool = True) -> None:
        self.opening: Opening | None = None
        self.status: Status | None = None
        self.montage: MontageState | None = None
        self._bounded = bounded
        self._start_history(Annotations(), 0, 0.0)

    def _start_history(self, annotations: Annotations, n_families: int, window_s: float) -> None:
        self.history_id = secrets.token_hex(8)
        self.annotations, self._end = annotations, Moment(0, 0.0)
        annotations.end_s = 0.0
        self.timeline = Timeline(n_families, annotations, window_s)
        self.events: dict[Event, None] = {}
        self.events_dropped = 0
        self.takes, self._blocks = Takes(), TrueBlocks(())
        self.teaching: TeachingRecord | None = None
        self.totals: defaultdict[int, SubjectTotals] = defaultdict(SubjectTotals)
        """By turn."""
        self.verdict: Verdict | None = None
        self.decision: Decision | None = None

    @property
    def faults(self) -> tuple[Fault, ...]:
        """What is wrong with the electrodes now. A window still shows a fault that has been mended."""
        found = (self.verdict.electrodes or self.verdict.faults) if self.verdict else ()
        found = self.montage.electrodes[-1].faults if self.montage and self.montage.electrodes else found
        return as_marked(found, self.annotations.bads + self.annotations.present.marked)

    @property
    def bridges(self) -> tuple[tuple[str, str], ...]:
        if self.montage and self.montage.electrodes:
            return self.montage.electrodes[-1].bridges
        return self.verdict.bridges if self.verdict else ()

    @property
    def has_ended(self) -> bool:
        return self.status is not None and self.status.state == "ended"

    @property
    def is_revisiting(self) -> bool:
        """Whether the newest signal is an earlier subject's, played again."""
        (seeks, t), present = self._end, self.annotations.present.turn
        begun = self.annotations.at(seeks, t - 3 * SLACK_S).turn == present
        return bool(
            seeks and present and begun and self.annotations.turn_of(seeks, t - 3 * SLACK_S, t) is None
        )

    def subjects(self) -> list[SubjectState]:
        """Return every subject so far, by turn. The last is the present one."""
        turns, found = self.annotations.turns(), []
        classes = self.opening.model.classes if self.opening and self.opening.model else ("", "")
        for turn, following in zip(turns, [*turns[1:], None], strict=True):
            state, p, withheld = self.timeline.last_outcome(
                turn.first_window, following.first_window if following else None
            )
            found.append(
                SubjectState(
                    turn=turn.number,
                    code=turn.code,
                    start_s=turn.spans[0].from_s if turn.spans else turn.onset_s,
                    end_s=turn.spans[-1].to_s if turn.spans else None,
                    state=state,
                    label=classes[p > 0.5] if state == "decided" else None,
                    p_withheld=withheld,
                )
            )
        return found

    def true_blocks(self, turn: Turn) -> list[ConditionSpan]:
        """Return the parts of a subject's signal that lie in a condition that is followed or taught."""
        return [
            part for span in turn.spans for part in self._blocks.between(turn.number, span.from_s, span.to_s)
        ]

    def has_played(self, t: float) -> bool:
        """Tell whether one pass gave all the signal that the windows at a time rest on."""
        specs = (self.montage.source.spec, self.montage.monitoring.spec) if self.montage else ()
        reach_s = max((spec.window_s + spec.hop_s for spec in specs), default=0.0)
        first, last = map(self.annotations.span_at, (max(t - reach_s, 0.0), t))
        return bool(first and last and first.seeks == last.seeks)

    def apply(self, message: FromClassifier) -> FromClassifier | None:
        """Apply a message, and return the part of it that is new, if any."""
        if isinstance(message, Status):
            self.status = message
            self._reach(message.arrived or Moment(0, message.t_now))
            return message
        if isinstance(message, Opening):
            return message if self._open(message) else None
        # Live messages can overtake the opening. The state that follows it repeats what matters.
        if (montage := self.montage) is None:
            return None
        new = True
        match message:
            case History():
                events = tuple(filter(self._add_event, message.events))
                pairs = zip(message.points, message.seeks or repeat(0), strict=False)
                points = tuple(point for point, seeks in pairs if self._add_point(point, seeks))
                return History(points=points, events=events) if points or events else None
            case Verdict():
                return self._add_verdict(message)
            case DecisionUpdate():
                new = message.decision != self.decision
                self.decision = message.decision
            case Event():
                new = self._add_event(message)
            case AnnotationUpdate():
                for annotation in message.annotations:
                    if annotation.kind in FINDINGS:
                        self.annotations.add(annotation)
            case Frame() if not montage.source.monitoring:
                new = self._add_features(montage, MontageFeatures.of(message, montage.source.spec.maps))
            case MontageFeatures():
                new = self._add_features(montage, message)
            case Waveforms():
                new = montage.add_waveforms(message)
            case ElectrodeStates():
                montage.electrodes.append(message)
            case Spectrum():
                if new := montage.add_spectrum(message):
                    turn = self.annotations.turn_of(message.seeks, message.t_end - SPECTRUM_S, message.t_end)
                    if turn is not None and self.totals[turn].counting:
                        self.totals[turn].add_spectrum(
                            message, montage.spectrum_channels(message), montage.spoilt
                        )
            case _:
                new = False
        return message if new else None

    def _reach(self, moment: Moment) -> None:
        self._end = max(self._end, moment)
        self.annotations.end_s = self._end.t

    def _open(self, opening: Opening) -> bool:
        before, self.opening = self.opening, opening
        if before is None or self.montage is None or _identity(before) != _identity(opening):
            n_families = len(opening.model.families) if opening.model else 0
            self._start_history(opening.annotations(), n_families, opening.source.spec.window_s)
            self.montage = MontageState(opening.source)
            self._blocks = TrueBlocks(opening.conditions, opening.source.replay)
            self.teaching = TeachingRecord(opening.source) if opening.source.teach else None
        self.montage.announce(opening.source)
        return before != opening

    def _add_point(self, point: Point, seeks: int) -> bool:
        self._reach(Moment(seeks, point.t_end))
        if self.teaching:
            self.teaching.add(point)
        return self.timeline.add(point, seeks)

    def _add_verdict(self, verdict: Verdict) -> Verdict | History | None:
        new = self._add_point(verdict.point(), verdict.seeks)
        if self.verdict is not None and verdict.index <= self.verdict.index:
            return History.of([verdict]) if new else None
        self.verdict, self.decision = verdict, verdict.decision
        if (turn := self.timeline.place(verdict.index, verdict.seeks, verdict.t_end)[0]) is not None:
            self.totals[turn].add(verdict)
            if self._bounded and len(self.totals) > _MAX_SUBJECTS:
                del self.totals[min(self.totals)]
        return verdict

    def _add_features(self, montage: MontageState, features: MontageFeatures) -> bool:
        window = features.seeks, features.t_end - montage.monitoring.spec.window_s, features.t_end
        self._reach(Moment(features.seeks, features.t_end))
        turn, counts = self.annotations.turn_of(*window), self.annotations.counts(*window)
        if turn is None:
            features = replace(features, reason="holds another subject's signal")
        if not montage.add_features(features, counts=counts):
            return False
        paused = self.annotations.paused(*window)
        if turn is not None and features.usable and counts and not paused:
            self.totals[turn].features.add(features.values)
        return True

    def _add_event(self, event: Event) -> bool:
        if event in self.events:
            return False
        self.events[event] = None
        self.takes.add(event.annotation)
        self._blocks.add(event.annotation)
        if self.teaching:
            self.teaching.add(event)
        if event.kind == "gap" or event.kind in CONTROLS:
            self.annotations.add(event.annotation)
        elif self._bounded and len(self.events) > MAX_EVENTS:
            del self.events[
                next((old for old in self.events if old.kind == "marker" and old.block is None), event)
            ]
            self.events_dropped += 1
        if event.kind == "gap":
            self._reach(event.annotation.moment)
        if (
            event.kind == "new_subject"
            and self.montage
            and (not self.verdict or self.verdict.index < event.window)
        ):
            # The last person's results must not be shown under the new code.
            self.decision = self.montage.features = None
        return True


def _identity(opening: Opening) -> tuple[object, ...]:
    source = opening.source
    return source.analysis, source.spec, source.info.channels, opening.model
