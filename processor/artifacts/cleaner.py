"""The interface that every method of artifact removal implements."""

from abc import ABC, abstractmethod

from msgspec import Struct

from streamer.source import Signal


class Cleaner(ABC):
    """Removes artifacts from a continuous signal, looking a bounded way ahead.

    Output sample n is the cleaned input sample n. It is released late, never shifted, and does not
    depend on how the input was cut into blocks.
    """

    delay: int
    """The most samples by which output trails input, once any calibration is over."""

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

    def build(self, ch_names: tuple[str, ...], sfreq: float) -> Cleaner:
        raise NotImplementedError
