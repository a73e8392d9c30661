"""The interface that every feature family implements."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np
from msgspec import Struct

from streamer.source import Channel, Floats, Mask, Signal

MIN_WINDOW_S = 5.0
MAX_WINDOW_S = 60.0


class Band(Struct, frozen=True, forbid_unknown_fields=True):
    """A named frequency band."""

    name: str
    low_hz: float
    high_hz: float


class Layout(Struct, frozen=True, kw_only=True):
    """The shape of the signal that a family is given. ``window`` and ``hop`` count samples."""

    ch_names: tuple[str, ...]
    sfreq: float
    window: int
    hop: int

    @property
    def first_block(self) -> int:
        """Length of the first block after a reset, chosen so that some later block ends the first window."""
        return self.window % self.hop or self.hop

    def windows_in(self, duration_s: float) -> int:
        """Return how many windows end within so much unbroken signal."""
        return max((int(duration_s * self.sfreq + 1e-3) - self.window) // self.hop + 1, 0)


class Family(ABC):
    """Computes named features over the last ``layout.window`` samples of a continuous signal.

    After a reset the first block holds ``layout.first_block`` samples and each later one ``layout.hop``,
    so that work done on a block can serve every window that contains it.
    """

    names: tuple[str, ...]
    """Such as ``ste/theta/C3>T3``. The first part is the family's name."""
    failure: str | None = None
    """Why :meth:`values` last gave NaN throughout. Only a lab's own function can fail."""

    @abstractmethod
    def push(self, block: Signal) -> None:
        """Take the next block: C-contiguous, finite, and not to be changed."""

    @abstractmethod
    def values(self) -> Floats:
        """Return a new array of finite values for ``names``. A whole window has been pushed by then."""

    @abstractmethod
    def reset(self) -> None:
        """Forget the signal so far, as after a gap."""

    def keep_only(self, good: Mask) -> None:  # noqa: B027
        """Learn, before a block, which channels are good throughout the window that it ends.

        The others hold zeros where they were bad. They must move no feature but their own, which is dropped.
        A model's families are never told, since a bad channel spoils its window.
        """

    def allow_missing(self) -> None:  # noqa: B027
        """Learn that no model reads the values, so that what the signal lacks, such as a peak, may be NaN."""

    def keep_pace(self) -> None:  # noqa: B027
        """Learn that the signal is live, so that a value should be left out rather than delay the others."""

    def sequence(self) -> bytes | None:
        """Return a state per sample of the window's last hop, for a family that segments time."""
        return None

    def parts(self) -> Sequence["Family"]:
        """Return pieces that share no state, and so can run side by side. Together they have its names."""
        return (self,)


class JoinedFamily(Family):
    """A family made of independent parts, such as one for each band."""

    def __init__(self, parts: Sequence[Family]) -> None:
        self._parts = tuple(parts)
        self.names = tuple(name for part in parts for name in part.names)

    def push(self, block: Signal) -> None:
        for part in self._parts:
            part.push(block)

    def keep_only(self, good: Mask) -> None:
        for part in self._parts:
            part.keep_only(good)

    def values(self) -> Floats:
        return np.concatenate([np.empty(0), *(part.values() for part in self._parts)])

    def reset(self) -> None:
        for part in self._parts:
            part.reset()

    def parts(self) -> Sequence[Family]:
        return self._parts


class FamilySettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="family"):
    """A family's options, as recipes and model files hold them. The subclass's tag is the family's name.

    A settings module imports no kernel until :meth:`build`, so reading a model file does not load numba.
    """

    @property
    def name(self) -> str:
        return str(self.__struct_config__.tag)

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        """Return the family. It may leave out features that are not ``wanted``; None wants them all.

        Raises InputError for a layout that these settings cannot serve.
        """
        raise NotImplementedError

    def up_to_date(self, channels: Sequence[Channel]) -> Self:
        """Return these settings for a new analysis of ``channels``.

        An option that is None does what was done before it existed, as stored models need. This fills it in.
        """
        return self

    def for_model(self, layout: Layout) -> Self:
        """Return these settings as a model file should hold them."""
        return self

    def code_version(self) -> str:
        """Return a hash of the code that computes the family, if that is not eegwatch's."""
        return ""

    @property
    def needs_fit(self) -> bool:
        """Whether :meth:`fit` must see training signal before :meth:`build` can work."""
        return False

    def summarise(self, layout: Layout, signal: Signal) -> Floats:
        """Reduce one preprocessed recording to what :meth:`fit` needs of it. A bad channel is NaN."""
        raise NotImplementedError

    def fit(self, layout: Layout, summaries: Sequence[Floats], seed: int = 0) -> Self:
        """Return these settings with their learnt part filled in."""
        raise NotImplementedError

    def fitted(self, layout: Layout, signals: Iterable[Signal]) -> Self:
        """Return these settings fitted to some preprocessed signals, if they need that."""
        summaries = (self.summarise(layout, each) for each in signals)
        return self.fit(layout, list(summaries)) if self.needs_fit else self
