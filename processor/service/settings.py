"""How a processor service is set up. Nothing here loads a kernel."""

from msgspec import Struct

from processor.monitoring.settings import MonitoringSettings
from processor.spec import Spec
from streamer.annotations import Moment
from streamer.protocol import ProtocolBlock


class ProcessorSettings(Struct, frozen=True, kw_only=True):
    """The model, the features and the address of one processor service."""

    spec: Spec | None
    """The model's. None serves no model."""
    feature_names: tuple[str, ...] = ()
    """Those of the model's frames, so that the source can be announced before any kernel has loaded."""
    model_optional: bool = False
    """Monitor a source that the model does not fit, rather than refuse it."""
    monitoring: MonitoringSettings = MonitoringSettings()
    features_wanted: bool = True
    """Compute the source's own features beside a model's. With no model they always are."""
    feedback: tuple[str, ...] = ()
    """Each is ``BAND:CHANNELS``, as ``--feedback`` takes it."""
    protocol: tuple[ProtocolBlock, ...] = ()
    address: str = ""
    interpolate: bool = False
    lan: bool = False
    threads: int = 1
    subscribers: int = 0
    """Analyse nothing until this many have connected."""
    analysis: str | None = None
    resumed: Moment | None = None
    """With ``first_index`` and ``first_features``, where an analysis goes on that a crash cut short."""
    first_index: int = 0
    first_features: int = 0
