"""Put a recording on LSL, paced against the clock."""

import math
import time
import uuid
from collections import deque
from collections.abc import Callable
from typing import Self

import numpy as np
from msgspec.structs import replace

from streamer.annotations import MARKS
from streamer.conditions import condition_named
from streamer.errors import InputError
from streamer.lsl.marker_codes import marker_codes
from streamer.lsl.metadata import Replay
from streamer.lsl.outlet import POLL_S, Outlet, StreamFormats
from streamer.lsl.schedule import Schedule
from streamer.lsl.steering import Position, Steer, cues_of
from streamer.source import Recording

# Chunks leave about this far apart on the clock, at any speed.
_PUSH_INTERVAL_S = 0.04
# An inlet counts as open slightly before its outlet serves it, and would miss a marker at the very start.
_MARKER_GRACE_S = 0.5
# An archive always starts with a marker, and a program may only now begin to look for that stream.
_ARCHIVE_GRACE_S = 2.0
# Steering leaves at least this many periods between two stamps, which tells a reader to look for a position.
_BREAK = 2


class Player:
    """Plays a recording onto LSL, in real time or at another speed.

    Every sample is sent once, stamped ``origin + (recording time - start_s) / speed``. ``duration_s`` counts
    from ``start_s``, in recording time, which runs on through the laps of a loop. ``chunk_s`` is rounded so
    that it divides one second. The streams open on construction. A ``steerable`` player obeys :meth:`steer`,
    and starts its stamps afresh each time. With ``auxiliary``, the recording's EOG, ECG, EMG and trigger
    channels follow its EEG channels. A session's controls are put in the stream's description, for whoever
    analyses it. A loop that cannot be steered marks its seams. The markers that name ``conditions`` are
    listed in the description too, so that none can come late.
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
        steerable: bool = False,
        auxiliary: bool = False,
        conditions: tuple[str, ...] = (),
        formats: StreamFormats = StreamFormats(),  # noqa: B008
    ) -> None:
        for option, value in (("--speed", speed), ("--duration", duration_s), ("chunk_s", chunk_s)):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"{option} must be a number above 0, not {value:g}.")
        if not 0 <= start_s < math.inf:
            raise InputError(f"The start (--start) must be 0 s or later, not {start_s:g} s.")
        info = recording.info if auxiliary else replace(recording.info, auxiliary=())
        self._schedule = Schedule(
            recording,
            loop=loop,
            start_s=start_s,
            duration_s=duration_s,
            chunk_s=chunk_s or _PUSH_INTERVAL_S * speed,
            mark_laps=not steerable,
        )
        cues = cues_of(recording.annotations)
        self.name = name or info.name
        self.source_id = source_id or f"eegwatch-{uuid.uuid4().hex[:12]}"
        self.replay = Replay(
            name=info.name,
            speed=float(speed),
            start_s=float(self._schedule.start_s),
            end_s=None if self._schedule.end_s is None else float(self._schedule.end_s),
            simulated=info.simulated,
            fingerprint=info.fingerprint,
            unused=info.unused,
            length_s=self._schedule.length_s,
            loop=loop,
            repeats_s=recording.repeats_s,
            steerable=steerable,
            spans=tuple(
                marker
                for marker in recording.markers
                if marker.duration_s or condition_named(marker.text, conditions)
            ),
            cues=tuple(cue for cue in cues if cue.kind not in MARKS),
            marks=tuple(cue for cue in cues if cue.kind in MARKS),
            files=recording.archive_files,
        )
        self.origin: float | None = None
        """The first sample's stamp on the LSL clock, once it is known."""
        self.sent_s = self._next_s = self.replay.start_s
        """The recording time just past the last sample sent."""
        self.total_s = 0.0
        """The seconds of signal sent."""
        self._speed, self._held, self._seeks = self.replay.speed, False, 0
        self._chunk_s, self._period_s, self._auxiliary = chunk_s, 1 / info.sfreq, auxiliary
        self._free_stamp = -math.inf
        self._requests: deque[Steer] = deque()
        self._stopped, self._has_markers = False, bool(recording.markers)
        self.codes = marker_codes(self._schedule.marker_texts()) if formats.integer_markers else {}
        """With integer markers, the code that is sent for each text."""
        self._outlet = Outlet(info, self.name, self.source_id, self.replay, formats, self.codes)

    def wait_for_reader(self, timeout_s: float) -> bool:
        """Return whether an inlet has opened the EEG stream within ``timeout_s``.

        If so, and the recording has annotations, a reader of those is given a moment more.
        """
        found = self._outlet.wait_for_reader(timeout_s)
        if found and (self._has_markers or self.replay.files):
            self._outlet.wait_for_marker_reader(_ARCHIVE_GRACE_S if self.replay.files else _MARKER_GRACE_S)
        if found:
            self._outlet.wait_for_position_reader(_MARKER_GRACE_S)
        return found

    def play(self, gate: Callable[[float], None] | None = None) -> None:
        """Send each chunk when its last sample is due. Return at the end, or after :meth:`stop`.

        ``gate`` is called with the recording time of each chunk's first sample, and may block.
        The clock starts when its first call returns. Later delays are caught up, and move no stamp.
        A steerable player waits at the end for a seek, so only :meth:`stop` makes it return.
        """
        while not self._stopped:
            if not self._held and self._send_rest(gate) and not self.replay.steerable:
                return
            self._wait_until(math.inf)
            self._apply_requests()

    def steer(self, request: Steer) -> None:
        """Hold, play, seek or change speed, before the next chunk. Safe from another thread."""
        if not self.replay.steerable:
            raise InputError(f"The player of {self.name} was not started as a steerable one.")
        if request.action == "seek" and not (request.t is not None and math.isfinite(request.t)):
            raise InputError("A seek needs a time in seconds.")
        if request.action == "speed" and not 0 < (request.speed or 0) < math.inf:
            raise InputError("A speed must be a number above 0.")
        self._requests.append(request)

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

    def _send_rest(self, gate: Callable[[float], None] | None) -> bool:
        """Play on from where the player stands. Return whether the end came before any request."""
        outlet, speed, position = self._outlet, self._speed, None
        for chunk in self._schedule.chunks(self._next_s, self._chunk_s or _PUSH_INTERVAL_S * speed):
            first_s = float(chunk.times_s[0])
            if gate is not None:
                gate(first_s)
            is_jump = position is None or first_s > self._next_s + self._period_s / 2
            position = position or self._position(first_s)
            if self.origin is None:
                self.origin = position.stamp
            stamps = position.stamp + (chunk.times_s - position.t) / speed
            marks = [(m.text, position.stamp + (m.onset_s - position.t) / speed) for m in chunk.markers]
            # Markers leave with their samples or not at all, so that steering repeats none.
            if self.replay.steerable and not self._wait_until(stamps[-1]):
                return False
            for text, stamp in marks:
                self._wait_until(min(stamp, stamps[-1]), steerable=False)
                outlet.mark(text, stamp)
            if not self._wait_until(stamps[-1], steerable=False):
                return False
            if is_jump or self.replay.files:
                outlet.send_position(replace(position, stamp=float(stamps[0]), t=first_s))
            beside = () if chunk.auxiliary is None or not self._auxiliary else (chunk.auxiliary,)
            outlet.push(np.vstack([chunk.data, *beside]), stamps)
            self.sent_s = self._next_s = float(chunk.times_s[-1]) + self._period_s
            self.total_s += len(stamps) * self._period_s
            self._free_stamp = float(stamps[-1]) + _BREAK * self._period_s / speed
        return True

    def _apply_requests(self) -> None:
        while self._requests:
            request = self._requests.popleft()
            if request.action == "seek":
                self._next_s, self._seeks = self._schedule.nearest(request.t or 0.0), self._seeks + 1
            elif request.action == "speed":
                self._speed = float(request.speed or 1.0)
            else:
                self._held = request.action == "hold"
        self._outlet.send_position(replace(self._position(self._next_s), stamp=self._outlet.clock()))

    def _position(self, time_s: float) -> Position:
        stamp = max(self._outlet.clock(), self._free_stamp)
        return Position(stamp, time_s, self._speed, self._held, self._seeks)

    def _wait_until(self, stamp: float, *, steerable: bool = True) -> bool:
        """Return whether the time came before a stop, or before a request if ``steerable``."""
        while not (self._stopped or (steerable and self._requests)):
            if (left_s := stamp - self._outlet.clock()) <= 0:
                return True
            time.sleep(min(left_s, POLL_S))
        return False
