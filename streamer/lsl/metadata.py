"""What a stream says about itself, read from its XML. Nothing here needs liblsl."""

import math
from bisect import bisect_right
from operator import attrgetter
from xml.etree import ElementTree

import msgspec
from msgspec import Struct

from streamer.annotations import SLACK_S, Annotation, Annotations
from streamer.errors import InputError
from streamer.lsl.steering import Cue
from streamer.montage.description import list_channels, text
from streamer.source import ArchiveFile, Marker, Place

MARKERS_SUFFIX = "-markers"
"""Added to an EEG stream's source id, this gives the source id of its marker stream."""
MARKER_BUFFER = 3600
"""How many markers each end of that stream can hold, in hundreds."""

_AS_JSON = "spans", "cues", "marks", "files", "unused"


class Replay(Struct, frozen=True, kw_only=True):
    """The description of a replay, which the player puts under ``desc/eegwatch``.

    A sample stamped ``stamp`` has the recording time ``start_s + (stamp - first_stamp) * speed``, until a
    ``steerable`` player sends another :class:`streamer.lsl.steering.Position`.
    """

    name: str
    speed: float
    start_s: float
    """The recording time of the first sample sent."""
    end_s: float | None = None
    """The recording time just past the last sample that will be sent. None if endless."""
    simulated: bool = False
    fingerprint: str | None = None
    length_s: float | None = None
    """The recording time just past the recording's last sample. With ``loop``, that is one lap."""
    loop: bool = False
    steerable: bool = False
    spans: tuple[Marker, ...] = ()
    """The markers that have a duration, which a marker stream cannot carry, and those of conditions."""
    cues: tuple[Cue, ...] = ()
    """A recorded session's changes of subject and its pauses, in the order of time."""
    marks: tuple[Cue, ...] = ()
    """Its marks on channels. They stand apart, since earlier releases refuse these kinds as cues."""
    repeats_s: float | None = None
    """The recording's own signal comes again after this long, because it is the session of a loop."""
    files: tuple[ArchiveFile, ...] = ()
    """The recordings of an archive, in the time of one lap."""
    unused: tuple[str, ...] = ()
    """The labels of the recording's channels that are neither EEG nor auxiliary, which are not sent."""

    @property
    def sends_positions(self) -> bool:
        """Whether it has a stream of positions. An archive's tells a late reader whose signal it gets."""
        return self.steerable or bool(self.files)

    @property
    def period_s(self) -> float | None:
        """How far apart two times are that hold the same signal, if any are."""
        return min(filter(None, [self.repeats_s, self.length_s if self.loop else None]), default=None)

    def annotations(self) -> Annotations:
        """Return what the session's operator did, in the time of one lap."""
        return Annotations(Annotation(cue.kind, cue.t, cue.text) for cue in self.cues + self.marks)

    def lap_start_s(self, t: float) -> float:
        """Return when the lap of a loop began in which a time lies. Without a loop that is 0."""
        return (t + SLACK_S) // self.length_s * self.length_s if self.loop and self.length_s else 0.0

    def file_at(self, t: float) -> int:
        """Return the index of the archive's file that is played at a time."""
        return max(
            bisect_right(self.files, t - self.lap_start_s(t) + SLACK_S, key=attrgetter("onset_s")) - 1, 0
        )

    def seams_s(self, t: float) -> tuple[float, float]:
        """Return when the archive's file of a time begins, and when the next does. Infinite if none does."""
        if not self.files:
            return -math.inf, math.inf
        lap_s, number = self.lap_start_s(t), self.file_at(t)
        next_s = (self.loop and self.length_s) or math.inf
        if number + 1 < len(self.files):
            next_s = self.files[number + 1].onset_s
        return lap_s + self.files[number].onset_s, lap_s + next_s


class StreamMetadata(Struct, frozen=True, kw_only=True):
    """An LSL stream's description.

    ``labels``, ``types`` and ``units`` have an entry per channel, "" where the stream gives none.
    """

    name: str
    type: str
    source_id: str
    hostname: str
    sfreq: float
    channel_format: str
    labels: tuple[str, ...]
    types: tuple[str, ...]
    units: tuple[str, ...]
    factors: tuple[float, ...] = ()
    places: dict[str, Place] = {}
    own_names: dict[str, str] = {}
    bads: tuple[int, ...] = ()
    """The channels whose ``status`` is ``bad``."""
    warnings: tuple[str, ...] = ()
    """The text of each ``desc/warnings/warning``."""
    simulated: bool = False
    replay: Replay | None = None
    """None unless the stream is eegwatch's replay of a recording."""


def parse(xml: str) -> StreamMetadata:
    """Read an inlet's ``info().as_xml()``.

    >>> parse("<info><name>Cap</name><channel_count>2</channel_count></info>").labels
    ('', '')
    """
    try:
        root = ElementTree.fromstring(xml)
        count = int(text(root, "channel_count"))
        sfreq = float(text(root, "nominal_srate") or 0)
        replay = _replay(root.find("desc/eegwatch"))
        if not (0 <= count < 2**20 and 0 <= sfreq < math.inf):
            raise ValueError(f"{count} channels at {sfreq} Hz")
    except (ElementTree.ParseError, ValueError) as error:
        raise InputError(f"A stream's description cannot be read ({error}). Check its sender.") from error
    listed = list_channels(root, count)
    return StreamMetadata(
        name=text(root, "name"),
        type=text(root, "type"),
        source_id=text(root, "source_id"),
        hostname=text(root, "hostname"),
        sfreq=sfreq,
        channel_format=text(root, "channel_format"),
        labels=listed.labels,
        types=listed.types,
        units=listed.units,
        factors=listed.factors,
        places=listed.places,
        own_names=listed.own_names,
        bads=listed.bads,
        warnings=(
            *listed.warnings,
            *(each.text for each in root.findall("desc/warnings/warning") if each.text),
        ),
        simulated=text(root, "desc/simulated") == "true",
        replay=replay,
    )


def replay_fields(replay: Replay) -> dict[str, str]:
    """Return the text of each element under ``desc/eegwatch``."""
    return {
        key: "" if value is None else value if isinstance(value, str) else msgspec.json.encode(value).decode()
        for key, value in msgspec.structs.asdict(replay).items()
    }


def _replay(element: ElementTree.Element | None) -> Replay | None:
    if element is None:
        return None
    fields = {
        child.tag: msgspec.json.decode(child.text) if child.tag in _AS_JSON else child.text
        for child in element
        if child.text
    }
    replay = msgspec.convert(fields, Replay, strict=False)
    if not 0 < replay.speed < math.inf:
        raise ValueError(f"a speed of {replay.speed}")
    return replay
