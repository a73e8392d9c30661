"""Start the stages, connect them, and keep them going until the sources end or the user stops."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from urllib.parse import parse_qs, urlsplit

import zmq

from classifier.model.file import load_model
from eegwatch.live import StageError, stage_messages
from eegwatch.live.child import Child, Mailbox
from eegwatch.live.pipeline import Listener, SourcePipeline
from eegwatch.live.plan import Plan
from eegwatch.live.player_source import open_player_source
from eegwatch.live.processes import RoomSetup, StageProcesses, launch
from eegwatch.live.windows import on_console_close
from eegwatch.offline.sources import chosen_error_rate, model_file, was_vouched
from processor.conditioning.channel_match import mismatch_reason
from processor.features.function import catalogue
from processor.inlet.query import StreamQuery
from streamer.errors import InputError
from streamer.native.signals import stop_signals_to

_TICK_MS = 200
_MAX_THREADS = 4
_GRACE_S = 3.0


class Supervisor:
    """Runs a plan once. A source that fails is reported and leaves the others alone."""

    def __init__(self, plan: Plan, listener: Listener) -> None:
        self.rooms: list[SourcePipeline] = []
        self.dashboard: Child | None = None
        self._plan, self._listener = plan, listener
        self._mailbox, self._load_model = Mailbox(), cache(load_model)
        self._failures: list[Exception] = []
        self._url: str | None = None
        self._shown: tuple[SourcePipeline, ...] | None = None
        self.stopping = False

    def stop(self) -> None:
        """Make :meth:`run` return. Safe from a signal handler or another thread."""
        self.stopping = True
        self._mailbox.wake()

    def run(self) -> None:
        """Run until the sources end or the user stops. Then raise InputError or StageError if any failed."""
        plan = self._plan
        with self._stopped_by_signals(), ExitStack() as cleanup:
            cleanup.callback(self._mailbox.close)
            launched = launch(plan, self._mailbox)
            for processes in launched:
                cleanup.callback(processes.stop)
            if plan.dashboard:
                self.dashboard = Child("dashboard", self._mailbox, module="eegwatch.review.dashboard_stage")
                cleanup.callback(self.dashboard.stop)
            for source, processes in zip(plan.sources, launched, strict=True):
                try:
                    self.rooms.append(self._open_room(source, processes))
                    cleanup.callback(self.rooms[-1].close)
                except InputError as error:
                    processes.stop()
                    self._fail(error)
            self._watch()
            for room in self.rooms:
                room.stop_recording()
            for room in self.rooms:
                room.finish()
                self._failures += filter(None, [room.failure])
        if len(plan.sources) == 1 and self._failures:
            raise self._failures[0]
        if self._failures:
            kind = InputError if all(isinstance(each, InputError) for each in self._failures) else StageError
            raise kind(f"{len(self._failures)} of {len(plan.sources)} sources failed, as reported above.")

    def _open_room(
        self, source: stage_messages.PlayerSource | StreamQuery, processes: StageProcesses
    ) -> SourcePipeline:
        plan = self._plan
        recording = None if isinstance(source, StreamQuery) else open_player_source(source)
        path = None if plan.no_model else model_file(plan.model, recording)
        model = self._load_model(path) if path else None
        error_rate = chosen_error_rate(plan.error_rate, recording)
        if model:
            model.rule.evidence.limits(error_rate)
            for name in model.spec.functions:
                catalogue.find(name)
            reason = recording and mismatch_reason(model.spec, recording.info, interpolate=plan.interpolate)
            if plan.model and reason:
                raise InputError(reason)
        setup = RoomSetup(
            model_file=path,
            model=model,
            error_rate=error_rate,
            vouched=plan.vouched or was_vouched(recording, plan.model),
            threads=plan.threads or max(1, min((os.cpu_count() or 1) // len(plan.sources), _MAX_THREADS)),
        )
        return SourcePipeline(
            recording.info.name if recording else str(source), processes, setup, self._listener
        )

    def _watch(self) -> None:
        announced = False
        while self.rooms and not self.stopping:
            self._wait()
            for child, answer in self._mailbox.collect():
                self._handle_answer(child, answer)
            self._start_dashboard()
            for room in list(self.rooms):
                with self._closing_on_error(room):
                    room.check()
                    room.drain(may_play=self.dashboard is None or self._url is not None)
            self._listener.tick(self.rooms)
            if self.rooms and all(room.ended for room in self.rooms) and not announced:
                if not self._plan.stay:
                    return
                announced = True
                self._listener.notice(f"The source has ended. The page stays up at {self._url} until Ctrl-C.")

    def _wait(self) -> None:
        poller = zmq.Poller()
        poller.register(self._mailbox.wakeup, zmq.POLLIN)
        for room in self.rooms:
            for link in (room.verdicts, room.frames):
                if link is not None:
                    poller.register(link.socket, zmq.POLLIN)
        poller.poll(_TICK_MS)

    def _handle_answer(self, child: Child, answer: stage_messages.Answer | None) -> None:
        if child is self.dashboard:
            self._handle_dashboard(child, answer)
        for room in [room for room in self.rooms if child in room.processes.children]:
            with self._closing_on_error(room):
                room.handle_answer(child, answer)

    @contextmanager
    def _closing_on_error(self, room: SourcePipeline) -> Iterator[None]:
        try:
            yield
        except (InputError, StageError) as error:
            room.finish()
            room.close()
            self.rooms.remove(room)
            self._fail(error)

    def _handle_dashboard(self, child: Child, answer: stage_messages.Answer | None) -> None:
        if isinstance(answer, stage_messages.OperatorControl):
            (self._shown or ())[answer.room].control(answer.control)
        elif isinstance(answer, stage_messages.Ready):
            first, self._url = self._url is None, answer.address
            if first:
                self._listener.page(answer.address)
        elif isinstance(answer, stage_messages.Refusal) and self._url is None:
            raise InputError(answer.reason)
        elif child.may_restart():
            self._listener.notice("warning: the dashboard died, and was restarted")
            child.start()
            self._shown = None
        elif self._url is None:
            raise StageError("The dashboard keeps dying. Its error messages, if any, are above.")
        else:
            child.stop()
            self._listener.notice("warning: the dashboard keeps dying. The analysis goes on without it.")

    def _start_dashboard(self) -> None:
        addresses = tuple(room.processes.addresses.get("classifier", "") for room in self.rooms)
        if self.dashboard and self._shown is None and addresses and all(addresses):
            # After a restart it keeps its port and token, so that open pages reconnect.
            old = urlsplit(self._url or "")
            self._shown = tuple(self.rooms)
            self.dashboard.send(
                stage_messages.StartDashboard(
                    classifiers=addresses,
                    files=tuple(room.processes.file for room in self.rooms),
                    review=self._plan.review,
                    host=self._plan.host,
                    port=old.port or self._plan.port,
                    token=parse_qs(old.query).get("token", [None])[0],
                    lan=self._plan.lan,
                )
            )

    def _fail(self, error: Exception) -> None:
        self._failures.append(error)
        if len(self._plan.sources) > 1:
            self._listener.notice(f"eegwatch: {error}")

    @contextmanager
    def _stopped_by_signals(self) -> Iterator[None]:
        # A long read must not outlast Ctrl-C. The stages exit with it.
        last_resort = threading.Timer(_GRACE_S, os._exit, (130,))
        last_resort.daemon = True

        def interrupt(*_: object) -> None:
            if not self.stopping:
                last_resort.start()
            self.stop()

        try:
            with on_console_close(self.stop), stop_signals_to(interrupt):
                yield
        finally:
            last_resort.cancel()
