"""The processor service: a loop from an intake's messages to a ZeroMQ publisher."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import NoReturn

from msgspec.structs import replace

from processor.inlet.clock import SourceClock
from processor.messages import Event, Frame, FromIntake, Message, MontageFeatures, Source, Status
from processor.service.cadence import Cadence
from processor.service.relay import SourceRelay
from processor.service.settings import ProcessorSettings
from processor.zeromq.keys import Keys
from processor.zeromq.link import REPLAYED, Publisher
from streamer.annotations import CONTROLS, MARKS

TICK_S = 0.1

_FLUSH_S = 2.0


class ProcessorService:
    """The processor stage. :meth:`run` analyses each source that comes into ``inbox``, and publishes it."""

    def __init__(
        self,
        settings: ProcessorSettings,
        keys: Keys | None = None,
        say: Callable[[str], None] = lambda _: None,
    ) -> None:
        self.inbox: SimpleQueue[FromIntake | BaseException] = SimpleQueue()
        """An error in it is raised."""
        self._settings, self._say = settings, say
        self._clock = SourceClock(settings.lan)
        self._executor = ThreadPoolExecutor(settings.threads) if settings.threads > 1 else None
        self._source: Source | None = None
        self._recent: deque[Frame | Event] = deque(maxlen=REPLAYED)
        self._features: deque[MontageFeatures] = deque(maxlen=REPLAYED)
        self._controls: list[Event] = []
        """A late classifier needs these, and a protocol's steps, however old they are."""
        self._relay: SourceRelay | None = None
        t_now = settings.resumed.t if settings.resumed else 0.0
        self._status = Status(state="waiting", t_now=t_now, windows=settings.first_index)
        self._publisher = Publisher(settings.address, self._state, keys)
        self.address = self._publisher.address

    def run(self) -> NoReturn:
        while self._publisher.greeted < self._settings.subscribers:
            self._publisher.socket.poll(round(1000 * TICK_S))
            self._take_marks()
        cadence = Cadence(time.monotonic())
        while True:
            self._receive(0.0 if self._relay and self._relay.busy else TICK_S)
            self._take_marks()
            relay = self._relay
            due = cadence.due(time.monotonic(), bool(relay and relay.advance()))
            if due or (relay and (relay.has_news or relay.unshown_s >= _FLUSH_S)):
                self._report()

    def _receive(self, timeout_s: float) -> None:
        with suppress(Empty):
            for _ in range(self.inbox.qsize() or 1):
                if isinstance(message := self.inbox.get(timeout=timeout_s), BaseException):
                    raise message
                if isinstance(message, Source):
                    self._open(message)
                elif self._relay:
                    self._relay.put(message)

    def _open(self, source: Source) -> None:
        self._clock.follow(source)
        if self._source and self._source.analysis == source.analysis:
            self._source = replace(self._source, stream_uid=source.stream_uid, stream_host=source.stream_host)
            self._send(self._source)
            return
        while self._relay and (self._relay.busy or self._relay.behind_s):
            self._relay.advance()
            self._report()
        self._say(f"Found {source.info.name}. {source.no_model or ''}".strip())
        for kept in self._recent, self._features, self._controls:
            kept.clear()
        self._source = source
        self._send(source)
        self._relay = SourceRelay(source, self._settings, self._send, self._clock, self._executor)

    def _report(self) -> None:
        if self._relay and self._source:
            status = self._relay.report()
            if status.state != self._status.state:
                self._say(f"{self._source.info.name}: {status.state} at {status.t_now:.1f} s.")
            self._status = status
        self._send(self._status)

    def _take_marks(self) -> None:
        """Greet new subscribers, and hear which channels a standalone classifier's operator has marked."""
        for event in self._publisher.serve(Event):
            if self._relay and event.kind in MARKS:
                self._relay.annotations.add(event.annotation)

    def _send(self, message: Message) -> None:
        if isinstance(message, Event) and (message.kind in CONTROLS or message.block is not None):
            self._controls.append(message)
        elif isinstance(message, Frame | Event):
            self._recent.append(message)
        elif isinstance(message, MontageFeatures):
            self._features.append(message)
        elif isinstance(message, Source) and self._source:
            # The analysis fills in the feature names, and does not know of reconnections.
            connection = {"stream_uid": self._source.stream_uid, "stream_host": self._source.stream_host}
            self._source = message = replace(message, **connection)
        self._publisher.send(message)

    def _state(self) -> Iterator[Message]:
        if self._source:
            yield self._source
        yield from self._controls
        yield from self._recent
        yield from self._features
        yield self._status
