"""What ``bench latency`` found. Its JSON is this record."""

from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple, replace

from streamer.source import Floats

STAGES = {
    "lsl": "source to processor (LSL)",
    "engine": "features (engine)",
    "zeromq": "processor to classifier (ZeroMQ)",
    "model": "model",
    "dashboard": "classifier to page (ZeroMQ, WebSocket)",
}
FEWEST = {50: 1, 95: 60, 99: 300, 100: 1}
"""The times that each percentile needs. With three beyond it, it is not merely their maximum."""


class Spread(Struct, frozen=True):
    """Percentiles of some times. Each is None if the clocks cannot be compared, or the times are too few."""

    p50_ms: float | None = None
    p95_ms: float | None = None
    p99_ms: float | None = None
    max_ms: float | None = None

    @classmethod
    def of(cls, times_ms: Floats) -> Self:
        """Summarise the times that are known.

        >>> Spread.of(np.array([1.0, np.nan, 3.0]))
        Spread(p50_ms=2.0, p95_ms=None, p99_ms=None, max_ms=3.0)
        """
        known = times_ms[np.isfinite(times_ms)]
        return cls(
            *(
                round(float(np.percentile(known, q)), 3) if len(known) >= n else None
                for q, n in FEWEST.items()
            )
        )


class ArrivalStatistics(Struct, frozen=True, kw_only=True):
    """How a live stream's samples reached this machine."""

    chunks: int
    chunk_samples: tuple[int, int, int]
    """The fewest, the median and the most."""
    interval: Spread
    """From one chunk to the next."""
    jitter: Spread
    """How much later than the promptest chunk each one came, given the samples before it."""
    nominal_sfreq: float
    true_sfreq: float
    """Samples a second on this machine's clock, lost ones included."""
    gaps: int
    lost_samples: int

    def in_words(self) -> str:
        fewest, usual, most = self.chunk_samples
        return (
            f"The stream came in {self.chunks:,} chunks of {usual} samples (from {fewest} to {most}). "
            f"Its true rate is {self.true_sfreq:g} Hz, and it states {self.nominal_sfreq:g} Hz. "
            f"Samples lost: {self.lost_samples:,}. Gaps: {self.gaps}."
        )


class StepResponse(Struct, frozen=True, kw_only=True):
    """The time from a step in alpha to half its height at an LSL inlet. None if it never arrived."""

    window_ms: float | None
    """In the features, with the window and hop of the load."""
    feedback_ms: float | None
    """In the stream of ``--feedback``."""
    speed: float

    def in_words(self, window_s: float) -> str:
        window, feedback = (
            "an unknown time" if ms is None else f"{ms / 1000:.2f} s"
            for ms in (self.window_ms, self.feedback_ms)
        )
        return (
            f"A simulated step in alpha reaches half height on LSL after {window} "
            f"with {window_s:g} s windows, and after {feedback} with --feedback."
        )


class Usage(Struct, frozen=True, kw_only=True):
    """One process's CPU and memory use."""

    cpu_percent: float | None
    """Of one core."""
    peak_mb: float
    growth_percent: float


class Load(Struct, frozen=True, kw_only=True):
    """What was streamed and computed."""

    source: str
    simulated: bool
    channels: int
    sfreq: float
    window_s: float
    hop_s: float
    families: tuple[str, ...]
    features: int
    model: str
    speed: float


class Latency(Struct, frozen=True, kw_only=True):
    """The result of one latency benchmark."""

    load: Load
    signal_to_page: Spread = Spread()
    """``total`` plus the design delay."""
    total: Spread
    compute: Spread
    transport: Spread = Spread()
    floor: Spread = Spread()
    """As many bytes through bare pylsl and pyzmq."""
    arrival: ArrivalStatistics | None = None
    step_response: StepResponse | None = None
    stages: dict[str, Spread]
    windows: int
    lost: int
    missed_deadlines: int
    """Windows that took longer than a hop."""
    design_delay_ms: dict[str, float]
    """How far resampling, filters and artifact removal set a 10 Hz rhythm back. Not part of ``total``."""
    processes: dict[str, Usage]
    keeps_up: bool
    shortest_hop_s: float | None
    answer: str
    warnings: tuple[str, ...]
    hardware: str
    sweep: "dict[str, tuple[Latency, ...]]" = {}
    """By the field of ``load`` that varies."""

    def with_signal_to_page(self) -> "Latency":
        """Return this with ``signal_to_page`` worked out."""
        delay_ms = sum(self.design_delay_ms.values())
        shifted = (None if ms is None else round(ms + delay_ms, 3) for ms in astuple(self.total))
        return replace(self, signal_to_page=Spread(*shifted))

    def rows(self) -> list[tuple[str, Spread]]:
        """Return each sum and stage with its name in words."""
        rows = [("signal to page", self.signal_to_page), ("last sample to page (total)", self.total)]
        rows += [(STAGES.get(name, name), spread) for name, spread in self.stages.items()]
        rows += [("compute alone", self.compute), ("transport alone", self.transport)]
        rows += [("bare pylsl and pyzmq (floor)", self.floor)]
        if self.arrival:
            rows += [("between chunks", self.arrival.interval), ("arrival jitter", self.arrival.jitter)]
        return rows

    def headline(self) -> str:
        delays = ", ".join(f"{name} {ms:.0f} ms" for name, ms in self.design_delay_ms.items())
        design = f"{sum(self.design_delay_ms.values()):.0f} ms is delay by design at 10 Hz ({delays})"
        median_ms, p99_ms = self.signal_to_page.p50_ms, self.signal_to_page.p99_ms
        if median_ms is None:
            return f"Signal to page is unknown, since the source has a clock of its own. Of it, {design}."
        tail = "" if p99_ms is None else f", p99 {p99_ms:.0f} ms"
        return f"Signal to page: {median_ms:.0f} ms{tail}. Of that, {design}."

    def window_counts(self) -> str:
        known = zip(FEWEST.items(), astuple(self.compute), strict=True)
        needs = [f"p{q} needs {n}" for (q, n), ms in known if ms is None]
        return (
            f"{self.windows} windows, {self.lost} lost, {self.missed_deadlines} took longer than a hop."
            + (
                f" Give a longer --duration for more percentiles: {' and '.join(needs)} windows."
                if needs
                else ""
            )
        )

    def in_words(self) -> str:
        load = self.load
        return (
            f"{load.source}{' (SIMULATED)' if load.simulated else ''}: {load.channels} channels at "
            f"{load.sfreq:g} Hz, {load.window_s:g} s windows every {load.hop_s:g} s, "
            f"{load.features:,} features ({', '.join(load.families)}) of the model "
            f"{load.model}, at {load.speed:g} times real time."
        )
