"""One stream of an XDF file: its header, its samples and their times on the recorder's clock."""

import io
import logging
import math
import re
import warnings
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pyxdf

from streamer.markers import MarkerTexts, StampedText
from streamer.montage.description import is_other_signal, text
from streamer.readers.recording import UNKNOWN_GAP_S
from streamer.readers.spool import Spool
from streamer.readers.text import decode
from streamer.readers.xdf.encoding import CLOCK_OFFSET, FOOTER, HEADER, SAMPLES, chunk
from streamer.readers.xdf.samples import FORMATS, SampleChunk
from streamer.source import Floats

# pyxdf remarks on clock segments in most files.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())
# LSL's clocks count from a computer's start, so stamps this far from them are Unix time or the like.
_FOREIGN_S = 1e7


class XdfStream:
    """One stream of a file, numbered from 1. A header that cannot be read raises ``ValueError``."""

    def __init__(self, number: int, header: bytes) -> None:
        self.number, self.info = number, _parse(header)
        self.name, self.type = text(self.info, "name"), text(self.info, "type")
        self.source_id, self.hostname = text(self.info, "source_id"), text(self.info, "hostname")
        self.width, self.format = int(text(self.info, "channel_count")), text(self.info, "channel_format")
        self.sfreq = float(text(self.info, "nominal_srate") or 0)
        if (
            self.format not in (*FORMATS, "string")
            or not 0 < self.width < 2**20
            or not 0 <= self.sfreq < math.inf
        ):
            raise ValueError("not a stream's header")
        self.samples, self.texts = Spool(self.width), list[str]()
        self.stamps: Floats = np.empty(0)
        """Set by :func:`synchronise`."""
        self.clock_offsets: list[bytes] = []
        self.foreign_offset_s: float | None = None
        """What was added to stamps that are not on the clock whose offsets were measured."""
        self.file_started: str | None = None
        """The date and time in the file's own header."""
        self.stated_count: int | None = None
        self.is_closed = self.follows_damage = False
        self.pending: list[Floats] = []

    def __str__(self) -> str:
        origin = f", source id {self.source_id}" if self.source_id else ""
        seconds = f", {len(self.stamps) / self.sfreq:g} s" if self.sfreq else ""
        return f"{self.number}: {self.name} ({self.width} channels, {self.sfreq:g} Hz{seconds}{origin})"

    def add(self, samples: SampleChunk) -> None:
        """Keep a chunk's samples. One with no stamp follows the one before it at the stated rate."""
        if not len(samples.stamps):
            return
        last = self.pending[-1][-1] + UNKNOWN_GAP_S * self.follows_damage if self.pending else 0.0
        stamps = np.concatenate([[last], samples.stamps])
        places = np.arange(len(stamps))
        anchors = np.maximum.accumulate(np.where(np.isnan(stamps), 0, places))
        self.pending.append((stamps[anchors] + (places - anchors) / (self.sfreq or math.inf))[1:])
        self.follows_damage = False
        if isinstance(samples.values, list):
            self.texts += samples.values
        else:
            self.samples.append(samples.values)

    def close(self, footer: bytes) -> None:
        self.is_closed = True
        count = re.search(rb"<sample_count>\s*(\d{1,18})\s*<", footer)
        self.stated_count = int(count[1]) if count else None

    def loss(self, file_name: str) -> str | None:
        """Say what the footer, or its absence, shows to be missing."""
        if not self.is_closed:
            return (
                f"{file_name} was never closed: the stream {self.name} has no footer, so the recording "
                "may be cut short."
            )
        # Some recorders count one too many.
        if (self.stated_count or 0) > len(self.stamps) + 1:
            return (
                f"{file_name} is incomplete: it holds {len(self.stamps)} of its {self.stated_count} samples. "
                "If it is a copy, copy it again."
            )
        return None

    def markers(self) -> list[StampedText]:
        """Return the markers, if this is a stream of strings or of marker codes."""
        is_text = self.format == "string"
        is_typed = re.search("marker|event|trig|stim|annotation", self.type, re.I)
        is_sparse = not self.sfreq and self.format.startswith("int") and self.width == 1
        if not (is_text or is_typed or (is_sparse and not is_other_signal(self.type))):
            return []
        pieces = (piece.T.tolist() for piece in self.samples.pieces(range(self.width), 0))
        rows = ([note] for note in self.texts) if is_text else (row for piece in pieces for row in piece)
        return MarkerTexts(self.sfreq, is_text=is_text, info=self.info).push(rows, self.stamps.tolist())


def synchronise(streams: list[XdfStream]) -> None:
    """Move each stream's stamps to the recorder's clock, by pyxdf's fit to its clock offsets."""
    for stream in streams:
        stream.stamps, stream.pending = np.concatenate([np.empty(0), *stream.pending]), []
        if not (len(stream.stamps) and stream.clock_offsets):
            continue
        measured_at, offsets_s = np.frombuffer(b"".join(stream.clock_offsets), "<f8").reshape(-1, 2).T
        if np.abs(measured_at - np.median(stream.stamps)).min() > _FOREIGN_S:
            # The fitted drift, carried over decades, would move each stream by minutes of its own.
            stream.foreign_offset_s = float(np.median(offsets_s))
            stream.stamps += stream.foreign_offset_s
        else:
            stream.stamps = _synchronised(stream)
            # pyxdf drops a stray last sample that a fault of liblsl's can add.
            stream.samples.shorten(len(stream.stamps))


def _synchronised(stream: XdfStream) -> Floats:
    """Hand pyxdf a file with only this stream's clock offsets, and give it the stamps as it reads."""

    def supply(_values: Any, _stamps: Any, header: Any, _number: int) -> tuple[Any, Any, Any]:
        return np.empty((len(stream.stamps), 0)), stream.stamps.copy(), header

    header = b"<info><name>s</name><channel_count>1</channel_count><nominal_srate>0</nominal_srate>"
    header += b"<channel_format>int8</channel_format></info>"
    chunks = [chunk(HEADER, 1, header), chunk(SAMPLES, 1, b"\1\0")]
    chunks += [chunk(CLOCK_OFFSET, 1, offset) for offset in stream.clock_offsets]
    if stream.stated_count is not None:
        chunks.append(chunk(FOOTER, 1, b"<info><sample_count>%d</sample_count></info>" % stream.stated_count))
    with warnings.catch_warnings(action="ignore"):
        file = io.BytesIO(b"XDF:" + b"".join(chunks))
        (loaded,), _ = pyxdf.load_xdf(file, on_chunk=supply, dejitter_timestamps=False)
    return np.asarray(loaded["time_stamps"])


def _parse(header: bytes) -> ElementTree.Element:
    # The declaration may name an encoding that the text no longer has.
    xml = re.sub(r"^\s*<\?xml.*?\?>|[\0-\x08\x0b\x0c\x0e-\x1f]", "", decode(header))
    try:
        return ElementTree.fromstring(xml)
    except ElementTree.ParseError as error:
        raise ValueError(str(error)) from error
