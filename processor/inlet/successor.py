"""Tell a source's stream that has come back from another person's that looks the same.

A source id proves nothing: some programs give one to every amplifier, some give one to all of an amplifier's
streams, and some make one up at each start. A stream that ran beside the followed one is never its successor.
"""

import socket
import threading
from collections.abc import Callable
from typing import Any

import pylsl

from processor.inlet import discovery
from processor.inlet.identity import StreamIdentity

# A program may open its new stream just before it closes the old.
_OVERLAP_S = 1.0
_SILENT_S = 2.0
_CLOCK_WAIT_S = 3.0


class SuccessorSearch:
    """Looks for the stream that continues the followed one. ``say`` is given what the operator must know."""

    def __init__(self, identity: StreamIdentity, say: Callable[[str], None], *, is_replay: bool) -> None:
        self.identity, self._say, self._is_replay = identity, say, is_replay
        self.heard: float = pylsl.local_clock()
        """When its last sample arrived, on this machine's clock."""
        self.foreign_uids: set[str] = set()
        """The streams, by uid, that are known to be someone else's."""
        self._searched, self._searching, self._replaced = self.heard, False, ""

    def find(self, streams: list[Any]) -> Any | None:
        """Return the followed stream if it is still among ``streams``, or else its only successor."""
        return next((s for s in streams if s.uid() == self.identity.uid), None) or self._successor(streams)

    def is_replaced(self) -> bool:
        """Tell whether a silent stream has a successor. This never waits: it searches on a thread.

        A machine that loses power closes no connection, so silence is the only sign.
        """
        now = pylsl.local_clock()
        if now - self.heard <= _SILENT_S:
            return False
        if not self._searching and now - self._searched > _SILENT_S / 2:
            self._searching = True
            threading.Thread(target=self._search, daemon=True).start()
        return bool(self._replaced == self.identity.uid)

    def follow(self, stream: Any) -> bool:
        """Go on with this stream. Return whether the person may have changed."""
        old, self.identity, self._replaced = self.identity, StreamIdentity.of(stream), ""
        self.heard = pylsl.local_clock()
        if self._is_replay or stream.uid() == old.uid:
            return False
        if stream.hostname() != old.hostname:
            change = f"from another machine, {stream.hostname()}"
        elif stream.source_id() != old.source_id:
            change = f"with another source id, {stream.source_id() or '(none)'}"
        elif self.foreign_uids:
            change = "after another amplifier had used its name"
        else:
            return False
        self._say(
            f"The stream {stream.name()} came back {change}. It may be another person's, so a new subject "
            "begins. Check who is wearing the amplifier."
        )
        return True

    def _search(self) -> None:
        try:
            followed = self.identity.uid
            if self._successor(discovery.visible_streams()) is not None:
                self._replaced = followed
        finally:
            self._searched, self._searching = pylsl.local_clock(), False

    def _successor(self, streams: list[Any]) -> Any | None:
        old = self.identity
        alike = [s for s in streams if s.uid() not in (old.uid, *self.foreign_uids) and self._is_alike(s)]
        if not self._is_replay:
            alike = [stream for stream in alike if self._began_after_silence(stream)]
        found = [stream for stream in alike if stream.source_id() == old.source_id] or alike
        if len(found) > 1:
            self._say(
                f"{len(found)} streams named {old.name} have appeared, and any may be another person's, so "
                "none is followed. Stop the others, or start a new run and choose one with --source-id."
            )
        return found[0] if len(found) == 1 else None

    def _is_alike(self, stream: Any) -> bool:
        old = self.identity
        same_id = bool(old.source_id) and stream.source_id() == old.source_id
        same_host = not self._is_replay and stream.hostname() == old.hostname
        return (stream.name(), stream.type()) == (old.name, old.type) and (same_id or same_host)

    def _began_after_silence(self, stream: Any) -> bool:
        try:
            began = stream.created_at() + _behind_s(stream)
        except RuntimeError:
            return False
        if began > self.heard - _OVERLAP_S:
            return True
        self.foreign_uids.add(stream.uid())
        self._say(
            f"Another stream named {stream.name()}, with source id {stream.source_id() or '(none)'}, ran "
            "beside the one that has stopped. It is another amplifier's, so it is not followed. To record "
            "it, start a new run."
        )
        return False


def _behind_s(stream: Any) -> float:
    """Return how far a stream's clock is behind this machine's. It starts again when its machine does."""
    if stream.hostname() == socket.gethostname():
        return 0.0
    return float(pylsl.StreamInlet(stream, max_buflen=1, recover=False).time_correction(_CLOCK_WAIT_S))
