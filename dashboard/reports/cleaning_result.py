"""What ``eegwatch clean`` did to one recording, as its table and its report tell it."""

from msgspec import Struct


class BadChannel(Struct, frozen=True):
    """A channel that cleaning found bad, and why."""

    name: str
    reason: str
    interpolated: bool


class RemovedComponent(Struct, frozen=True):
    """An independent component that cleaning removed, and why."""

    number: int
    kind: str
    reason: str


class CleanedRecording(Struct, frozen=True, kw_only=True):
    """The result for one recording. One that could not be read has only ``source`` and a warning."""

    source: str
    file: str = ""
    """The FIF's name."""
    simulated: bool = False
    sfreq: float | None = None
    n_channels: int | None = None
    duration_s: float | None = None
    """Gaps do not count."""
    clean_s: float | None = None
    blinks: int | None = None
    """None where no channel could show them."""
    bad_channels: tuple[BadChannel, ...] = ()
    n_components: int = 0
    removed: tuple[RemovedComponent, ...] = ()
    bad_s: dict[str, float] = {}
    """The seconds under each kind of bad annotation. Kinds may overlap."""
    mains_hz: tuple[float, ...] = ()
    alpha_kept: float | None = None
    """The share of the power at 8-13 Hz that the removal of components left, at the back of the head."""
    warnings: tuple[str, ...] = ()
    """Why the result may not be usable."""
    notes: tuple[str, ...] = ()
    """What the reader remarked on, and what was not carried over."""
    figures: tuple[str, ...] = ()
    """Before and after, and then the removed components if there are any. Each is an image's ``src``."""
