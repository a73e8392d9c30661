"""What a run is asked to do, and who hears of it."""

from pathlib import Path
from typing import TYPE_CHECKING

from msgspec import Struct

from classifier.messages import Decision, Verdict
from eegwatch.live.orders import Playable
from processor.settings import Wanted
from streamer.source import Overrides

if TYPE_CHECKING:
    from eegwatch.live.room import Room


class Plan(Struct, frozen=True, kw_only=True):
    sources: tuple[Playable | Wanted, ...]
    model: Path | None = None
    error_rate: float | None = None
    overrides: Overrides = Overrides()
    """For streams. A file carries its own."""
    interpolate: bool = False
    speed: float = 1.0
    loop: bool = False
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
    threads: int | None = None


class Listener:
    """Hears what happens in a run. Each method does nothing unless it is overridden."""

    def notice(self, text: str) -> None:
        """Something that the operator should read."""

    def page(self, url: str) -> None:
        """The dashboard can be opened."""

    def opened(self, room: "Room") -> None:
        """A source has been found, and its samples are about to be read."""

    def verdict(self, room: "Room", verdict: Verdict) -> None:
        pass

    def concluded(self, room: "Room", decision: Decision) -> None:
        """A subject's recording is over."""

    def tick(self, rooms: "list[Room]") -> None:
        """Called several times a second."""
