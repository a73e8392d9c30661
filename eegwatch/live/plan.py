"""What a run is asked to do."""

from pathlib import Path

from msgspec import Struct

from eegwatch.live.stage_messages import File, PlayerSource, ReviewSettings
from processor.inlet.query import StreamQuery
from processor.monitoring.settings import MonitoringSettings
from streamer.protocol import ProtocolBlock
from streamer.source import Overrides


class Plan(Struct, frozen=True, kw_only=True):
    """The sources of a run, and every option that the user gave for them."""

    sources: tuple[PlayerSource | StreamQuery, ...]
    model: Path | None = None
    no_model: bool = False
    """``--model none``. With neither, the usual model serves the sources that it fits."""
    monitoring: MonitoringSettings = MonitoringSettings()
    markers: tuple[str, ...] = ()
    record: tuple[str, ...] = ()
    protocol: tuple[ProtocolBlock, ...] = ()
    automatic: bool = False
    """The protocol's blocks begin by themselves, as they always do with no dashboard."""
    subject: str = ""
    error_rate: float | None = None
    overrides: Overrides = Overrides()
    """For streams. A file carries its own."""
    interpolate: bool = False
    vouched: bool = False
    speed: float = 1.0
    loop: bool = False
    start_s: float = 0.0
    duration_s: float | None = None
    wait_s: float = 20.0
    out: Path | None = None
    """Where sessions go. None records nothing."""
    dashboard: bool = True
    host: str = "127.0.0.1"
    port: int | None = None
    stay: bool = True
    """Keep the dashboard up after the last source has ended."""
    lan: bool = False
    lsl_out: bool = False
    lsl_features: tuple[str, ...] = ()
    feedback: tuple[str, ...] = ()
    threads: int | None = None

    @property
    def review(self) -> ReviewSettings:
        """How to compute the moments of a file that its replay has not played."""
        return ReviewSettings(
            model=File.at(self.model, Overrides()) if self.model else None,
            no_model=self.no_model,
            error_rate=self.error_rate,
            interpolate=self.interpolate,
            vouched=self.vouched,
            monitoring=self.monitoring,
            nearby_only=True,
        )
