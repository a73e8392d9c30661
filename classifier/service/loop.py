"""The classifier service: the judging loop between the processor's socket and its own."""

import math
import time
from collections.abc import Iterable, Iterator
from typing import Any, NoReturn

import zmq
from msgspec.structs import replace

from classifier.decision.evidence import check_error_rate
from classifier.messages import Control, DecisionUpdate, Opening, Verdict
from classifier.model.schema import Model
from classifier.service.feedback_outlet import FeedbackOutlet
from classifier.service.history import AnalysisHistory
from classifier.service.judging import JudgingLoop, opening_of
from classifier.service.lsl_outlet import FeatureOutlet, TaughtOutlet, VerdictOutlet
from classifier.service.settings import ClassifierSettings
from processor.inlet.clock import SourceClock
from processor.intake.controls import BLOCK_ACTIONS, STEER_ACTIONS
from processor.messages import (
    AnnotationUpdate,
    Event,
    FeedbackPowers,
    Frame,
    FromProcessor,
    Message,
    MontageFeatures,
    RecordingState,
    Samples,
    Source,
    Stamp,
    Status,
)
from processor.zeromq.keys import Keys
from processor.zeromq.link import Publisher, Subscriber
from streamer.annotations import FINDINGS, MARKS
from streamer.errors import InputError

TICK_S = 0.4
SILENT_S = 2.0
"""A processor that has sent no heartbeat for this long is reported as stale."""

_TOPICS = (
    "source",
    "frame",
    "features",
    "feedback",
    "waveforms",
    "electrodes",
    "traces",
    "spectrum",
    "status",
    "event",
    "annotations",
)
_REQUESTS: Any = Control | RecordingState
_HEARTBEAT_S = 0.6


class ClassifierService:
    """The classifier stage, which turns the processor's frames into published verdicts.

    It publishes from construction on. With no ``model`` it passes the signal and its features on.
    """

    _opening: Opening

    def __init__(self, model: Model | None, settings: ClassifierSettings, keys: Keys | None = None) -> None:
        if model:
            check_error_rate(settings.error_rate)
        self._model, self._settings, self._keys = model, settings, keys
        self._clock = SourceClock(settings.lan)
        self._loop: JudgingLoop | None = None
        self._history = AnalysisHistory()
        self._verdict_outlet: VerdictOutlet | TaughtOutlet | None = None
        self._feature_outlet: FeatureOutlet | None = None
        self._feedback_outlet: FeedbackOutlet | None = None
        self._following = self._marks_due = self._restoring = False
        self._status = Status(state="waiting")
        self._recording: RecordingState | None = None
        self._heard = self._beaten = time.monotonic()
        self._judging: float | None = None
        self._stamp: Stamp | None = None
        """That of the frame which is being judged."""
        self._malformed = 0
        self._publisher = Publisher(settings.address, self._state, keys)
        self.address = self._publisher.address

    def restore(self, source: Source, past: Iterable[Frame | Event], *, ended: bool) -> None:
        """Judge again what an earlier classifier saw, which brings the decision back to where it was."""
        loop, t_now, self._restoring = self._open(source), 0.0, True
        for message in past:
            loop.restore(message)
            if isinstance(message, Frame):
                self._history.add(message)
                t_now = message.t_end
        self._status = Status(state="ended" if ended else "stale", t_now=t_now, windows=loop.next_index)
        loop.take_status(self._status)
        self._restoring = False

    def run(self, processor: str) -> NoReturn:
        subscriber: Subscriber[FromProcessor] = Subscriber(processor, FromProcessor, _TOPICS, self._keys)
        poller = zmq.Poller()
        for socket in (subscriber.socket, self._publisher.socket):
            poller.register(socket, zmq.POLLIN)
        while True:
            poller.poll(math.ceil(1000 * TICK_S / 2))
            for message in subscriber.receive():
                self._take(message)
            for request in self._publisher.serve(_REQUESTS):
                self._obey(request, subscriber)
            if self._loop:
                self._loop.settle(wait=False)
                for mark in self._loop.marks if self._marks_due else ():
                    subscriber.request(mark)
                self._marks_due = False
            self._malformed += subscriber.malformed + self._publisher.malformed
            subscriber.malformed = self._publisher.malformed = 0
            now = time.monotonic()
            if now - self._heard > SILENT_S and self._loop and self._loop.status.state == "live":
                self._status = replace(self._status, state="stale", warning="the processor is not answering")
                self._loop.take_silence()
            if now - self._beaten >= TICK_S:
                self._beat()

    def _take(self, message: FromProcessor) -> None:
        loop = self._loop
        if isinstance(message, Source):
            self._following = self._settings.analysis in (None, message.analysis)
            if self._following:
                self._open(message)
                self._publisher.send(self._opening)
                # It may be a restarted processor.
                self._marks_due = not self._settings.supervised
        elif loop is None or not self._following:
            return
        elif isinstance(message, Frame):
            self._judge(loop, message)
        elif isinstance(message, MontageFeatures):
            self._pass_on(message)
        elif isinstance(message, FeedbackPowers):
            if self._feedback_outlet:
                self._feedback_outlet.push(message)
        elif isinstance(message, Event):
            loop.take_event(message)
        elif isinstance(message, Status):
            # A restarted processor is waiting, but the source that the operator sees is stale.
            self._status = replace(message, state="stale") if message.state == "waiting" else message
            self._heard = time.monotonic()
            loop.take_status(self._status)
            self._beat()
        elif not isinstance(message, Samples):
            for annotation in message.annotations if isinstance(message, AnnotationUpdate) else ():
                if annotation.kind in FINDINGS:
                    loop.annotations.add(annotation)
            self._publisher.send(message)

    def _open(self, source: Source) -> JudgingLoop:
        self._clock.follow(source)
        settings = self._settings
        model = None if source.no_model and self._settings.model_optional else self._model
        if model and (source.no_model or source.spec.digest() != model.spec.digest()):
            raise InputError(
                f"The processor does not compute the features of the model {model.name}. "
                "Give the processor and the classifier the same --model."
            )
        opening = opening_of(model, source, settings.subject, vouched=settings.vouched)
        if self._loop is None or self._opening.source.analysis != source.analysis:
            self._loop = JudgingLoop(opening, model, settings.error_rate, self._send)
            self._history = AnalysisHistory()
            for outlet in filter(None, (self._verdict_outlet, self._feature_outlet, self._feedback_outlet)):
                outlet.close()
            self._feedback_outlet = None
            if source.feedback and (settings.lsl_out or settings.supervised):
                self._feedback_outlet = FeedbackOutlet(source, self._clock, source.feedback)
            self._opening, self._verdict_outlet, self._feature_outlet = opening, None, None
            if settings.lsl_out and model:
                self._verdict_outlet = VerdictOutlet(source, self._clock, model.summary, opening.vouched)
            elif settings.lsl_out and source.teach:
                self._verdict_outlet = TaughtOutlet(source, self._clock)
        names = source.monitoring.feature_names if source.monitoring else ()
        # A restarted processor has no feature names at first, and its player starts later in the file.
        known = self._opening.source
        again = replace(
            opening.source, monitoring=source.monitoring if names else known.monitoring, replay=known.replay
        )
        self._opening = replace(self._opening, source=again)
        if settings.lsl_out and source.monitoring and names and not self._feature_outlet:
            self._feature_outlet = FeatureOutlet(
                source, self._clock, source.monitoring, settings.lsl_features
            )
        return self._loop

    def _judge(self, loop: JudgingLoop, frame: Frame) -> None:
        if frame.index >= loop.next_index:
            loop.settle(wait=True)
            self._judging, self._stamp = self._clock.now(), frame.stamp
            try:
                loop.take_frame(frame)
            except InputError:
                self._malformed += 1
            else:
                self._send(frame)

    def _pass_on(self, features: MontageFeatures) -> None:
        monitoring, known = self._opening.source.monitoring, self._history.features
        whole = monitoring is not None and len(features.data) == 4 * len(monitoring.feature_names)
        if whole and not (known and features.index <= known[-1].index):
            if self._feature_outlet:
                self._feature_outlet.push(features)
            self._send(features)

    def _obey(self, request: Control | RecordingState, processor: Subscriber[FromProcessor]) -> None:
        if isinstance(request, RecordingState):
            self._recording = request
        elif self._settings.supervised or request.action in STEER_ACTIONS:
            self._publisher.send(request)
        elif self._loop and request.action not in ("record", *BLOCK_ACTIONS):
            unheard_s = time.monotonic() - self._heard
            silent = unheard_s > _HEARTBEAT_S and self._loop.status.state == "live"
            if (event := self._loop.obey(request, unheard_s * silent)).kind in MARKS:
                processor.request(event)

    def _send(self, message: Message) -> None:
        if isinstance(message, Verdict) and (timing := message.timing):
            message = replace(
                message, timing=replace(timing, judging=self._judging, judged=self._clock.now())
            )
        if not self._restoring:
            self._publisher.send(message)
        self._history.add(message)
        if isinstance(message, Verdict) and self._verdict_outlet and self._following:
            self._verdict_outlet.push(message, self._stamp)

    def _beat(self) -> None:
        self._beaten = time.monotonic()
        self._publisher.send(self._own_status())

    def _own_status(self) -> Status:
        lost = self._loop.lost if self._loop else 0
        return replace(self._status, lost=lost, malformed=self._malformed, recording=self._recording)

    def _state(self) -> Iterator[Message]:
        if self._loop:
            yield self._opening
            yield from self._history.messages(self._loop.annotations)
            if decision := self._loop.decision:
                yield DecisionUpdate(decision=decision)
        yield self._own_status()
