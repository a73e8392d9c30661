"""The one judging loop: frames and events in, verdicts and numbered events out. It has no clock or socket."""

from bisect import insort
from collections import deque
from collections.abc import Callable
from operator import itemgetter

from msgspec.structs import replace

from classifier.decision.counted_signal import CountedSignal
from classifier.messages import Decision, DecisionUpdate, Opening, Verdict
from classifier.model.schema import Model
from classifier.service.judge_loading import load_judge
from processor.intake.controls import Control, event_of
from processor.messages import Event, Frame, Source, Status
from processor.quality.faults import with_marks
from processor.service.description import NONE_CHOSEN
from streamer.annotations import CONTROLS, MARKS, SLACK_S, Moment


def opening_of(model: Model | None, source: Source, subject: str = "", *, vouched: bool = False) -> Opening:
    """Return what precedes a source's verdicts. A replayed session names its first subject itself."""
    if replay := source.replay:
        subject = (
            subject or replay.annotations().at(0, replay.start_s - replay.lap_start_s(replay.start_s)).code
        )
    return Opening(
        source=replace(source, no_model=None if model else source.no_model or NONE_CHOSEN),
        model=model.summary if model else None,
        in_training_set=bool(model and model.trained_on(source.info)),
        subject=subject,
        vouched=vouched and model is not None,
    )


class JudgingLoop:
    """Judges a source's frames once each, and obeys each control at its place among them.

    A control waits until the windows that end before it have been judged. A verdict that is out never
    changes: a window that comes after its subject's decision is nobody's.
    """

    def __init__(
        self,
        opening: Opening,
        model: Model | None,
        error_rate: float,
        send: Callable[[Verdict | Event | DecisionUpdate], None],
        *,
        watch_drift: bool = True,
    ) -> None:
        source, self._send = opening.source, send
        self.annotations = opening.annotations()
        self.status = Status(state="waiting")
        self.next_index = self.lost = 0
        """``lost`` counts the windows that were computed and never came."""
        self._spec, self._replay, self._speed = source.spec, source.replay, source.speed
        self._judge = load_judge(model, error_rate, opening, watch_drift)
        self._follows = bool(model and model.rule.following)
        self.teacher = None
        if source.teach:
            from classifier.teaching.teacher import Teacher  # It imports river, which takes a second.

            self.teacher = Teacher(source)
        self._counted = self._new_counted()
        self._waiting: deque[tuple[Moment, Event]] = deque()
        self._told: set[tuple[object, ...]] = set()
        self._now = self._last_stamp = Moment(0, 0.0)
        self._judged, self._standing_due = False, True

    @property
    def decision(self) -> Decision | None:
        """The present subject's. None while the model is loading."""
        if not self._judge.done():
            return None
        return replace(self._judge.result().decision, paused=self.annotations.present.paused)

    @property
    def marks(self) -> list[Event]:
        """Every mark on a channel so far, waiting or not, for the processor."""
        waiting = (event for _, event in self._waiting if event.kind in MARKS)
        return [*map(Event.of, self.annotations.marks), *waiting]

    def take_frame(self, frame: Frame) -> None:
        """Judge a window, unless it is a repeat. A malformed one raises InputError."""
        if frame.index < self.next_index:
            return
        self._now = max(self._now, Moment(frame.seeks, frame.t_end))
        self._release(Moment(frame.seeks, frame.t_end - SLACK_S))
        self.settle(wait=True)
        annotations, window = self.annotations, (frame.seeks, frame.t_end - self._spec.window_s, frame.t_end)
        own = annotations.turn_of(*window) == annotations.present.turn
        fresh_s = self._counted.fresh_s(frame.t_end) if self._counted else None
        if annotations.paused(*window):
            fresh_s = 0.0
        if frame.data:
            frame = with_marks(frame, self._spec, annotations)
        verdict, drifts = self._judge.result().judge(frame, fresh_s, own=own)
        if self.teacher and own:
            verdict = replace(verdict, taught_p=self.teacher.p(frame, teaches=verdict.weight > 0))
        if self._counted and verdict.weight > 0:
            self._counted.add(frame.t_end)
        # Windows from before this loop joined were not lost on the way to it.
        self.lost += frame.index - self.next_index if self._judged else 0
        self.next_index, self._judged = frame.index + 1, True
        self._send(replace(verdict, decision=replace(verdict.decision, paused=annotations.present.paused)))
        for drift in drifts:
            self.take_event(drift)

    def take_event(self, event: Event, due: Moment | None = None) -> None:
        """Take a source's event, unless it is a repeat. A control is obeyed at ``due``, or at its time."""
        key = (
            (event.kind, event.text, event.seeks, round(event.t, 4))
            if event.serial is None
            else (event.serial,)
        )
        if due or key not in self._told:
            self._told.add(key)
            self._add(event, due)

    def restore(self, message: Frame | Event) -> None:
        """Take what an earlier loop took and gave, in its order, so that events keep their numbers."""
        if isinstance(message, Frame):
            self.take_frame(message)
        else:
            self.take_event(message, None if message.kind == "drift" else Moment(0, 0.0))
            self._release(None)

    def take_status(self, status: Status) -> None:
        self.status = status
        self._now = max(self._now, status.arrived or Moment(0, status.t_now))
        self._release_analysed()
        self.settle(wait=status.state == "ended")

    def take_silence(self) -> None:
        """Obey what need not wait for a silent processor. New subject must, since it closes a decision."""
        change = next((due for due, event in self._waiting if event.kind == "new_subject"), None)
        self._release(change)

    def obey(self, control: Control, unheard_s: float = 0.0) -> Event:
        """Stamp an operator's control with the present, where no intake does so: between standalone services.

        ``unheard_s`` is how long the processor has been silent. An amplifier has gone on sending meanwhile.
        """
        present = Moment(self._now.seeks, round(self._now.t + unheard_s * self._speed, 6))
        self._last_stamp = max(self._last_stamp, present)
        self._add(event := event_of(control, self._last_stamp, ended=self.status.state == "ended"))
        if not unheard_s:
            self._release_analysed()
        return event

    def settle(self, *, wait: bool) -> None:
        """Send the decision if a control has changed it. Without ``wait``, only once the model has loaded."""
        if wait:
            self._judge.result()
        if self._standing_due and (decision := self.decision):
            self._standing_due = False
            self._send(DecisionUpdate(decision=decision))

    def _add(self, event: Event, due: Moment | None = None) -> None:
        # A block must not overtake the change of subject that it follows.
        if event.kind in CONTROLS or (event.block is not None and self._waiting):
            insort(self._waiting, (due or Moment(event.seeks, event.t), event), key=itemgetter(0))
        else:
            self._log(event)

    def _release_analysed(self) -> None:
        """Obey the controls before which the processor owes no window."""
        status = self.status
        flowing = status.state == "live" and not (status.player and status.player.held)
        if status.state != "ended" and (limit := status.pending or (self._now if flowing else None)):
            self._release(Moment(limit.seeks, limit.t + SLACK_S))
        else:
            self._release(None)

    def _release(self, before: Moment | None) -> None:
        while self._waiting and (before is None or self._waiting[0][0] < before):
            _, event = self._waiting.popleft()
            if event.kind == "new_subject" and self._judged:
                self._judge.result().reset()
                self._counted = self._new_counted()
            self._log(event)
            self._standing_due = True
            self.settle(wait=False)

    def _log(self, event: Event) -> None:
        event = replace(event, number=len(self.annotations.log), window=self.next_index)
        self.annotations.add(event.annotation)
        if self.teacher:
            self.teacher.add(event.annotation)
        self._send(event)

    def _new_counted(self) -> CountedSignal | None:
        """A model of conditions adds nothing up, so it follows a moment as often as that is played."""
        replay = None if self._follows else self._replay
        return CountedSignal(self._spec.window_s, replay.period_s) if replay else None
