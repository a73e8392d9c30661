"""The files of a session folder. All but the first two only grow, so a crash costs at most their ends."""

from msgspec import Struct

from classifier.messages import Opening

FORMAT = 3

HEADER = "session.json"
MODEL = "used.model"
SAMPLES = "samples.f64"
AUXILIARY = "auxiliary.f64"
STRETCHES = "stretches.jsonl"
FEATURES = "features.f32"
FRAMES = "frames.jsonl"
MONITORING_VALUES = "monitoring.f32"
MONITORING = "monitoring.jsonl"
VERDICTS = "verdicts.jsonl"
EVENTS = "events.jsonl"


class SessionHeader(Struct, frozen=True, kw_only=True):
    format: int = FORMAT
    started: str
    """Local time with its offset, in ISO 8601."""
    eegwatch: str
    error_rate: float
    opening: Opening


class Stretch(Struct, frozen=True, kw_only=True):
    """Says what the samples are, from number ``sample`` up to the next stretch."""

    sample: int
    t_start: float
    after_gap: bool = False
    problem: str | None = None
    skipped: bool = False
    seeks: int = 0
