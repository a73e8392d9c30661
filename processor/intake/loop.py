"""The intake's loop: it finds a stream, reads it through any outage, and delivers all that it brings."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import closing, suppress
from typing import Any

from msgspec.structs import replace

from processor.inlet import discovery
from processor.inlet.clock import SourceClock
from processor.inlet.reader import GONE, Reader
from processor.intake.controls import Control
from processor.intake.reception import Deliver, Reception, StreamState
from processor.intake.settings import IntakeSettings
from processor.messages import RecordedStream, Source
from streamer.background import in_background
from streamer.errors import InputError
from streamer.lsl.metadata import Replay
from streamer.source import SourceInfo

STALE_S = 2.0

_TICK_S = 0.05
_REPORT_S = 0.2
_LAST_MARKERS_S = 0.2


class _StoppedError(Exception):
    """:meth:`Intake.stop` was called."""


class Intake:
    """Reads a source's LSL streams on a thread that starts at once, and hands their messages to ``deliver``.

    ``describe`` settles what is to be computed from a source. That :class:`Source` is delivered first, and
    again after each reconnection. ``outcome`` gets any error that ends the thread.

    It does not search before ``offered`` is set, since a search takes one of the ports that outlets need.
    """

    def __init__(
        self,
        settings: IntakeSettings,
        describe: Callable[[SourceInfo, Replay | None], Source],
        deliver: Deliver,
        offered: threading.Event | None = None,
    ) -> None:
        self._offered = offered
        self._settings, self._describe, self._deliver = settings, describe, deliver
        self._clock = SourceClock(settings.lan)
        self._requests: deque[Control] = deque()
        self._reader: Reader | None = None
        self._visible: list[Any] = []
        self._stopped, self._reported = False, -math.inf
        self.outcome: Future[None] = in_background(self._run)

    def control(self, control: Control) -> None:
        """Have an operator's request stamped and delivered. It waits for a source, if there is none yet."""
        self._requests.append(control)

    def streams(self) -> tuple[tuple[RecordedStream, ...], tuple[str, ...]]:
        """Return the streams that are kept as they are sent, and the names of others that are visible."""
        reader = self._reader
        if not (reader and reader.keeps):
            return (), ()
        absent = (RecordedStream(name, "", False, None) for name in reader.others.never_found)
        return (*reader.verbatim.states(), *absent), reader.others.offered

    def stop(self) -> None:
        """Have it deliver what has arrived, and end. ``outcome`` tells when it has."""
        self._stopped = True

    def _run(self) -> None:
        settings, done = self._settings, None
        deadline = time.monotonic() + (settings.wait_s or math.inf)
        with suppress(_StoppedError):
            if self._offered:
                self._meanwhile(None, self._offered.wait, settings.wait_s or None)
            while not (done and settings.one_source):
                if stream := self._look(done):
                    with suppress(*GONE):
                        done = self._follow(stream)
                elif done is None and time.monotonic() > deadline:
                    raise InputError(
                        f"No {settings.stream} was found in {settings.wait_s:g} s. "
                        + discovery.advice_on_absence(self._visible, settings.stream)
                    )

    def _look(self, done: str | None) -> Any | None:
        query = self._settings.stream
        if query.unique and query.source_id:
            return self._meanwhile(None, discovery.by_source_id, query.source_id)
        self._visible = self._meanwhile(None, discovery.visible_streams)
        return discovery.choose([each for each in self._visible if each.uid() != done], query)

    def _meanwhile(self, reception: Reception | None, slow: Callable[..., Any], *arguments: Any) -> Any:
        """Return ``slow(*arguments)``. Markers, controls and the other streams go on while it works."""
        future = in_background(lambda: slow(*arguments))
        while not future.done():
            if self._stopped:
                raise _StoppedError
            if reception:
                self._report(reception, "stale")
            with suppress(TimeoutError):
                future.exception(_TICK_S)
        return future.result()

    def _follow(self, stream: Any) -> str:
        """Read one source to its end, and return the uid of its last stream."""
        settings = self._settings
        reader = self._reader = Reader(
            stream, settings.overrides, settings.markers, settings.record, keep=settings.one_source
        )
        with closing(reader), closing(reader.others):
            source = self._describe(reader.info, reader.replay)
            self._meanwhile(None, reader.open)
            self._meanwhile(None, reader.catch_up)
            source = replace(source, replay=reader.replay)
            self._announce(source, reader)
            reception = Reception(source, reader, settings, self._deliver, self._clock, self._requests)
            try:
                while self._stream(source, reader, reception):
                    reception.finish(_LAST_MARKERS_S)
                    reception.report("ended")
                    if not self._await_seek(reader, reception):
                        break
            except BaseException:
                if (silent_s := reception.silent_s) > STALE_S:
                    reception.warn(f"The stream was silent for the last {silent_s:.1f} s of the run.")
                reception.finish(_LAST_MARKERS_S if self._stopped else 0.0)
                reception.report("stale")
                raise
        return reader.identity.uid

    def _stream(self, source: Source, reader: Reader, reception: Reception) -> bool:
        """Read to the end. Return False if another replay took the place of this one first."""
        give_up_s, heard = self._settings.give_up_s or math.inf, time.monotonic()
        reception.report("live")
        while not reader.timeline.finished and reception.left_s > 0.5 / reader.info.sfreq:
            silent_s = time.monotonic() - heard
            if self._stopped:
                raise _StoppedError
            if silent_s > STALE_S and silent_s > min(give_up_s, reception.left_s):
                if math.isfinite(reception.left_s):
                    reception.warn(
                        f"The stream fell silent at {reception.now.t:.1f} s, so the last "
                        f"{reception.left_s:.1f} s of --duration were NOT recorded."
                    )
                break
            if not reader.connected:
                if not self._reconnect(source, reader, reception):
                    return False
                continue
            # Our own player is silent only while it is held, or waits for the analysis.
            if reception.read(_TICK_S) or reception.player:
                heard = time.monotonic()
            self._report(reception, "stale" if time.monotonic() - heard > STALE_S else "live")
        return True

    def _await_seek(self, reader: Reader, reception: Reception) -> bool:
        """Take what the operator adds after the end. Return whether a replay plays again."""
        while self._settings.one_source or (reception.player and reader.connected):
            if self._stopped:
                reception.report("ended")
                return False
            if not (reception.player and reader.connected):
                reader.close()
                reader.others.close()
                time.sleep(_TICK_S)
            elif reception.read(_TICK_S):
                return True
            self._report(reception, "ended")
        return False

    def _reconnect(self, source: Source, reader: Reader, reception: Reception) -> bool:
        query = self._settings.stream
        streams = self._meanwhile(reception, discovery.visible_streams)
        if (stream := self._meanwhile(reception, reader.find_again, streams)) is None:
            others = [other for other in streams if other.uid() != reader.identity.uid]
            return self._settings.one_source or not (reader.replay and discovery.choose(others, query))
        self._meanwhile(reception, reader.reconnect, stream)
        if reader.connected:
            self._announce(source, reader)
        return True

    def _announce(self, source: Source, reader: Reader) -> None:
        stream = reader.identity
        source = replace(
            source, stream_uid=stream.uid, stream_host=stream.hostname, stream_source_id=stream.source_id
        )
        self._clock.follow(source)
        self._deliver(source)

    def _report(self, reception: Reception, state: StreamState) -> None:
        if time.monotonic() - self._reported >= _REPORT_S or reception.has_news:
            self._reported = time.monotonic()
            reception.report(state)
