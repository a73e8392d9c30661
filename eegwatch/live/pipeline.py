"""One source under the supervisor: follows its stages' messages, records them, and restarts a stage."""

import time
from pathlib import Path
from typing import cast

from classifier.messages import Control, FromClassifier, History, Opening, Standing, Verdict
from eegwatch.lines import DecisionLine, Transcript, WindowLine
from eegwatch.live import StageError, stage_messages
from eegwatch.live.child import Child
from eegwatch.live.processes import Setup, StageProcesses
from eegwatch.live.recorder import Recorder
from eegwatch.live.standalone import FROM_CLASSIFIER, FROM_PROCESSOR
from eegwatch.live.summary import RunSummary
from processor.messages import Event, Frame, FromProcessor, MontageFeatures, Samples, Source, Status
from processor.zeromq.link import Subscriber
from streamer.annotations import Moment
from streamer.errors import InputError
from streamer.lsl.steering import Steer, SteerAction

_LONGEST_LEAD_S = 240.0
"""While the kernels compile, a player may go on in real time for this long."""


class Listener:
    """Hears what happens in a run. Each method does nothing unless it is overridden."""

    def notice(self, text: str) -> None:
        """Something that the operator should read."""

    def page(self, url: str) -> None:
        """The dashboard can be opened."""

    def opened(self, room: "SourcePipeline") -> None:
        """A source has been found, and its samples are about to be read."""

    def verdict(self, room: "SourcePipeline", verdict: Verdict) -> None:
        pass

    def ended(self, room: "SourcePipeline") -> None:
        """A source is over. Its last subject is concluded after this."""

    def line(self, line: WindowLine | DecisionLine) -> None:
        """A window has been judged, or a subject's recording is over. With no model there is no decision."""

    def tick(self, rooms: "list[SourcePipeline]") -> None:
        """Called several times a second."""


class SourcePipeline:
    def __init__(
        self, name: str, processes: StageProcesses, setup: Setup, out: Path | None, listener: Listener
    ) -> None:
        self.name, self.processes = name, processes
        self.opening: Opening | None = None
        self.status = Status(state="waiting")
        self.verdict: Verdict | None = None
        self.transcript: Transcript | None = None
        self.summary = RunSummary()
        self.lost = 0
        self.ended = False
        self.recorder = Recorder(out, setup.model_file, setup.error_rate, self._warn)
        self.frames: Subscriber[FromProcessor] | None = None
        self.verdicts: Subscriber[FromClassifier] | None = None
        self._setup, self._listener = setup, listener
        self._source: Source | None = None
        self._loading_since: float | None = None
        self._recorded_s, self._recorded_seeks, self._recorded_at = 0.0, 0, time.monotonic()
        self._processor_ended = self._concluded = False
        self._warned: set[str] = set()
        self._unsent_warnings: list[str] = []
        processes.start_processor(setup)
        processes.start_classifier(setup)
        processes.start_player()

    def hear(self, child: Child, answer: stage_messages.Answer | None) -> None:
        """Take a child's answer, or None for its death. Raises if the room cannot go on."""
        if isinstance(answer, stage_messages.Refused):
            if child is not self.processes.player or not self._recorded_s:
                raise InputError(answer.reason)
            # A restarted player found nothing left to play.
            child.stop()
            self._warn(answer.reason)
            self.conclude()
        elif answer is None:
            self._restart(child)
        elif isinstance(answer, stage_messages.Connected):
            self.processes.followed = answer.followed
        elif isinstance(answer, stage_messages.Ready) and child.role not in self.processes.addresses:
            self.processes.addresses[child.role] = answer.address
            if child is self.processes.processor:
                self.frames = Subscriber(answer.address, FromProcessor, FROM_PROCESSOR)
                self.processes.classifier.tell(answer.address)
            elif child is self.processes.classifier:
                self.verdicts = Subscriber(answer.address, FromClassifier, (*FROM_CLASSIFIER, "control"))

    def drain(self, *, may_play: bool) -> None:
        """Handle the messages that are waiting."""
        for verdict in self.verdicts.receive() if self.verdicts else ():
            self._take_verdict(verdict, may_play)
        # Until the opening there is no record to put samples in, so they wait in the socket.
        for frame in self.frames.receive() if self.frames and self.opening else ():
            self._take_frame(frame)
        if (
            self.opening
            and self.verdicts
            and self.status.state != "waiting"
            and (state := self.recorder.state())
        ):
            self.verdicts.request(state)
        if self._processor_ended and self.status.state == "ended":
            self.conclude()

    def conclude(self) -> None:
        self.ended = True
        if self.transcript and not self._concluded:
            self._concluded = True
            self._listener.ended(self)
            if line := self.transcript.conclusion():
                self._listener.line(line)

    def close(self) -> None:
        self.processes.stop()
        self.recorder.close()
        for link in (self.frames, self.verdicts):
            if link is not None:
                link.close()
        self.frames = self.verdicts = None

    def _take_frame(self, message: FromProcessor) -> None:
        if isinstance(message, Source):
            self._source = message if message.analysis == self.processes.analysis else None
        elif self._source is None:
            return
        elif isinstance(message, Samples):
            info = self._source.info
            self._recorded_s = message.t_start + len(message.data) / (8 * len(info.channels) * info.sfreq)
            self._recorded_seeks, self._recorded_at = message.seeks, time.monotonic()
            self.recorder.add(message)
        elif isinstance(message, Frame | MontageFeatures):
            self.recorder.add(message)
        elif isinstance(message, Status):
            self._processor_ended = message.state == "ended"

    def _take_verdict(self, message: FromClassifier, may_play: bool) -> None:
        if isinstance(message, Opening) and message.source.analysis == self.processes.analysis:
            self._open(message)
        elif self.opening is None:
            return
        elif isinstance(message, Verdict) and message.index >= self._next_verdict:
            self.lost += message.index - self._next_verdict
            self.verdict = message
            self.recorder.add(message)
            self.summary.add(message)
            self._listener.verdict(self, message)
            self._transcribe(message)
        elif isinstance(message, Event | History):
            for event in message.events if isinstance(message, History) else (message,):
                self._take_event(event)
        elif isinstance(message, Standing):
            self._transcribe(message)
        elif isinstance(message, Status):
            self._take_status(message, may_play)
        elif isinstance(message, Control) and self.processes.player:
            self.processes.player.tell(Steer(cast(SteerAction, message.action), message.t, message.speed))

    @property
    def _next_verdict(self) -> int:
        return self.verdict.index + 1 if self.verdict else 0

    def _open(self, opening: Opening) -> None:
        first, self.opening = self.opening is None, opening
        self.recorder.open(opening)
        if first:
            self.name, folder = opening.source.info.name, self.recorder.folder
            self.transcript = Transcript(opening, str(folder) if folder else None)
            self._listener.opened(self)

    def _transcribe(self, message: Verdict | Event | Standing) -> None:
        if self.transcript and (line := self.transcript.take(message)):
            self._listener.line(line)

    def _take_event(self, event: Event) -> None:
        if not self.recorder.add(event):
            return
        self.summary.add(event)
        self._transcribe(event)
        if event.moved_to is not None:
            self._listener.notice(f"{self.name}: {event.text}")
        elif event.kind in ("gap", "drift", "warning") and event.text not in self._warned:
            length = f" of {event.duration_s:.1f} s" if event.kind == "gap" else ""
            self._listener.notice(f"{self.name}: {event.kind}{length} at {event.t:.1f} s: {event.text}")

    def _take_status(self, status: Status, may_play: bool) -> None:
        if (status.state == "stale") != (self.status.state == "stale") and status.state != "ended":
            change = "is stale: no samples are arriving" if status.state == "stale" else "is live again"
            self._listener.notice(f"{self.name} {change}.")
        if self.ended and status.player and self.status.state == "ended" and status.state == "live":
            self.ended = self._concluded = self._processor_ended = False
        self.status = status
        # Only now is the classifier known to be listening. It puts them on the page and in the record.
        while self._unsent_warnings and self.verdicts:
            self.verdicts.request(Control(action="warning", text=self._unsent_warnings.pop(0)))
        if self.processes.player and may_play and status.state != "ended":
            credit_s = self._lead_s(status) - status.behind_s
            self.processes.player.tell(stage_messages.Progress(status.t_now, credit_s))

    def _lead_s(self, status: Status) -> float:
        now = time.monotonic()
        self._loading_since = (self._loading_since or now) if status.loading else None
        return min(now - (self._loading_since or now), _LONGEST_LEAD_S)

    def _warn(self, text: str) -> None:
        self._listener.notice(f"{self.name}: warning: {text}")
        self._warned.add(text)
        self._unsent_warnings.append(text)

    def _restart(self, child: Child) -> None:
        processes = self.processes
        if child is not processes.classifier and (self.ended or self._processor_ended):
            child.stop()
            return
        if not child.may_restart():
            raise StageError(f"The {child.role} of {self.name} keeps dying. Its last words are above.")
        self.drain(may_play=False)
        self._warn(f"the {child.role} died, and was restarted")
        child.start()
        if child is processes.classifier:
            processes.start_classifier(self._setup, self.recorder.folder, ended=self._processor_ended)
            return
        if child is processes.processor:
            missed_s = (
                time.monotonic() - self._recorded_at if self._recorded_s and not processes.player else 0.0
            )
            first_index = max(self.recorder.next[Frame], self._next_verdict)
            first_features = self.recorder.next[MontageFeatures]
            if self.opening and not self.opening.model:  # A frame then has the index of its features.
                first_index = first_features = max(first_index, first_features)
            # The player goes on where the record ends. If it had been moved away, that is one more seek.
            seeks = self.status.player.seeks if self.status.player else 0
            seeks = seeks + 1 if seeks > self._recorded_seeks else self._recorded_seeks
            resumed = Moment(seeks, self._recorded_s + missed_s)
            processes.start_processor(self._setup, first_index, first_features, resumed, missed_s)
            if processes.player:
                processes.player.start()
        processes.start_player(self._recorded_s, self.status.player)
