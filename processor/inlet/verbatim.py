"""Keep LSL streams as they are sent, in XDF's chunks: description, samples, stamps and clock offsets."""

import contextlib
import struct
import threading
from collections import deque
from typing import Any

import numpy as np
import pylsl
from numpy.typing import NDArray

from processor.inlet.discovery import CONNECT_S
from processor.messages import RecordedStream, XdfChunks
from streamer.lsl.unix_time import unix_ahead_s
from streamer.readers.xdf import encoding
from streamer.readers.xdf.encoding import UNIX_OFFSET
from streamer.source import Floats

_OFFSET_S = 5.0


class VerbatimStream:
    """Encodes one stream as XDF, across reconnections. Only the thread that pulls it may call ``add``."""

    def __init__(self, number: int, info: Any) -> None:
        self.name, self.type, self._number = info.name(), info.type(), number
        self.arrived: float | None = None
        """When its last sample came, on this machine's clock."""
        self.connected = True
        self._header = [encoding.chunk(encoding.HEADER, number, _header(info))]
        self._samples: deque[tuple[NDArray[Any], Floats]] = deque()
        self._offsets: deque[bytes] = deque()
        self._offset_due = 0.0

    def connect(self, inlet: Any) -> None:
        self.connected, self._offset_due = True, 0.0
        self._measure_offset(inlet)

    def add(self, inlet: Any, samples: NDArray[Any], stamps: Floats) -> None:
        """Take what a pull gave, even if that was nothing."""
        if len(stamps):
            self._samples.append((samples, stamps))
            self.arrived = pylsl.local_clock()
        self._measure_offset(inlet)

    def take(self) -> list[XdfChunks]:
        """Return what has come since the last call."""
        found = [XdfChunks(self._header.pop(), essential=True)] if self._header else []
        data = [self._offsets.popleft() for _ in range(len(self._offsets))]
        if pulled := [self._samples.popleft() for _ in range(len(self._samples))]:
            content = encoding.encode_samples(*(np.concatenate(part) for part in zip(*pulled, strict=True)))
            data.append(encoding.chunk(encoding.SAMPLES, self._number, content))
        return [*found, XdfChunks(b"".join(data))] if data else found

    def _measure_offset(self, inlet: Any) -> None:
        if (now := pylsl.local_clock()) >= self._offset_due:
            # liblsl measures on a thread of its own, and has no answer at first.
            self._offset_due = now + 0.1
            with contextlib.suppress(RuntimeError):
                offset_s = inlet.time_correction(0.0)
                content = struct.pack("<dd", now - offset_s, offset_s)
                self._offsets.append(encoding.chunk(encoding.CLOCK_OFFSET, self._number, content))
                self._offset_due = now + _OFFSET_S


def _header(info: Any) -> bytes:
    """Return the stream's description, with what a reader needs to place stamps that are Unix time."""
    opening, end, rest = str(info.as_xml()).rpartition("</info>")
    noted = f"<{UNIX_OFFSET}>{unix_ahead_s(pylsl.local_clock):.6f}</{UNIX_OFFSET}>"
    return f"{opening}{noted}{end}{rest}".encode()


class VerbatimStreams:
    """The streams of one session. One that returns with the same description goes on as the same stream."""

    def __init__(self) -> None:
        self._streams: dict[tuple[object, ...], VerbatimStream] = {}
        self._adding = threading.Lock()

    def stream_of(self, inlet: Any) -> VerbatimStream:
        info = inlet.info(CONNECT_S)
        shape = info.channel_count(), info.channel_format(), info.nominal_srate()
        key = info.name(), info.source_id(), info.hostname(), shape, info.as_xml().partition("<desc")[2]
        with self._adding:
            if key not in self._streams:
                self._streams = self._streams | {key: VerbatimStream(len(self._streams) + 1, info)}
        self._streams[key].connect(inlet)
        return self._streams[key]

    def take(self) -> list[XdfChunks]:
        return [chunks for stream in self._streams.values() for chunks in stream.take()]

    def states(self) -> tuple[RecordedStream, ...]:
        """Return each stream's state. Of several with one name and type, that is the newest's."""
        now, newest = pylsl.local_clock(), {(each.name, each.type): each for each in self._streams.values()}
        return tuple(
            RecordedStream(s.name, s.type, s.connected, s.arrived and round(now - s.arrived, 2))
            for s in newest.values()
        )
