"""Follow the streams beside the EEG whenever they are there, and notice those that are not followed."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

import pylsl

from processor.inlet.discovery import CONNECT_S, visible_streams
from processor.inlet.identity import StreamIdentity
from processor.inlet.markers.streams import MarkerStream, SentMarker, is_marker_stream, is_own_output
from processor.inlet.verbatim import VerbatimStreams
from streamer.lsl.metadata import MARKERS_SUFFIX

_WAIT_S = 0.1
_PAUSE_S = 0.02
_PULLED = 1024
_REST_S = 3.0
# liblsl asks each port only half a second into a search, so searches overlap while a stream is missing.
_HURRIED_S, _PERIOD_S, _SEARCHES = 0.6, 0.7, 3


class OtherStreams:
    """Reads the streams ``markers`` and ``recorded``, by name or source id, each on a thread of its own.

    All go into ``verbatim``, and the first kind give markers too.
    """

    def __init__(
        self, markers: Sequence[str], recorded: Sequence[str], eeg: StreamIdentity, verbatim: VerbatimStreams
    ) -> None:
        self.arrived: deque[SentMarker] = deque()
        """Take them from the left."""
        self.warnings: deque[str] = deque()
        self.unfollowed: tuple[str, ...] = ()
        """The names of the marker streams that are visible and not followed."""
        self.offered: tuple[str, ...] = ()
        """Those of all such streams, of any kind."""
        self.settled = threading.Event()
        """Set once every name has been found, or looked for in vain."""
        self.eeg_uid = eeg.uid
        self._gives_markers = {name: name in markers for name in (*markers, *recorded)}
        self._own_id, self._verbatim = eeg.source_id + MARKERS_SUFFIX, verbatim
        self._visible: list[Any] = []
        self._uids: dict[str, str] = {}
        """By name, the stream that is being followed."""
        self._found: set[str] = set()
        self._troubles: dict[str, str] = {}
        self._connecting, self._closed = threading.Lock(), False
        if not self._gives_markers:
            self.settled.set()
        for turn in range(_SEARCHES):
            threading.Thread(target=self._look, args=(turn,), daemon=True).start()

    @property
    def follows_markers(self) -> bool:
        return any(self._gives_markers.values())

    @property
    def never_found(self) -> list[str]:
        return [name for name in self._gives_markers if name not in self._found]

    def add(self, name: str) -> None:
        """Follow one more from now on, for its markers if it has one channel of them, or is mne-lsl's."""
        named = [stream for stream in self._visible if name in (stream.name(), stream.source_id())]
        plain = (s for s in named if s.channel_count() == 1 or s.type().lower() == "annotations")
        self._gives_markers = {name: any(map(is_marker_stream, plain))} | self._gives_markers

    def close(self) -> None:
        self._closed = True

    def _look(self, turn: int) -> None:
        # A search holds some of the 32 ports that this machine's outlets need, so it rests when it can.
        rested = -_REST_S
        while not self._closed:
            missing = self._gives_markers.keys() - self._uids.keys()
            hurried = self.settled.is_set() and missing
            if not hurried and (turn or time.monotonic() - rested < _REST_S):
                time.sleep(_WAIT_S)
                continue
            # Each thread starts in its own part of the period, and so they stay apart.
            time.sleep((turn * _PERIOD_S / _SEARCHES - time.monotonic()) % _PERIOD_S if hurried else 0)
            streams = visible_streams(_HURRIED_S) if hurried else visible_streams()
            with self._connecting:
                self._take([stream for stream in streams if stream.source_id() != self._own_id])
            self.settled.set()
            rested = time.monotonic()

    def _take(self, streams: list[Any]) -> None:
        self._visible = streams
        for name in self._gives_markers:
            named = [stream for stream in streams if name in (stream.name(), stream.source_id())]
            # A machine that loses power closes no connection, so only a successor shows that it has gone.
            replaced = named and self._uids.get(name) not in [stream.uid() for stream in named]
            if name not in self._uids or replaced:
                self._connect(name, named)
        self._found |= self._uids.keys()
        # Another replay's streams belong to its own samples.
        foreign = [
            stream
            for stream in streams
            if not {stream.name(), stream.source_id()} & self._gives_markers.keys()
            and not stream.source_id().startswith("eegwatch-")
            and not is_own_output(stream)
            and stream.uid() != self.eeg_uid
        ]
        self.offered = tuple(sorted({stream.name() for stream in foreign}))
        self.unfollowed = tuple(sorted({stream.name() for stream in foreign if is_marker_stream(stream)}))

    def _connect(self, name: str, streams: list[Any]) -> None:
        if len(streams) > 1:
            listing = "; ".join(sorted(f"{s.source_id() or '(no id)'} on {s.hostname()}" for s in streams))
            advice = "Give the source id of one in place of the name."
            self._warn(name, f"is not followed, since several streams have that name: {listing}. {advice}")
        elif not streams:
            self._warn(name, "is not visible. It will be followed when it appears.")
        elif self._gives_markers[name] and streams[0].type().lower() == "eeg":
            self._warn(
                name, "carries EEG, so it is not followed. `eegwatch streams` lists the marker streams."
            )
        elif streams[0].uid() in (self.eeg_uid, *self._uids.values()):
            self._uids[name] = streams[0].uid()
        else:
            with contextlib.suppress(RuntimeError):
                inlet = pylsl.StreamInlet(streams[0], recover=False)
                inlet.open_stream(CONNECT_S)
                self._uids[name] = streams[0].uid()
                threading.Thread(target=self._pull, args=(name, streams[0], inlet), daemon=True).start()
                if self.settled.is_set():
                    self._warn(name, "is followed from here on. What it sent before is not recorded.")

    def _warn(self, name: str, trouble: str) -> None:
        if self._troubles.get(name) != trouble:
            self._troubles[name] = trouble
            self.warnings.append(f"The {'marker ' * self._gives_markers[name]}stream {name} {trouble}")

    def _pull(self, name: str, stream: Any, inlet: Any) -> None:
        """Drain an inlet as its samples come, since liblsl drops what it holds when its outlet closes."""
        markers = kept = None
        with contextlib.suppress(RuntimeError):
            markers = MarkerStream(stream, inlet) if self._gives_markers[name] else None
            kept = self._verbatim.stream_of(inlet)
            while not self._closed and self._uids.get(name) == stream.uid():
                # As bytes, since text that is not UTF-8 would otherwise cost the whole chunk.
                samples, stamps = inlet.pull_chunk(_WAIT_S, _PULLED, min_samples=1, as_numpy=True)
                kept.add(inlet, samples.copy(), stamps.copy())
                if markers:
                    self.arrived.extend(markers.push(samples.tolist(), stamps.tolist()))
                elif len(stamps) < _PULLED:
                    time.sleep(_PAUSE_S)
        self.arrived.extend(markers.release() if markers else ())
        with self._connecting:
            if self._uids.get(name) == stream.uid() and not self._closed:
                self._uids = {each: uid for each, uid in self._uids.items() if uid != stream.uid()}
                if kept:
                    kept.connected = False
                self._warn(name, "is not visible. It will be followed when it appears.")
