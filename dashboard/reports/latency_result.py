"""What ``bench latency`` found. Its JSON is this record."""

from msgspec import Struct

STAGES = {
    "lsl": "source to processor (LSL)",
    "engine": "engine",
    "zeromq": "processor to classifier (ZeroMQ)",
    "model": "model",
    "dashboard": "classifier to page (ZeroMQ, WebSocket)",
}


class Spread(Struct, frozen=True):
    """All None where the clocks do not allow a measurement."""

    p50_ms: float | None = None
    p95_ms: float | None = None
    p99_ms: float | None = None
    max_ms: float | None = None


class Usage(Struct, frozen=True, kw_only=True):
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
    load: Load
    total: Spread
    compute: Spread
    transport: Spread = Spread()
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

    def rows(self) -> list[tuple[str, Spread]]:
        """Return each stage and sum with its name in words."""
        sums = [("total", self.total), ("compute alone", self.compute), ("transport alone", self.transport)]
        return [(STAGES[name], spread) for name, spread in self.stages.items()] + sums

    def described(self) -> str:
        load = self.load
        return (
            f"{load.source}{' (SIMULATED)' if load.simulated else ''}: {load.channels} channels at "
            f"{load.sfreq:g} Hz, {load.window_s:g} s windows every {load.hop_s:g} s, "
            f"{load.features:,} features ({', '.join(load.families)}), at {load.speed:g} times real time."
        )
