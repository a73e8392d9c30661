"""Write a session as XDF: every stream as it was sent, and the operator's events as one more."""

import math
import struct
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import BinaryIO
from xml.etree.ElementTree import Element, SubElement, fromstring, tostring

import numpy as np
from numpy.typing import NDArray

from eegwatch.export.continuous import all_rows
from eegwatch.export.events import event_text
from eegwatch.export.labels import source_labels, unused_notes
from eegwatch.export.streams import kept_streams
from eegwatch.session.damage import CRASH_S
from eegwatch.session.stamps import SessionStamps
from eegwatch.session.subjects import SessionPart, SessionSubject
from streamer.annotations import CONTROLS, Annotation
from streamer.atomic_write import atomic_write
from streamer.markers import named_texts
from streamer.montage.description import auxiliary_fields
from streamer.readers.xdf import encoding
from streamer.readers.xdf.encoding import CLOCK_OFFSET, FOOTER, HEADER, SAMPLES
from streamer.source import Floats, SourceInfo

_RECONSTRUCTED = (
    "This session did not keep its stream as it was sent, so the stamps are reconstructed: they are seconds "
    "from its first sample. The stream's description says so."
)
_CUT = "The session's streams.xdf is cut short, so this file is too. An export to EDF has all the EEG."

_Chunk = tuple[int, int, bytes]
_Choice = Callable[[Floats], NDArray[np.intp]]


def export_xdf(part: SessionPart, path: Path) -> list[str]:
    """Write a whole session, or the time of one subject. Return what the user should know."""
    stamps = SessionStamps(part.session)
    followed = [each for each in kept_streams(part.session, stamps) if each.is_followed]
    foreign = list(dict.fromkeys(each.stream.name for each in followed if each.has_other_clock))
    is_replay = part.session.header.opening.source.replay is not None
    # Where the streams as they were sent would not give the markers back, the further stream has them all.
    has_all = is_replay or not stamps.are_recorded or bool(foreign) or _opens_in_a_code(part)
    with atomic_write(path) as draft, draft.open("wb") as file:
        writer = _Writer(file)
        if stamps.are_recorded and (streams := part.session.streams_file):
            with streams.open("rb") as kept:
                own = isinstance(part, SessionSubject) and partial(_within, stamps, _periods(part, stamps))
                writer.write(encoding.chunks(kept), own or None)
            listed = _own_events(part, markers=has_all)
            events = [(float(stamps.of(each.seeks, np.array(each.onset_s))), each) for each in listed]
        else:
            writer.write(_reconstructed_stream(part))
            events = [(each.onset_s, each) for each in part.annotations.log if each.kind != "gap"]
        if events or (has_all and any(each.kind == "trigger" for each in part.info.auxiliary)):
            repeated = [each.stream.number for each in followed] if has_all else None
            events.sort(key=lambda pair: pair[0])
            writer.write(_event_stream(len(writer.streams) + 1, events, part.info, repeated))
        writer.close()
    notes = [
        f"The time stamps of the stream {name} are not on the EEG's clock. Use the markers in the stream "
        "named eegwatch, which are aligned with the EEG."
        for name in foreign
    ]
    if is_replay or not stamps.are_recorded:
        notes += unused_notes(part.info)
    if lasting := [each.text for _, each in events if each.duration_s]:
        notes.append(f"An XDF marker has no duration, so only the onset is kept of: {named_texts(lasting)}.")
    if not stamps.are_recorded:
        return [_RECONSTRUCTED, *notes]
    info, kept_count = part.session.info, max((each.seen for each in writer.streams.values()), default=0)
    return [_CUT, *notes] if kept_count < (info.n_samples or 0) - CRASH_S * info.sfreq else notes


class _Stream:
    """What the writer knows of one stream: its format, and what its footer will state."""

    def __init__(self, header: bytes) -> None:
        info = fromstring(header.decode(errors="replace"))
        self.format = info.findtext("channel_format", "")
        self.width = int(info.findtext("channel_count", "0"))
        self.seen, self.count, self.first, self.last = 0, 0, 0.0, 0.0
        self.offsets: list[tuple[float, float]] = []

    def footer(self) -> bytes:
        fields = {"first_timestamp": self.first, "last_timestamp": self.last, "sample_count": self.count}
        offsets = SubElement(info := _element("info", fields), "clock_offsets")
        offsets.extend(_element("offset", {"time": time, "value": value}) for time, value in self.offsets)
        return _xml(info)


class _Writer:
    """Writes an XDF file from chunks, and ends it with a footer for each stream."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file
        self.streams: dict[int, _Stream] = {}
        file.write(encoding.OPENING)

    def write(self, chunks: Iterator[_Chunk], choose: _Choice | None = None) -> None:
        """Copy chunks. ``choose`` gives the rows to keep, from their stamps after LSL's correction."""
        for tag, number, content in chunks:
            kept = content
            if tag == HEADER:
                self.streams[number] = _Stream(content)
            elif tag == CLOCK_OFFSET:
                self.streams[number].offsets.append(struct.unpack("<dd", content))
            elif not (kept := self._count(self.streams[number], content, choose)):
                continue
            self._file.write(encoding.chunk(tag, number, kept))

    def close(self) -> None:
        for number, stream in self.streams.items():
            self._file.write(encoding.chunk(FOOTER, number, stream.footer()))

    def _count(self, stream: _Stream, content: bytes, choose: _Choice | None) -> bytes:
        stamps, edges = encoding.split_samples(content, stream.format, stream.width)
        stream.seen += len(stamps)
        if choose:
            rows = choose(stamps + (stream.offsets[-1][1] if stream.offsets else 0.0))
            if len(rows) < len(stamps):
                stamps = stamps[rows]
                content = encoding.join_samples([content[edges[n] : edges[n + 1]] for n in rows.tolist()])
        if not len(stamps):
            return b""
        stream.first, stream.last = stream.first if stream.count else float(stamps[0]), float(stamps[-1])
        stream.count += len(stamps)
        return content


def _periods(subject: SessionSubject, stamps: SessionStamps) -> list[tuple[float, float]]:
    """Return when the subject's signal came. Of a live source they have all the time of their turn."""
    ends = [(span.seeks, span.from_s, span.to_s) for span in subject.spans]
    if not subject.session.header.opening.source.replay:
        onsets_s = [-math.inf, *(turn.onset_s for turn in subject.session.annotations.turns()[1:]), math.inf]
        ends = [(0, onsets_s[subject.turn], onsets_s[subject.turn + 1])]
    half_s = 0.5 / subject.info.sfreq
    periods = (stamps.of(seeks, np.array(times_s) - half_s) for seeks, *times_s in ends)
    return [(low, high) for low, high in periods] or [(math.inf, math.inf)]


def _within(clock: SessionStamps, periods: list[tuple[float, float]], stamps: Floats) -> NDArray[np.intp]:
    at = clock.aligned(stamps)
    return np.flatnonzero(np.any([(low <= at) & (at < high) for low, high in periods], axis=0))


def _opens_in_a_code(part: SessionPart) -> bool:
    """Tell whether a later subject's trigger channel is not at 0 where their signal begins."""
    rows = [row for row, each in enumerate(part.info.auxiliary) if each.kind == "trigger"]
    if not (rows and part.runs and part.runs[0].first):
        return False
    auxiliary = next(part.blocks()).auxiliary
    return auxiliary is not None and bool(auxiliary[rows, 0].any())


def _own_events(part: SessionPart, *, markers: bool) -> Iterator[Annotation]:
    """Yield the events that came on no stream, and all ``markers``, with their seeks and times as given."""
    annotations = part.session.annotations
    for each in annotations.log:
        own = each.by_operator or each.kind in CONTROLS or (markers and each.kind == "marker")
        if own and not (isinstance(part, SessionSubject) and annotations.at(*each.moment).turn != part.turn):
            yield each


def _event_stream(
    number: int, events: list[tuple[float, Annotation]], info: SourceInfo, repeated: list[int] | None
) -> Iterator[_Chunk]:
    """Yield the chunks of the marker stream named eegwatch.

    Unless ``repeated`` is None, the events include the trigger codes and those streams' markers.
    """
    texts = [[event_text(each, info).encode()] for _, each in events]
    stamps = np.array([stamp for stamp, _ in events])
    header = _header("eegwatch", "Markers", 1, 0, "string")
    if repeated is not None:
        fields = {"triggers": "true", "streams": " ".join(map(str, repeated))}
        SubElement(header, "desc").append(_element("repeats", fields))
    yield HEADER, number, _xml(header)
    if events:
        yield from _no_offset(number, stamps[0])
        yield SAMPLES, number, encoding.encode_samples(np.array(texts, object), stamps)


def _reconstructed_stream(part: SessionPart) -> Iterator[_Chunk]:
    info = part.info
    header = _header(info.name, "EEG", len(info.channels) + len(info.auxiliary), info.sfreq, "double64")
    desc = _element("desc", {"stamps": "reconstructed"} | ({"simulated": "true"} if info.simulated else {}))
    header.append(desc)
    labels = source_labels(info)[: len(info.channels)]
    described = [{"label": label, "unit": "microvolts", "type": "EEG"} for label in labels]
    described += map(auxiliary_fields, info.auxiliary)
    SubElement(desc, "channels").extend(_element("channel", fields) for fields in described)
    yield HEADER, 1, _xml(header)
    yield from _no_offset(1, 0.0)
    for block in part.blocks():
        rows = all_rows(block)
        times_s: Floats = block.onset_s + np.arange(rows.shape[1]) / info.sfreq
        yield SAMPLES, 1, encoding.encode_samples(rows.T, times_s)


def _no_offset(number: int, stamp: float) -> Iterator[_Chunk]:
    yield CLOCK_OFFSET, number, struct.pack("<dd", stamp, 0.0)


def _header(name: str, kind: str, width: int, sfreq: float, channel_format: str) -> Element:
    fields = {"name": name, "type": kind, "channel_count": width, "nominal_srate": sfreq}
    return _element("info", fields | {"channel_format": channel_format, "source_id": "", "created_at": 0})


def _element(tag: str, fields: Mapping[str, object]) -> Element:
    element = Element(tag)
    for key, value in fields.items():
        SubElement(element, key).text = "".join(c if c.isprintable() else " " for c in str(value))
    return element


def _xml(element: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(element, "unicode").encode()
