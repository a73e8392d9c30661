"""What the processor publishes. docs/messages.md describes the same for other languages."""

from typing import Literal, Self, TypeAlias

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from processor.spec import Spec
from streamer.annotations import Annotation, EventKind, Moment
from streamer.lsl.metadata import Replay
from streamer.protocol import ProtocolBlock
from streamer.source import Block, Floats, SourceInfo

Problem: TypeAlias = Literal["missing", "flat", "railed", "noisy", "mains", "bridged", "marked"]
"""``marked`` is a channel that the source or the operator has marked as bad."""


class Message(Struct, frozen=True, kw_only=True, tag_field="type"):
    """Anything that crosses a ZeroMQ link. Times named ``t_*`` are seconds from the first sample.

    A replay's times go back when it is moved back. ``seeks`` counts its moves, and so tells the passes apart.
    """


class MonitoringSpec(Struct, frozen=True, kw_only=True):
    """The specification of the features on the source's own montage, with or without a model."""

    spec: Spec
    pairwise: tuple[str, ...]
    """The channels between which STE, MVAR, covariance and phase are computed."""
    feature_names: tuple[str, ...] = ()
    """Empty until the kernels have loaded. The source is then announced again."""
    left_out: tuple[str, ...] = ()
    """Why a family cannot be computed on this source."""


class FeedbackChannel(Struct, frozen=True):
    """One band on one electrode."""

    channel: str
    band: str
    low_hz: float
    high_hz: float


class Feedback(Struct, frozen=True, kw_only=True):
    """The band powers that are computed over a short window, for ``--feedback``."""

    channels: tuple[FeedbackChannel, ...]
    window_s: float
    hop_s: float


class Source(Message, frozen=True, kw_only=True, tag="source"):
    """The source being analysed and what is computed from it. Precedes its frames.

    ``spec`` and ``feature_names`` describe the frames, which are the model's. With no model they hold no
    values, and ``spec`` is that of ``monitoring``.
    """

    info: SourceInfo
    spec: Spec
    feature_names: tuple[str, ...]
    analysis: str = ""
    """Identifies one numbering of windows. When it changes, indices and times start again from zero."""
    interpolated: tuple[str, ...] = ()
    speed: float = 1.0
    delay_s: float = 0.0
    """What resampling, filters and artifact removal add by design."""
    stream_uid: str = ""
    stream_host: str = ""
    stream_source_id: str = ""
    monitoring: MonitoringSpec | None = None
    no_model: str | None = None
    """Why no model is served, and how to get one."""
    checks_all: bool = False
    """Every electrode is checked. In a format 1 session only the model's were."""
    replay: Replay | None = None
    """What eegwatch's own player says of the recording that it sends."""
    protocol: tuple[ProtocolBlock, ...] = ()
    feedback: Feedback | None = None
    teach: tuple[str, ...] = ()
    """The two conditions that are learnt as it runs, if any are."""


class Fault(Struct, frozen=True, array_like=True):
    """What is wrong with one electrode."""

    channel: str
    problem: Problem


class Timing(Struct, frozen=True, kw_only=True):
    """When a window passed each stage, in seconds on the LSL clock of the source's host."""

    pushed: float | None
    """The sample that completed the window left the source. None if it stamps with a foreign clock."""
    received: float
    framed: float
    judging: float | None = None
    judged: float | None = None
    waited: bool = False
    """The window waited for the kernels to load, so these times say nothing about latency."""


class Stamp(Struct, frozen=True, kw_only=True):
    """A window's end, on the clock that stamps the source's samples."""

    source: float
    ahead_s: float | None
    """How far the LSL clock of the source's host is ahead of that of ``host``, if that is known."""
    host: str
    """The processor's machine."""


class Frame(Message, frozen=True, kw_only=True, tag="frame"):
    """The features of one window."""

    index: int
    t_end: float
    spec_hash: str
    data: bytes
    """Little-endian float32, one finite value per feature name."""
    usable: bool = True
    quality: float = 1.0
    """From 0 for an unusable window to 1 for a clean one."""
    reason: str | None = None
    """Why the window is unusable."""
    faults: tuple[Fault, ...] = ()
    sequences: dict[str, bytes] = {}
    """By family, a state per sample of the last hop. For microstates, 0 is map A."""
    timing: Timing | None = None
    electrodes: tuple[Fault, ...] = ()
    """The faults in this window of all the source's electrodes. ``faults`` has only the model's."""
    bridges: tuple[tuple[str, str], ...] = ()
    seeks: int = 0
    level_uv: float | None = None
    """The RMS of the model's signal in its median channel and half second, which tells equipment apart."""
    stamp: Stamp | None = None
    artifacts: tuple[str, ...] | None = None
    """The kind of each artifact in the window's raw signal, in order. None if none were looked for."""
    failures: tuple[str, ...] = ()
    """Why any of a lab's own functions gave no values."""
    band_powers: bytes = b""
    """What ``Source.teach`` is learnt from: little-endian float32, and NaN for a bad channel."""

    @property
    def values(self) -> NDArray[np.float32]:
        return np.frombuffer(self.data, "<f4")

    def without_values(self) -> "Frame":
        """Return the frame that stands for this window when there is no model to give values to."""
        return replace(self, spec_hash="", data=b"", faults=(), sequences={})


class MontageFeatures(Message, frozen=True, kw_only=True, tag="features"):
    """The features of one window on the source's own montage, as ``Source.monitoring`` names them."""

    index: int
    t_end: float
    data: bytes
    """Little-endian float32. NaN for a bad channel's features, and for microstates until they have maps."""
    reason: str | None = None
    """Why the whole window is unusable."""
    bad: tuple[str, ...] = ()
    """The channels that were left out for some of the window."""
    sequence: bytes = b""
    """The microstate of each sample of the last hop. 0 is map A."""
    maps: bytes = b""
    """The four microstate maps: little-endian float32, map after map."""
    seeks: int = 0
    stamp: Stamp | None = None

    @classmethod
    def of(cls, frame: Frame, maps: bytes) -> Self:
        sequence = frame.sequences.get("microstates", b"")
        return cls(
            index=frame.index,
            t_end=frame.t_end,
            data=frame.data,
            reason=None if frame.usable else frame.reason or "unusable",
            bad=tuple(fault.channel for fault in frame.faults),
            sequence=sequence,
            maps=maps if sequence else b"",
            seeks=frame.seeks,
        )

    @property
    def usable(self) -> bool:
        return self.reason is None

    @property
    def values(self) -> NDArray[np.float32]:
        return np.frombuffer(self.data, "<f4")


class FeedbackPowers(Message, frozen=True, kw_only=True, tag="feedback"):
    """The band powers of one short window, as ``Source.feedback`` lists them."""

    t_end: float
    data: bytes
    """Little-endian float32 square microvolts. NaN for a bad electrode."""
    seeks: int = 0
    stamp: Stamp | None = None

    @property
    def values(self) -> NDArray[np.float32]:
        return np.frombuffer(self.data, "<f4")


class Anchor(Struct, frozen=True, array_like=True):
    """The time of a block's first sample on the intake's LSL clock, by which other streams are aligned."""

    stamp: float
    lead_s: float
    """How far its own stamp is ahead even after LSL's correction, if it is from some other clock."""


class SampleStamps(Struct, frozen=True, kw_only=True):
    """The stamps that the source gave to consecutive samples, as a straight line."""

    first: float
    step_s: float
    ahead_s: float | None
    """As in :class:`Stamp`."""


class Samples(Message, frozen=True, kw_only=True, tag="samples"):
    """Raw samples of all the source's channels, for the session record."""

    t_start: float
    data: bytes
    """Little-endian float64 microvolts, sample after sample."""
    after_gap: bool = False
    problem: str | None = None
    skipped: bool = False
    """The processor passed over these samples in order to catch up."""
    auxiliary: bytes = b""
    """The auxiliary channels, laid out as ``data`` is."""
    seeks: int = 0
    anchor: Anchor | None = None
    stamps: SampleStamps | None = None
    pushed: float | None = None
    received: float | None = None
    """As in :class:`Timing`."""

    @classmethod
    def of(cls, block: Block) -> Self:
        data, auxiliary = (
            b"" if rows is None else rows.T.astype("<f8").tobytes() for rows in (block.data, block.auxiliary)
        )
        return cls(
            t_start=block.onset_s,
            data=data,
            after_gap=block.after_gap,
            problem=block.problem,
            auxiliary=auxiliary,
            seeks=block.seeks,
        )

    def block(self, info: SourceInfo) -> Block:
        def rows(data: bytes, count: int) -> Floats:
            return np.frombuffer(data, "<f8").reshape(-1, count).T.copy()

        auxiliary = rows(self.auxiliary, len(info.auxiliary)) if self.auxiliary else None
        data = rows(self.data, len(info.channels))
        return Block(data, self.t_start, self.after_gap, self.problem, auxiliary=auxiliary, seeks=self.seeks)

    def length_s(self, info: SourceInfo) -> float:
        return len(self.data) / (8 * len(info.channels) * info.sfreq)


class XdfChunks(Struct, frozen=True):
    """A part of the streams as they were sent, for the session. Later parts need an ``essential`` one."""

    data: bytes
    essential: bool = False


class Waveforms(Message, frozen=True, kw_only=True, tag="waveforms"):
    """The newest signal of every channel, thinned to about 250 Hz and otherwise as it was recorded."""

    t_start: float
    sfreq: float
    data: bytes
    """Little-endian float32, channel after channel: the EEG in microvolts, then the auxiliary channels."""


class ElectrodeStates(Message, frozen=True, kw_only=True, tag="electrodes"):
    """What is wrong now with any of the source's electrodes."""

    t_end: float
    faults: tuple[Fault, ...] = ()
    bridges: tuple[tuple[str, str], ...] = ()
    artifacts: tuple[Annotation, ...] = ()
    """Those that were found, or went on, in the last half second. Live they come in an AnnotationUpdate."""


class Traces(Message, frozen=True, kw_only=True, tag="traces"):
    """The newest signal of the model's channels, filtered and thinned, and the state of each."""

    t_end: float
    sfreq: float
    data: bytes
    """Little-endian float32 microvolts, channel after channel."""
    faults: tuple[Fault, ...] = ()


class Spectrum(Message, frozen=True, kw_only=True, tag="spectrum"):
    """Power spectral density of the last few seconds of the spec's channels, from 0 Hz."""

    t_end: float
    step_hz: float
    data: bytes
    """Little-endian float32 square microvolts per hertz, channel after channel."""
    montage: bytes = b""
    """The same for all of the source's EEG channels. Empty if those are the spec's."""
    seeks: int = 0


class RecordedStream(Struct, frozen=True):
    """An LSL stream that is kept as it is sent. ``silent_s`` is None until its first sample."""

    name: str
    type: str
    connected: bool
    silent_s: float | None


class RecordingState(Message, frozen=True, kw_only=True, tag="recording"):
    """Where the session is being written. Its recorder sends this to the classifier, for the page."""

    folder: str
    free_bytes: int = 0
    bytes_per_s: float = 0.0
    problem: str | None = None
    """Why nothing can be written just now."""
    started: str | None = None
    """Local time with its offset, in ISO 8601."""
    samples: int = 0
    markers: int = 0
    """What is on disk."""
    waiting_s: float = 0.0
    """Signal that waits in memory for room on the disk."""
    lost_s: float = 0.0
    """Signal that a live source never delivered, or that could not be written."""
    streams: tuple[RecordedStream, ...] = ()
    offered: tuple[str, ...] = ()
    """The names of streams that are visible and not recorded."""


class PlayerState(Struct, frozen=True, kw_only=True):
    """Where a replay is, and how fast it plays. While it is ``held``, ``t`` is where it will go on."""

    held: bool
    speed: float
    t: float
    seeks: int = 0


def steered_state(player: PlayerState | None) -> object:
    """Return the part of a player's state that changes when it is steered, and not as it plays."""
    return player and (player.held, player.speed, player.seeks)


class Status(Message, frozen=True, kw_only=True, tag="status"):
    """A heartbeat, at least twice a second. The classifier passes it on with its own losses added."""

    state: Literal["waiting", "live", "stale", "ended"]
    t_now: float = 0.0
    windows: int = 0
    """The index that the next window will have."""
    measured_sfreq: float | None = None
    behind_s: float = 0.0
    """Signal that has arrived and is not yet analysed."""
    lost: int = 0
    """Windows that were computed and never reached this stage."""
    malformed: int = 0
    warning: str | None = None
    loading: bool = False
    """The kernels are being loaded or compiled. Samples are recorded meanwhile, and analysed afterwards."""
    compiling: bool = False
    """While ``loading``, a kernel was not in the cache."""
    unfollowed: tuple[str, ...] = ()
    """The names of marker streams that are visible and not followed."""
    recording: RecordingState | None = None
    player: PlayerState | None = None
    """None unless the source is a replay that can be steered."""
    arrived: Moment | None = None
    """The end of the signal that has reached the processor. None means ``t_now``."""
    pending: Moment | None = None
    """The start of the signal whose frames are still to come. None if there is none."""


class Event(Message, frozen=True, kw_only=True, tag="event"):
    """Something that happened at one moment."""

    kind: EventKind
    t: float
    text: str = ""
    duration_s: float = 0.0
    """How long a gap or a marked stretch lasted. ``t`` is its start."""
    number: int = 0
    """The classifier counts events from 0, so that a reader can tell a repeat."""
    window: int = 0
    """The index of the first window that the classifier judged after it."""
    moved_to: float | None = None
    """For the gap that a seek makes, the time at which the replay went on."""
    seeks: int = 0
    """For a gap, those of the signal after it."""
    serial: int | None = None
    """The intake counts its events from 0. One that comes from the analysis has none."""
    by_operator: bool = False
    """It was given as a control, and came on no stream."""
    block: int | None = None
    """The protocol's block that a marker begins, or a note skips, from 0."""

    @classmethod
    def of(cls, annotation: Annotation, number: int = 0) -> Self:
        assert annotation.kind != "fault"
        assert annotation.kind != "artifact"
        fields = {
            name: getattr(annotation, name)
            for name in ("text", "duration_s", "moved_to", "seeks", "serial", "by_operator", "block")
        }
        return cls(
            kind=annotation.kind, t=annotation.onset_s, number=number, window=annotation.window or 0, **fields
        )

    @property
    def annotation(self) -> Annotation:
        rest = self.seeks, self.moved_to, self.window, self.serial, self.by_operator, self.block
        return Annotation(self.kind, self.t, self.text, self.duration_s, "", *rest)


class AnnotationUpdate(Message, frozen=True, kw_only=True, tag="annotations"):
    """Annotations of kinds that no :class:`Event` has: faults and artifacts that begin, go on or end."""

    annotations: tuple[Annotation, ...]


FromIntake: TypeAlias = Source | Samples | Event | Status
FromProcessor: TypeAlias = (
    Source
    | Frame
    | MontageFeatures
    | FeedbackPowers
    | Samples
    | Waveforms
    | ElectrodeStates
    | Traces
    | Spectrum
    | Status
    | Event
    | AnnotationUpdate
)
