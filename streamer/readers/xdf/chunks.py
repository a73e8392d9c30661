"""Walk an XDF file's chunks, through cuts and damage.

pyxdf fills a sample that is cut with the values of the one before, and skips damage in silence.
"""

import re
import struct
from pathlib import Path
from typing import BinaryIO

from streamer.errors import InputError
from streamer.readers.xdf.encoding import CLOCK_OFFSET, FILE_HEADER, FOOTER, HEADER, SAMPLES
from streamer.readers.xdf.samples import parse_samples, read_length
from streamer.readers.xdf.stream import XdfStream

_LONGEST_PREFIX = 15
_SEARCH_BYTES = 2**20
_DATETIME = re.compile(rb"<datetime>\s*([-+:.\w ]+?)\s*</datetime>")


def read_streams(path: Path) -> tuple[list[XdfStream], str | None]:
    """Return every stream with all its samples that are whole, and a sentence on any damage."""
    with path.open("rb") as file:
        if file.read(4) != b"XDF:":
            raise InputError(f"{path.name} does not begin as XDF files do. Check its suffix and size.")
        walk = _ChunkWalk(file, path.stat().st_size)
        walk.run()
    for stream in walk.streams.values():
        stream.file_started = walk.started
    damage = None
    if walk.unread_bytes:
        damage = (
            f"{path.name} is damaged: {walk.unread_bytes} of its {walk.size} bytes cannot be read, and their "
            "samples are missing. Copy it again."
        )
    elif walk.is_cut:
        damage = f"{path.name} is cut short, and is read up to there. If it is a copy, copy it again."
    return list(walk.streams.values()), damage


class _ChunkWalk:
    """Reads a file's chunks into its streams, and after damage searches for the next chunk."""

    def __init__(self, file: BinaryIO, size: int) -> None:
        self._file, self.size = file, size
        self.streams: dict[bytes, XdfStream] = {}
        self.unread_bytes, self.is_cut = 0, False
        self._guessed_at = 0
        self.started: str | None = None

    def run(self) -> None:
        at = 4
        while at < self.size:
            try:
                at = self._take(at)
            except ValueError:
                resumed = self._next_chunk(at + 1)
                self.unread_bytes, at = self.unread_bytes + resumed - at, resumed
                self._guessed_at = resumed
                for stream in self.streams.values():
                    stream.follows_damage = True

    def _take(self, at: int) -> int:
        """Read the chunk that starts here, and return its end. Raise ``ValueError`` if there is none."""
        prefix = self._read(at, _LONGEST_PREFIX)
        length, lead = read_length(prefix, 0)
        stop, key = at + lead + length, prefix[lead + 2 : lead + 6]
        if len(prefix) < lead + min(max(length, 2), 6):
            self.is_cut = True
            return self.size
        (tag,) = struct.unpack_from("<H", prefix, lead)
        if length < 2 or not 0 < tag < 256 or (stop > self.size and self._next_chunk(at + 1) < self.size):
            raise ValueError("not a chunk")
        # Zeros where the next chunk should start may have begun in this one.
        is_wiped = self._read(stop, 1) == b"\0"
        if at == self._guessed_at and (is_wiped or stop > self.size):
            raise ValueError("samples can look like the start of a chunk, and only a whole one proves itself")
        self.is_cut = stop > self.size
        if tag == FILE_HEADER and (found := _DATETIME.search(self._read(at, min(length + lead, 2**12)))):
            self.started = found[1].decode()
        if tag not in (HEADER, SAMPLES, CLOCK_OFFSET, FOOTER):
            return stop
        if length < 6 or (key in self.streams) == (tag == HEADER):
            raise ValueError("not a chunk of a known stream")
        content = self._read(at + lead + 6, length - 6)
        if tag == SAMPLES:
            stream, is_cut = self.streams[key], self.is_cut or is_wiped
            content = content.rstrip(b"\0") if is_cut else content
            stream.add(parse_samples(content, stream.format, stream.width, is_cut=is_cut))
        elif self.is_cut:
            pass
        elif tag == HEADER:
            self.streams[key] = XdfStream(len(self.streams) + 1, content)
        elif tag == FOOTER:
            self.streams[key].close(content)
        elif (
            not is_wiped and len(content) == 16 and all(abs(n) < 1e12 for n in struct.unpack("<dd", content))
        ):
            self.streams[key].clock_offsets.append(content)
        return stop

    def _next_chunk(self, start: int) -> int:
        """Return the next place that looks like a stream's header or a known stream's chunk, or the end."""
        known = b"".join(rb"|[\x03\x04\x06]\x00" + re.escape(key) for key in self.streams)
        pattern = re.compile(rb"(?:\x01.|\x04.{4}|\x08.{8})(?:\x02\x00.{4}<%b)" % known, re.S)
        for at in range(start, self.size, _SEARCH_BYTES):
            if match := pattern.search(self._read(at, _SEARCH_BYTES + _LONGEST_PREFIX + 1)):
                return at + match.start()
        return self.size

    def _read(self, at: int, count: int) -> bytes:
        self._file.seek(min(at, self.size))
        return self._file.read(max(min(count, self.size - at), 0))
