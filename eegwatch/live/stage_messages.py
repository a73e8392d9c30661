"""What the supervisor and a stage's process say to each other, a line of JSON at a time."""

import os
from pathlib import Path
from typing import Literal, Self, TypeAlias
from urllib.parse import quote, unquote_to_bytes

from msgspec import Struct

from classifier.service.settings import ClassifierSettings
from processor.intake.controls import Control
from processor.monitoring.settings import MonitoringSettings
from processor.service.settings import ProcessorSettings
from streamer.source import Overrides

PIPE_BYTES = 2**20
"""A busy processor gets to read only some 200 times a second, so each read must bring much."""

Role: TypeAlias = Literal["player", "processor", "classifier", "dashboard", "reviewer"]


class File(Struct, frozen=True, tag=True):
    """A recording or a session."""

    path: str
    """Quoted as in a URL, since a file's name need not be text that JSON can carry."""
    overrides: Overrides = Overrides()

    @classmethod
    def at(cls, path: Path, overrides: Overrides) -> Self:
        return cls(quote(os.fsencode(path)), overrides)

    @property
    def location(self) -> Path:
        return Path(os.fsdecode(unquote_to_bytes(self.path)))


class Simulation(Struct, frozen=True, tag=True):
    """A simulated subject to play."""

    subject: Literal["healthy", "schizophrenia"]
    seed: int
    blinks: bool = False
    eyes: bool = False


class Noise(Struct, frozen=True, tag=True):
    """Simulated signal of any shape, for benchmarks."""

    ch_names: tuple[str, ...]
    sfreq: float


class AlphaStep(Struct, frozen=True, tag=True):
    """Simulated signal in which alpha begins at ``step_s``, for benchmarks."""

    name: str
    ch_names: tuple[str, ...]
    sfreq: float
    step_s: float


PlayerSource: TypeAlias = File | Simulation | Noise | AlphaStep


class ReviewSettings(Struct, frozen=True, kw_only=True):
    """What a review computes, and with which model.

    With no ``model``, a session shows what it recorded, and a file gets the shipped one if it fits.
    """

    model: File | None = None
    no_model: bool = False
    error_rate: float | None = None
    interpolate: bool = False
    vouched: bool = False
    monitoring: MonitoringSettings = MonitoringSettings()
    folder: File | None = None
    """The folder under review. A recording whose header names a file outside it is refused."""
    nearby_only: bool = False
    """Compute only what lies around the moments that are asked for, as beside a replay of the file."""


class StartPlayer(Struct, frozen=True, kw_only=True, tag=True):
    """A player's first message. Each later one is a :class:`Progress` or a ``Steer``."""

    source: PlayerSource
    source_id: str
    speed: float
    loop: bool
    start_s: float
    duration_s: float | None
    lan: bool
    conditions: tuple[str, ...] = ()


class Progress(Struct, frozen=True, tag=True):
    """How far the processor has read. The player's usual lead is lengthened by ``credit_s``."""

    t_now: float
    credit_s: float


class StartProcessor(Struct, frozen=True, kw_only=True, tag=True):
    """A processor's first message. Each later one comes from the intake."""

    settings: ProcessorSettings


class StartClassifier(Struct, frozen=True, kw_only=True, tag=True):
    """A classifier's first message. The next one is the processor's address."""

    model: str | None
    settings: ClassifierSettings
    restore_from: str | None
    ended: bool


class StartDashboard(Struct, frozen=True, kw_only=True, tag=True):
    """The dashboard's only message: which classifiers to show, and where to serve the page."""

    classifiers: tuple[str, ...]
    files: tuple[File | None, ...]
    """What each room is playing, if that is a file."""
    review: ReviewSettings
    host: str
    port: int | None
    token: str | None
    lan: bool


class Ready(Struct, frozen=True, tag=True):
    """A stage's answer once it is listening at ``address``."""

    address: str


class OperatorControl(Struct, frozen=True, tag=True):
    """A control that the operator gave on the page. It bypasses the analysis, which may be down."""

    room: int
    control: Control


class Refusal(Struct, frozen=True, tag=True):
    """A stage's answer to bad input, with which starting again would not help."""

    reason: str


class PackedResult(Struct, frozen=True, tag=True):
    """A result of a review's worker, in MessagePack."""

    data: bytes


Answer: TypeAlias = Ready | OperatorControl | Refusal | PackedResult
