"""How a processor service is set up. Nothing here loads a kernel."""

from msgspec import Struct

from processor.inlet.followed import Followed
from processor.inlet.wanted import Wanted
from processor.monitoring.settings import MonitoringSettings
from processor.spec import Spec
from streamer.source import Overrides


class ProcessorSettings(Struct, frozen=True, kw_only=True):
    spec: Spec | None
    """The model's. None serves no model."""
    feature_names: tuple[str, ...] = ()
    """Those of the model's frames, so that the source can be announced before any kernel has loaded."""
    model_optional: bool = False
    """Monitor a source that the model does not fit, rather than refuse it."""
    monitoring: MonitoringSettings = MonitoringSettings()
    features_wanted: bool = True
    """Compute the source's own features beside a model's. With no model they always are."""
    markers: tuple[str, ...] = ()
    """The names of LSL marker streams to follow."""
    stream: Wanted
    address: str
    overrides: Overrides = Overrides()
    interpolate: bool = False
    lan: bool = False
    wait_s: float | None = None
    """How long to look for the stream. None is for ever."""
    give_up_s: float | None = None
    """A stream that has been silent for this long has ended. None is never."""
    duration_s: float | None = None
    threads: int = 1
    subscribers: int = 0
    """Read no sample until this many have connected."""
    analysis: str | None = None
    """With ``first_index``, ``t_start`` and ``seeks``, carries on an analysis that a crash cut short."""
    first_index: int = 0
    first_features: int = 0
    t_start: float = 0.0
    seeks: int = 0
    followed: Followed | None = None
    """Wait for this stream or its successor, whatever else goes by the name in ``stream``."""
