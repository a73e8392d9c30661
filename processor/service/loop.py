"""The processor service: a loop from an LSL stream to a ZeroMQ publisher."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from typing import Any, NoReturn

from msgspec.structs import replace

from processor.inlet import discovery
from processor.inlet.clock import SourceClock
from processor.inlet.followed import Followed
from processor.inlet.reader import GONE, Reader
from processor.messages import Event, Frame, Message, MontageFeatures, Source, Status
from processor.service.cadence import Cadence
from processor.service.description import describe_source
from processor.service.following import Following, StreamState
from processor.service.settings import ProcessorSettings
from processor.zeromq.keys import Keys
from processor.zeromq.link import REPLAYED, Publisher
from streamer.annotations import CONTROLS, MARKS
from streamer.errors import InputError

TICK_S = 0.2
STALE_S = 2.0

_FLUSH_S = 2.0


class ProcessorService:
    """Publishes from construction on. :meth:`run` analyses the stream, then each replay after it."""

    def __init__(
        self,
        settings: ProcessorSettings,
        keys: Keys | None = None,
        say: Callable[[str], None] = lambda _: None,
        on_connect: Callable[[Followed], None] = lambda _: None,
    ) -> None:
        self._settings, self._say, self._on_connect = settings, say, on_connect
        self._clock = SourceClock(settings.lan)
        self._executor = ThreadPoolExecutor(settings.threads) if settings.threads > 1 else None
        self._source: Source | None = None
        self._recent: deque[Frame | Event] = deque(maxlen=REPLAYED)
        self._features: deque[MontageFeatures] = deque(maxlen=REPLAYED)
        self._controls: list[Event] = []
        """Those that a replayed session gave, which a late classifier needs however old they are."""
        self._following: Following | None = None
        self._status = Status(state="waiting", t_now=settings.t_start, windows=settings.first_index)
        self._beaten = -math.inf
        self._publisher = Publisher(settings.address, self._state, keys)
        self.address = self._publisher.address

    def run(self) -> NoReturn:
        settings = self._settings
        deadline = time.monotonic() + (settings.wait_s or math.inf)
        while True:
            if stream := self._look():
                try:
                    self._follow(
                        Reader(stream, settings.overrides, settings.t_start, settings.markers, settings.seeks)
                    )
                except GONE:
                    continue
            elif self._source is None and time.monotonic() > deadline:
                raise InputError(
                    f"No {self._settings.stream} was found in {self._settings.wait_s:g} s. "
                    f"`eegwatch streams` lists those that are visible. {discovery.NETWORK_ADVICE}"
                )

    def _look(self) -> Any | None:
        wanted = self._settings.stream
        if self._status.state == "ended" and self._settings.analysis is not None:
            self._idle()
            return None
        if self._settings.followed:
            return self._settings.followed
        if wanted.unique and wanted.source_id:
            return self._meanwhile(discovery.by_source_id, wanted.source_id)
        done = self._source.stream_uid if self._source else None
        return discovery.choose([s for s in self._meanwhile(discovery.survey) if s.uid() != done], wanted)

    def _meanwhile(self, slow: Callable[..., Any], *arguments: Any) -> Any:
        """Return ``slow(*arguments)``, and keep up the heartbeat while it works."""
        with ThreadPoolExecutor(1) as pool:
            future = pool.submit(slow, *arguments)
            while True:
                self._beat()
                try:
                    return future.result(TICK_S / 4)
                except TimeoutError:
                    if future.done():
                        raise

    def _follow(self, reader: Reader) -> None:
        with closing(reader), closing(reader.live_markers.streams):
            source = describe_source(self._settings, reader.info, reader.replay)
            self._say(f"Found {reader.info.name}. {source.no_model or ''}".strip())
            while self._publisher.greeted < self._settings.subscribers:
                self._idle()
            self._meanwhile(reader.open)
            self._recent.clear()
            self._features.clear()
            self._controls.clear()
            self._announce(source, reader)
            assert self._source is not None
            following = self._following = Following(
                self._source, reader, self._settings, self._send, self._clock, self._executor
            )
            while self._stream(reader, following):
                while following.analysis.loading or following.analysis.behind_s:
                    if not following.analysis.busy:
                        self._publisher.socket.poll(round(250 * TICK_S))
                    self._report("live", following)
                following.finish(TICK_S)
                self._report("ended", following)
                if not self._await_seek(reader, following):
                    return

    def _await_seek(self, reader: Reader, following: Following) -> bool:
        """Return whether a replay that had reached its end plays again."""
        while following.player and reader.connected:
            if following.read(TICK_S)[0]:
                return True
            self._status = replace(self._status, player=following.player)
            self._beat()
        return False

    def _stream(self, reader: Reader, following: Following) -> bool:
        """Read to the end. Return False if another replay took the place of this one first."""
        give_up_s = self._settings.give_up_s or math.inf
        heard = time.monotonic()
        cadence = Cadence(heard)
        self._report("live" if reader.connected else "stale", following)
        while not reader.timeline.finished and following.left_s > 0.5 / reader.info.sfreq:
            silent_s = time.monotonic() - heard
            if silent_s > STALE_S and silent_s > min(give_up_s, following.left_s):
                break
            if not reader.connected:
                self._report("stale", following)
                if not following.analysis.busy and not self._reconnect(reader):
                    return False
                continue
            self._take_marks()
            arrived, framed = following.read(TICK_S / 2)
            now = time.monotonic()
            # A player that is held, or waits for the analysis to catch up, has not fallen silent.
            held = not arrived and (player := following.player) and player.held
            if arrived or held or (reader.replay and following.analysis.behind_s > 1):
                heard = now
            if cadence.due(now, framed) or following.feed.unshown_s >= _FLUSH_S:
                self._report("stale" if now - heard > STALE_S else "live", following)
        return True

    def _reconnect(self, reader: Reader) -> bool:
        streams = self._meanwhile(discovery.survey)
        stream = self._meanwhile(reader.find_again, streams)
        if stream is None:
            others = [other for other in streams if other.uid() != reader.followed.identity.uid]
            return not (reader.replay and self._settings.analysis is None and self._is_offered(others))
        self._meanwhile(reader.reconnect, stream)
        if reader.connected and self._source:
            self._announce(self._source, reader)
        return True

    def _is_offered(self, streams: list[Any]) -> bool:
        return discovery.choose(streams, self._settings.stream) is not None

    def _announce(self, source: Source, reader: Reader) -> None:
        self._on_connect(followed := reader.followed)
        self._source = replace(
            source, stream_uid=followed.identity.uid, stream_host=followed.identity.hostname
        )
        self._clock.follow(self._source)
        self._send(self._source)

    def _report(self, state: StreamState, following: Following) -> None:
        self._take_marks()
        status = following.report(state)
        if state != self._status.state:
            self._say(f"{following.analysis.source.info.name}: {state} at {status.t_now:.1f} s.")
        self._status = status
        self._beat(at_once=True)

    def _idle(self) -> None:
        self._publisher.socket.poll(round(1000 * TICK_S))
        self._beat()

    def _beat(self, *, at_once: bool = False) -> None:
        self._take_marks()
        if at_once or time.monotonic() - self._beaten >= TICK_S:
            self._beaten = time.monotonic()
            self._send(self._status)

    def _take_marks(self) -> None:
        """Greet new subscribers, and hear from the classifier which channels the operator has marked."""
        for event in self._publisher.serve(Event):
            if self._following and event.kind in MARKS:
                self._following.annotations.add(event.annotation)

    def _send(self, message: Message) -> None:
        if isinstance(message, Event) and message.kind in CONTROLS:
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
