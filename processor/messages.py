"""What the processor publishes. docs/messages.md describes the same for other languages."""

from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from processor.spec import Spec
from streamer.source import SourceInfo

Problem: TypeAlias = Literal["missing", "flat", "railed", "noisy", "mains"]


class Message(Struct, frozen=True, kw_only=True, tag_field="type"):
    """Anything that crosses a ZeroMQ link. Times named ``t_*`` are seconds from the first sample."""


class Source(Message, frozen=True, kw_only=True, tag="source"):
    """The source being analysed and what is computed from it. Precedes its frames."""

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

    @property
    def values(self) -> NDArray[np.float32]:
        return np.frombuffer(self.data, "<f4")


class Samples(Message, frozen=True, kw_only=True, tag="samples"):
    """Raw samples of all the source's EEG channels, for the session record."""

    t_start: float
    data: bytes
    """Little-endian float64 microvolts, sample after sample."""
    after_gap: bool = False
    problem: str | None = None
    skipped: bool = False
    """The processor passed over these samples in order to catch up."""


class Traces(Message, frozen=True, kw_only=True, tag="traces"):
    """The newest signal, filtered and thinned for display, and the state of each of the spec's channels."""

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


class Event(Message, frozen=True, kw_only=True, tag="event"):
    """Something that happened at one moment."""

    kind: Literal["gap", "marker", "note", "drift", "new_subject", "pause", "resume", "warning"]
    t: float
    text: str = ""
    duration_s: float = 0.0
    """How long a gap lasted. ``t`` is its start."""
    number: int = 0
    """The classifier counts events from 0, so that a reader can tell a repeat."""
    window: int = 0
    """The index of the first window that the classifier judged after it."""


FromProcessor: TypeAlias = Source | Frame | Samples | Traces | Spectrum | Status | Event
