"""Microstates whose maps are fitted to the signal as it comes."""

import numpy as np

from processor.features.family import Family, FamilySettings, Layout
from processor.features.microstates.rolling import MicrostateFamily
from streamer.errors import InputError
from streamer.source import Floats, Mask, Signal

_FEWEST_CHANNELS = 3


class SelfFittingMicrostates(Family):
    """The microstate family, which is NaN until ``fitting_s`` of usable signal has given it maps."""

    names = MicrostateFamily.names

    def __init__(self, settings: FamilySettings, layout: Layout, fitting_s: float) -> None:
        if len(layout.ch_names) < _FEWEST_CHANNELS:
            raise InputError(f"Its maps need at least {_FEWEST_CHANNELS} channels.")
        self.settings, self._layout, self._wanted = settings, layout, round(fitting_s * layout.sfreq)
        self._usable: list[Signal] = []
        self._window: list[tuple[Signal, Mask]] = []
        self._good = np.ones(len(layout.ch_names), bool)
        self._fitted: Family | None = None

    def learn(self, block: Signal) -> None:
        """Take a usable block, before it is pushed. A bad channel is NaN."""
        if self._fitted:
            return
        self._usable.append(block)
        if sum(piece.shape[1] for piece in self._usable) < self._wanted:
            return
        signal, self._usable = np.hstack(self._usable), []
        try:
            self.settings = self.settings.fitted(self._layout, [signal])
        except InputError:
            return  # The signal had no peaks. The next may.
        self._fitted = self.settings.build(self._layout)
        for place, (earlier, good) in enumerate(self._window):
            self._fitted.keep_only(good)
            self._fitted.push(
                earlier if place else np.ascontiguousarray(earlier[:, -self._layout.first_block :])
            )
        self._window = []

    def keep_only(self, good: Mask) -> None:
        self._good = good

    def push(self, block: Signal) -> None:
        if self._fitted:
            self._fitted.keep_only(self._good)
            self._fitted.push(block)
        else:
            n_kept = self._layout.window // self._layout.hop + 1
            self._window = [*self._window, (block, self._good)][-n_kept:]

    def values(self) -> Floats:
        return self._fitted.values() if self._fitted else np.full(len(self.names), np.nan)

    def sequence(self) -> bytes | None:
        return self._fitted.sequence() if self._fitted else None

    def reset(self) -> None:
        self._window = []
        if self._fitted:
            self._fitted.reset()
