"""The family that gives each window to a lab's function, and checks what comes back."""

import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from processor.features.family import Family, Layout
from processor.features.function import catalogue
from processor.features.function.process import FunctionError
from streamer.errors import InputError
from streamer.source import Floats, Mask, Signal

MOST_QUANTITIES = 1000
SAVED_S = 3.0

_FLOAT32 = np.finfo(np.float32)


class FunctionFamily(Family):
    """A lab's function as a family. A window that the function fails on has NaN.

    Its names come from one call on noise, which its other families of this layout share unless ``afresh``.
    Live, a call has half a hop, and up to 3 s that earlier calls have saved.
    """

    _window: Signal

    def __init__(self, name: str, layout: Layout, *, afresh: bool = False) -> None:
        self._name, self._layout, self._process = name, layout, catalogue.find(name)
        count = len(layout.ch_names)
        # RandomState, since a model's probe needs the same noise from every later NumPy.
        noise = np.random.RandomState(0).normal(0, 20, (count, layout.window))
        with as_input_error(name):
            trial = layout.sfreq, layout.window, *layout.ch_names
            if afresh or (found := self._process.on_noise.get(trial)) is None:
                found = self._process.on_noise[trial] = self._process.call(noise, layout)
            self._shapes = {key: array.shape for key, array in found.items()}
            if not 0 < len(found) <= MOST_QUANTITIES:
                raise FunctionError(f"returned {len(found)} quantities. Return 1 to {MOST_QUANTITIES}")
            self.names = tuple(f"{name}/{key}{at}" for key in found for at in self._places(key))
        self.on_noise = self._flat(found)
        self._defined = [key for key, array in found.items() if np.isfinite(array).any()]
        self.has_answered = False
        """Whether the last call gave the right shape. A ``failure`` then only says why values are NaN."""
        self._allowance_s: float | None = None
        self._good = np.ones(count, bool)
        self.reset()

    def push(self, block: Signal) -> None:
        self._window = np.hstack([self._window, block])[:, -self._layout.window :]

    def keep_only(self, good: Mask) -> None:
        self._good = good

    def keep_pace(self) -> None:
        self._allowance_s = SAVED_S

    def values(self) -> Floats:
        self.failure, self.has_answered, began = None, False, time.monotonic()
        if self._allowance_s is not None:
            share_s = self._layout.hop / self._layout.sfreq / 2
            self._allowance_s = min(self._allowance_s + share_s, max(SAVED_S, share_s))
        try:
            window = np.where(self._good[:, None], self._window, np.nan)
            found = self._process.call(window, self._layout, self._allowance_s)
            if (shapes := {key: array.shape for key, array in found.items()}) != self._shapes:
                raise FunctionError(f"returned the wrong shape: {shapes}, where it first gave {self._shapes}")
            self.has_answered = True
            return self._storable(found)
        except FunctionError as error:
            hint = "" if self._good.all() else ". The row of a bad channel was NaN"
            self.failure = f"The family {self._name} {error}{hint}."
            return np.full(len(self.names), np.nan)
        finally:
            if self._allowance_s is not None:
                self._allowance_s -= time.monotonic() - began

    def reset(self) -> None:
        self._window = np.empty((len(self._layout.ch_names), 0))

    def _places(self, key: str) -> list[str]:
        channels, shape = self._layout.ch_names, self._shapes[key]
        if not re.fullmatch(r"[\w.+-]{1,60}", key):
            raise FunctionError(f"returned the key {key!r:.70}. Use only letters, digits and _ . + -")
        if shape == (len(channels),):
            return [f"/{name}" for name in channels]
        if shape == (len(channels),) * 2:
            return [f"/{first}>{second}" for first in channels for second in channels]
        if shape:
            raise FunctionError(
                f"returned the wrong shape, {shape}, for {len(channels)} channels. Return a number, one for "
                "each channel, a (channels, channels) matrix, or a dict of those"
            )
        return [""]

    def _storable(self, found: dict[str, Floats]) -> Floats:
        """Return the values that float32 can hold, and note in ``failure`` why any are missing."""
        values = self._flat(found)
        # A value that is tiny on noise too is on the wrong scale. Any other may round to 0.
        lost = (np.abs(values) > _FLOAT32.max) | (_is_tiny(values) & _is_tiny(self.on_noise))
        blank = [key for key in self._defined if np.isnan(found[key]).all()]
        if lost.any():
            self.failure = (
                f"The family {self._name} gave a value that float32 cannot hold: {values[lost][0]:.3g} for "
                f"{self.names[lost.argmax()]}. It is NaN instead. Scale it, or return its logarithm."
            )
        elif blank and self._good.any() and not self._good.all():
            self.failure = (
                f"The family {self._name} gave only NaN while a channel was bad: {self._name}/{blank[0]}. "
                "The row of a bad channel is NaN, so combine channels with np.nanmean or similar."
            )
        return np.where(lost, np.nan, values)

    def _flat(self, found: dict[str, Floats]) -> Floats:
        values = np.concatenate([found[key].ravel() for key in self._shapes])
        return np.where(np.isfinite(values), values, np.nan)


def _is_tiny(values: Floats) -> Mask:
    return np.asarray((values != 0) & (np.abs(values) < _FLOAT32.smallest_subnormal))


@contextmanager
def as_input_error(name: str) -> Iterator[None]:
    """Turn a function's fault into an error that names its family."""
    try:
        yield
    except FunctionError as error:
        raise InputError(f"The family {name} {error}.") from None
