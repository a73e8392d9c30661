"""Put a recording on LSL, paced against the clock."""

import math
import time
import uuid
from collections.abc import Callable
from typing import Self

from streamer.errors import InputError
from streamer.lsl.metadata import Replay
from streamer.lsl.outlet import POLL_S, Outlet
from streamer.lsl.schedule import Schedule
from streamer.source import Recording

# Chunks leave about this far apart on the clock, at any speed.
_PUSH_INTERVAL_S = 0.04
# An inlet counts as open slightly before its outlet serves it, and would miss a marker at the very start.
_MARKER_GRACE_S = 0.5


class Player:
    """Sends every sample once, stamped ``origin + (recording time - start_s) / speed``.

    ``duration_s`` counts from ``start_s``, in recording time, which runs on through the laps of a loop.
    ``chunk_s`` is rounded so that it divides one second. The streams open on construction.
    """

    def __init__(
        self,
        recording: Recording,
        *,
        name: str | None = None,
        source_id: str | None = None,
        speed: float = 1.0,
        loop: bool = False,
        duration_s: float | None = None,
        start_s: float = 0.0,
        chunk_s: float | None = None,
    ) -> None:
        for option, value in (("--speed", speed), ("--duration", duration_s), ("chunk_s", chunk_s)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{option} must be a number above 0, not {value:g}.")
        if not 0 <= start_s < math.inf:
            raise InputError(f"The start must be 0 s or later, not {start_s:g} s.")
        info = recording.info
        self._schedule = Schedule(
            recording,
            loop=loop,
            start_s=start_s,
            duration_s=duration_s,
            chunk_s=chunk_s or _PUSH_INTERVAL_S * speed,
        )
        self.name = name or info.name
        self.source_id = source_id or f"eegwatch-{uuid.uuid4().hex[:12]}"
        self.replay = Replay(
            name=info.name,
            speed=float(speed),
            start_s=float(self._schedule.start_s),
            end_s=None if self._schedule.end_s is None else float(self._schedule.end_s),
            simulated=info.simulated,
            fingerprint=info.fingerprint,
        )
        self.origin: float | None = None
        """The first sample's stamp on the LSL clock, once it is known."""
        self._stopped, self._has_markers = False, bool(recording.markers)
        self._outlet = Outlet(info, self.name, self.source_id, self.replay)

    def wait_for_reader(self, timeout_s: float) -> bool:
        """Return whether an inlet has opened the EEG stream within ``timeout_s``.

        If so, and the recording has annotations, a reader of those is given a moment more.
        """
        found = self._outlet.wait_for_reader(timeout_s)
        if found and self._has_markers:
            self._outlet.wait_for_marker_reader(_MARKER_GRACE_S)
        return found

    def play(self, gate: Callable[[float], None] | None = None) -> None:
        """Send each chunk when its last sample is due. Return at the end, or after :meth:`stop`.

        ``gate`` is called with the recording time of each chunk's first sample, and may block.
        The clock starts when its first call returns. Later delays are caught up, and move no stamp.
        """
        outlet, start_s, speed = self._outlet, self.replay.start_s, self.replay.speed
        for chunk in self._schedule.chunks():
            if gate is not None:
                gate(float(chunk.times_s[0]))
            if self.origin is None:
                self.origin = outlet.clock()
            stamps = self.origin + (chunk.times_s - start_s) / speed
            for marker in chunk.markers:
                stamp = self.origin + (marker.onset_s - start_s) / speed
                self._wait_until(min(stamp, stamps[-1]))
                outlet.mark(marker.text, stamp)
            self._wait_until(stamps[-1])
            if self._stopped:
                return
            outlet.push(chunk.data, stamps)

    def stop(self) -> None:
        """Make :meth:`play` return. Safe from another thread or a signal handler."""
        self._stopped = True

    def close(self) -> None:
        """Give readers a moment to receive the last samples, then withdraw the streams."""
        self.stop()
        self._outlet.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _wait_until(self, stamp: float) -> None:
        while not self._stopped and (left_s := stamp - self._outlet.clock()) > 0:
            time.sleep(min(left_s, POLL_S))
