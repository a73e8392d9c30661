"""The interface that every method of artifact removal implements."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

from msgspec import Struct

from streamer.source import Channel, Signal


class RemovedComponent(Struct, frozen=True):
    """A component that is taken out: why, its microvolts RMS at each channel, and its spectrum from 0 Hz."""

    reason: str
    pattern_uv: list[float]
    step_hz: float
    density: list[float]


class Cleaner(ABC):
    """Removes artifacts from a continuous signal, looking a bounded way ahead.

    Output sample n is the cleaned input sample n. It is released late, never shifted, and does not
    depend on how the input was cut into blocks.
    """

    delay: int
    """The most samples by which output trails input, once any calibration is over."""
    removed: tuple[RemovedComponent, ...] = ()
    """The components that are being taken out, for a method that has any."""

    @abstractmethod
    def __call__(self, block: Signal) -> Signal:
        """Take the next samples and return those that are now final, which may be none."""

    @abstractmethod
    def needed(self, n_out: int) -> int:
        """Return how many samples must go in, since the last flush, for ``n_out`` to have come out."""

    @abstractmethod
    def flush(self) -> Signal:
        """End a continuous stretch: return the samples still held, and be ready for the next stretch."""


class CleanerSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="method"):
    """A method's options, as recipes and model files hold them. Imports no kernel until :meth:`build`."""

    @property
    def method(self) -> str:
        return str(self.__struct_config__.tag)

    def build(self, channels: Sequence[Channel], sfreq: float) -> Cleaner:
        raise NotImplementedError
