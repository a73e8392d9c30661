"""The files of a session folder. All but the first three only grow, so a crash costs at most their ends."""

from msgspec import Struct

from classifier.messages import Opening

FORMAT = 3

HEADER = "session.json"
MODEL = "used.model"
CLOSING = "closed.json"

# What was recorded.
SAMPLES = "samples.f64"
AUXILIARY = "auxiliary.f64"
STRETCHES = "stretches.jsonl"
ANNOTATIONS = "annotations.jsonl"
STREAMS = "streams.xdf"
STAMPS = "stamps.f64"

# What was derived from it.
FEATURES = "features.f32"
FRAMES = "frames.jsonl"
MONITORING_VALUES = "monitoring.f32"
MONITORING = "monitoring.jsonl"
VERDICTS = "verdicts.jsonl"
EVENTS = "events.jsonl"


class SessionHeader(Struct, frozen=True, kw_only=True):
    """What session.json holds: the source, the model and when the recording began."""

    format: int = FORMAT
    started: str
    """Local time with its offset, in ISO 8601."""
    eegwatch: str
    error_rate: float
    opening: Opening


class Closing(Struct, frozen=True, kw_only=True):
    """What the recorder notes at the end, by which a failed copy can be told from a crash."""

    sizes: dict[str, int]
    lost_s: float


class Stretch(Struct, frozen=True, kw_only=True):
    """A line of stretches.jsonl, which describes the samples from number ``sample`` up to the next."""

    sample: int
    t_start: float
    after_gap: bool = False
    problem: str | None = None
    skipped: bool = False
    """Formats 1 and 2 marked here what the analysis passed over. That is now a gap among the events."""
    seeks: int = 0
