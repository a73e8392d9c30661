"""How an intake is set up. Nothing here loads liblsl."""

from msgspec import Struct

from processor.inlet.query import StreamQuery
from streamer.source import Overrides


class IntakeSettings(Struct, frozen=True, kw_only=True):
    """Which streams an intake reads, and for how long."""

    stream: StreamQuery
    overrides: Overrides = Overrides()
    markers: tuple[str, ...] = ()
    """The names of LSL marker streams to follow."""
    record: tuple[str, ...] = ()
    """Those of other streams, which are only kept."""
    lan: bool = False
    wait_s: float | None = None
    """How long to look for the stream. None is for ever."""
    give_up_s: float | None = None
    """A stream that has been silent for this long has ended. None is never."""
    duration_s: float | None = None
    one_source: bool = False
    """Read a single source, and keep its streams as they are sent. Otherwise each replay follows the last."""
    automatic: bool = False
    """Each of a protocol's blocks begins by itself when the last has ended."""
