"""One source under the supervisor: it is recorded, analysed by stages that may die, and reported."""

import math
import threading
import time
from collections import deque
from concurrent.futures import wait
from functools import partial
from typing import cast

from msgspec.structs import replace

from classifier.messages import AFTER_STATE, Control, DecisionUpdate, FromClassifier, Opening, Verdict
from classifier.service.judging import opening_of
from classifier.teaching.record import TeachingRecord
from eegwatch.lines import DecisionLine, SummaryLine, Transcript, WindowLine
from eegwatch.live import StageError, stage_messages
from eegwatch.live.child import Child
from eegwatch.live.event_order import EventOrder
from eegwatch.live.feed import ProcessorFeed
from eegwatch.live.processes import RoomSetup, StageProcesses
from eegwatch.live.recorder import Recorder
from eegwatch.live.summary import RunSummary
from processor.intake.controls import STEER_ACTIONS
from processor.intake.loop import Intake
from processor.messages import (
    AnnotationUpdate,
    ElectrodeStates,
    Event,
    Frame,
    FromIntake,
    FromProcessor,
    MontageFeatures,
    Samples,
    Source,
    Status,
    XdfChunks,
)
from processor.quality.share import CleanShare, clean_share
from processor.service.description import describe_source
from processor.zeromq.link import Subscriber
from streamer.annotations import Moment
from streamer.errors import InputError
from streamer.lsl.steering import Steer, SteerAction

_FROM_PROCESSOR = "frame", "features", "status"
_FROM_CLASSIFIER = "opening", "verdict", "event", "standing", "status", "control", "annotations", "electrodes"
_LONGEST_LEAD_S = 240.0
"""While the kernels compile, a player may go on in real time for this long."""
_STATE_S = 0.5
_LAST_SAMPLES_S = 1.2


class Listener:
    """The callbacks by which a run reports its progress. Each does nothing unless it is overridden."""

    def notice(self, text: str) -> None:
        """Called with a text that the operator should read."""

    def page(self, url: str) -> None:
        """Called once the dashboard can be opened."""

    def opened(self, room: "SourcePipeline") -> None:
        """Called when a source has been found, and its analysis has begun."""

    def verdict(self, room: "SourcePipeline", verdict: Verdict) -> None:
        """Called with each new verdict."""

    def ended(self, summary: SummaryLine, teaching: list[str]) -> None:
        """Called when a source ends, before its last decision. ``teaching`` has a line for each subject."""

    def line(self, line: WindowLine | DecisionLine) -> None:
        """Called for each window and, if there is a model, for each subject's decision."""

    def tick(self, rooms: "list[SourcePipeline]") -> None:
        """Called several times a second."""


class SourcePipeline:
    """One room of a run: its intake, its recorder, and the stages that analyse its source.

    The intake calls :meth:`_deliver` on its own thread. All else runs on the supervisor's.
    """

    def __init__(self, name: str, processes: StageProcesses, setup: RoomSetup, listener: Listener) -> None:
        self.name, self.processes = name, processes
        self.opening: Opening | None = None
        self.status = Status(state="waiting")
        """The classifier's."""
        self.verdict: Verdict | None = None
        self.transcript: Transcript | None = None
        self.lost = 0
        self.ended = False
        self.failure: StageError | None = None
        """Why the analysis was given up, while the recording went on."""
        self.recorder = Recorder(processes.plan.out, setup.model_file, setup.error_rate, self._warn)
        self.frames: Subscriber[FromProcessor] | None = None
        self.verdicts: Subscriber[FromClassifier] | None = None
        self._setup, self._listener, self._summary = setup, listener, RunSummary()
        self._intake_opening: Opening | None = None
        self._intake_status = Status(state="waiting")
        self._received_s = self._stated = 0.0
        self._loading_since: float | None = None
        self._processor_ended = self._concluded = self._stale = False
        self._notices: deque[str | Event] = deque()
        self._warned: set[str] = set()
        self._event_order = EventOrder()
        order, self._feed = processes.processor_order(setup), ProcessorFeed(processes.processor)
        processes.processor.send(order)
        processes.start_classifier(setup)
        processes.start_player(setup)
        self._offered = threading.Event() if processes.player else None
        self._intake = Intake(
            processes.intake_settings(),
            partial(describe_source, order.settings),
            self._deliver,
            self._offered,
        )

    def control(self, control: Control) -> None:
        """Pass an operator's control to the intake and, if it steers a replay, to the player."""
        self._intake.control(control)
        if control.action in STEER_ACTIONS and self.processes.player:
            self.processes.player.send(Steer(cast(SteerAction, control.action), control.t, control.speed))

    def handle_answer(self, child: Child, answer: stage_messages.Answer | None) -> None:
        """Take a child's answer, or None for its death. Raises if the room cannot go on."""
        if isinstance(answer, stage_messages.Refusal):
            if child is self.processes.player and self._received_s:
                # A restarted player found nothing left to play.
                child.stop()
                self._warn(answer.reason)
                self.conclude()
            elif self.processes.player or not self.verdict:
                raise InputError(answer.reason)
            else:
                self._give_up(child, f"cannot start again: {answer.reason}")
        elif answer is None:
            self._restart(child)
        elif isinstance(answer, stage_messages.Ready) and child.role not in self.processes.addresses:
            self.processes.addresses[child.role] = answer.address
            if child is self.processes.processor:
                self.frames = Subscriber(answer.address, FromProcessor, _FROM_PROCESSOR)
                self.processes.classifier.send(answer.address)
            elif child is self.processes.classifier:
                self.verdicts = Subscriber(
                    answer.address, FromClassifier, _FROM_CLASSIFIER, after_state=AFTER_STATE
                )
            elif self._offered:
                self._offered.set()

    def check(self) -> None:
        """Raise whatever has ended the intake."""
        if self._intake.outcome.done():
            self._intake.outcome.result()

    def drain(self, *, may_play: bool) -> None:
        """Handle the messages that are waiting."""
        for received in self.verdicts.receive() if self.verdicts else ():
            for message in self._event_order.take(received):
                self._take_verdict(message, may_play)
        for frame in self.frames.receive() if self.frames else ():
            if isinstance(frame, Frame | MontageFeatures):
                self.recorder.add(frame)
                if isinstance(frame, Frame):
                    self._feed.reach(Moment(frame.seeks, frame.t_end))
            elif isinstance(frame, Status):
                self._processor_ended = frame.state == "ended"
        self._report_notices()
        if (
            self._intake_opening
            and time.monotonic() - self._stated > _STATE_S
            and (state := self.recorder.state())
        ):
            self._stated, (streams, offered) = time.monotonic(), self._intake.streams()
            if self.verdicts and self.status.state != "waiting":
                self.verdicts.request(replace(state, streams=streams, offered=offered))
        analysed = self.failure or (self._processor_ended and self.status.state == "ended")
        if analysed and self._intake_status.state == "ended":
            self.conclude()

    def stop_recording(self) -> None:
        """Have the intake deliver what it holds. :meth:`finish` waits for that."""
        self._intake.stop()

    def finish(self) -> None:
        """Stop the intake, take its last samples, and conclude."""
        self._intake.stop()
        wait([self._intake.outcome], _LAST_SAMPLES_S)
        self.drain(may_play=False)
        self.conclude()

    def conclude(self) -> None:
        """Give the listener the summary and the last subject's decision, once."""
        self.ended = True
        if (opening := self.opening or self._intake_opening) and not self._concluded:
            self._concluded, recorded = True, self.recorder.recorded(final=True)
            if self.transcript and self.verdict and not self.failure:
                self._notices.extend(self.transcript.short_takes())
            self._report_notices()
            self._listener.ended(
                self._summary.line(opening, self.recorder.folder, recorded, self._clean_share()),
                self._summary.teaching_lines(self.transcript.annotations.turns() if self.transcript else ()),
            )
            if self.transcript and not self.failure and (line := self.transcript.conclusion()):
                self._listener.line(line)

    def close(self) -> None:
        self._intake.stop()
        self.processes.stop()
        self.recorder.close()
        for link in (self.frames, self.verdicts):
            if link is not None:
                link.close()
        self.frames = self.verdicts = None

    def _deliver(self, message: FromIntake | XdfChunks) -> None:
        """Record a message from the intake, and only then send it to the processor."""
        if isinstance(message, Status):
            self._intake_status = message
        elif not isinstance(message, Source):
            self.recorder.record(message)
        elif self._intake_opening is None:
            model = None if message.no_model else self._setup.model
            self._intake_opening = opening_of(
                model, message, self.processes.plan.subject, vouched=self._setup.vouched
            )
            self.recorder.open(self._intake_opening)
        if isinstance(message, Samples) and self._intake_opening:
            self._received_s = message.t_start + message.length_s(self._intake_opening.source.info)
        elif isinstance(message, Event):
            self._notices.append(message)
        if not (isinstance(message, XdfChunks) or self.failure):
            self._feed.send(message)

    def _report_notices(self) -> None:
        """Pass on what the intake has found, which needs no analysis."""
        if self._intake_opening:
            self.name = self._intake_opening.source.info.name
        while self._notices:
            if isinstance(notice := self._notices.popleft(), Event):
                self._report_event(notice)
            else:
                self._summary.warn(notice)
                self._listener.notice(f"{self.name}: warning: {notice}")
        state = self._intake_status.state
        if (state == "stale") != self._stale and state != "ended" and not self._intake.outcome.done():
            self._stale = not self._stale
            change = "is stale: no samples are arriving" if self._stale else "is live again"
            self._listener.notice(f"{self.name} {change}.")

    def _report_event(self, event: Event) -> None:
        self._summary.add(event)
        if event.moved_to is not None:
            self._listener.notice(f"{self.name}: {event.text}")
        elif event.kind in ("gap", "drift", "warning") and event.text not in self._warned:
            length = f" of {event.duration_s:.1f} s" if event.kind == "gap" else ""
            self._listener.notice(f"{self.name}: {event.kind}{length} at {event.t:.1f} s: {event.text}")

    def _take_verdict(self, message: FromClassifier, may_play: bool) -> None:
        if isinstance(message, Control):
            self.control(message)
        elif isinstance(message, Opening) and message.source.analysis == self.processes.analysis:
            self._open(message)
        elif self.opening is None:
            return
        elif isinstance(message, Verdict | Event):
            expected = self.recorder.next[Verdict]
            for new in self.recorder.add(message):
                if isinstance(new, Verdict):
                    self.lost, self.verdict = self.lost + new.index - expected, new
                    self._feed.reach(Moment(new.seeks, new.t_end))
                    self._summary.add(new)
                    self._listener.verdict(self, new)
                    self._transcribe(new)
                elif isinstance(new, Event):
                    self._take_event(new)
        elif isinstance(message, AnnotationUpdate) and self.transcript:
            for finding in message.annotations:
                self.transcript.annotations.add(finding)
        elif isinstance(message, ElectrodeStates) and self.transcript:
            self.transcript.annotations.end_s = message.t_end
        elif isinstance(message, DecisionUpdate):
            self._transcribe(message)
        elif isinstance(message, Status):
            self._take_status(message, may_play)

    def _open(self, opening: Opening) -> None:
        first, self.opening = self.opening is None, opening
        self.recorder.open(opening)
        if first:
            self.name, folder = opening.source.info.name, self.recorder.folder
            source, model = opening.source, self._setup.model
            files = source.replay.files if source.replay else ()
            known = {
                f.name
                for f in files
                if model and model.trained_on(replace(source.info, fingerprint=f.fingerprint))
            }
            self.transcript = Transcript(opening, str(folder) if folder else None, trained_on=known)
            self._summary.teaching = TeachingRecord(source) if source.teach else None
            self._listener.opened(self)

    def _clean_share(self) -> CleanShare | None:
        if self.transcript is None or math.isinf(self.transcript.annotations.end_s):
            return None
        return clean_share(self.transcript.annotations, len(self.transcript.opening.source.info.channels))

    def _transcribe(self, message: Verdict | Event | DecisionUpdate) -> None:
        if self._summary.teaching and not isinstance(message, DecisionUpdate):
            self._summary.teaching.add(message.point() if isinstance(message, Verdict) else message)
        if self.transcript and (line := self.transcript.take(message)):
            self._listener.line(line)

    def _take_event(self, event: Event) -> None:
        self._feed.confirm(event)
        self._transcribe(event)
        if event.serial is None:
            self._report_event(event)

    def _take_status(self, status: Status, may_play: bool) -> None:
        if self.ended and status.player and self.status.state == "ended" and status.state == "live":
            self.ended = self._concluded = self._processor_ended = False
        self.status = status
        if self.processes.player and may_play and status.state != "ended":
            now = time.monotonic()
            self._loading_since = (self._loading_since or now) if status.loading else None
            lead_s = min(now - (self._loading_since or now), _LONGEST_LEAD_S)
            self.processes.player.send(stage_messages.Progress(status.t_now, lead_s - status.behind_s))

    def _warn(self, text: str) -> None:
        """Tell the terminal, and through the intake the page and the record. Safe from any thread."""
        self._warned.add(text)
        self._notices.append(text)
        self._intake.control(Control(action="warning", text=text))

    def _give_up(self, child: Child, why: str) -> None:
        """End a replay. A live source cannot be played again, so its recording goes on."""
        error = StageError(f"The {child.role} of {self.name} {why}")
        if self.processes.player:
            raise error
        self.failure = error
        child.stop()
        self._warn(f"the {child.role} {why} The analysis has stopped. Recording goes on.")

    def _restart(self, child: Child) -> None:
        processes = self.processes
        if self.failure or (child is not processes.classifier and (self.ended or self._processor_ended)):
            child.stop()
            return
        if not child.may_restart():
            self._give_up(child, "keeps dying. Its error messages, if any, are above.")
            return
        self.drain(may_play=False)
        self._warn(f"the {child.role} died, and was restarted")
        if child is processes.processor:
            first_index = max(self.recorder.next[Frame], self.recorder.next[Verdict])
            first_features = self.recorder.next[MontageFeatures]
            if self.opening and not self.opening.model:  # A frame then has the index of its features.
                first_index = first_features = max(first_index, first_features)
            resumed = self._feed.analysed
            self._feed.restart(processes.processor_order(self._setup, resumed, first_index, first_features))
            return
        child.start()
        if child is processes.classifier:
            processes.start_classifier(self._setup, self.recorder.folder, ended=self._processor_ended)
        else:
            processes.start_player(self._setup, self._received_s, self._intake_status.player)
