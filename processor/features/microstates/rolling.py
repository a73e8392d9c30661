"""Microstate parameters over a rolling window."""

import numpy as np

from processor.dsp.filters import CausalFilter, butterworth
from processor.features.bands import below_nyquist
from processor.features.family import Band, Family, Layout
from processor.features.history import SampleHistory
from processor.features.lagged import SILENT
from processor.features.microstates.backfit import STATE, describe, track
from processor.features.microstates.maps import unit_maps
from processor.features.microstates.options import STATES, MicrostateOptions
from streamer.errors import InputError
from streamer.source import Floats, Mask, Signal

_QUANTITIES = ("occurrence", "duration", "coverage", "mean_gfp", "correlation")
_CHANGES = ~np.eye(len(STATES), dtype=bool)


def band_filter(settings: MicrostateOptions, sfreq: float) -> CausalFilter:
    """Return the filter that both fitting and back-fitting see the signal through."""
    (band,) = below_nyquist("microstates", (Band("microstates", settings.low_hz, settings.high_hz),), sfreq)
    return CausalFilter(butterworth(band.low_hz, band.high_hz, sfreq))


class MicrostateFamily(Family):
    """Labels each sample once, and describes the labels in the window.

    With a minimum duration a label depends on its neighbours, so each window is labelled whole.
    """

    names = (
        *(f"microstates/{quantity}/{state}" for quantity in _QUANTITIES for state in STATES),
        *(f"microstates/transition/{a}>{b}" for a in STATES for b in STATES if a != b),
    )

    def __init__(self, settings: MicrostateOptions, layout: Layout) -> None:
        if settings.maps is None:
            raise InputError(
                "microstates.maps is not set. Train a model, which fits them, or give four maps."
            )
        if len(settings.maps[0]) != len(layout.ch_names):
            raise InputError(
                f"microstates.maps has {len(settings.maps[0])} columns for {len(layout.ch_names)} channels. "
                "Remove it, so that maps are fitted on these channels."
            )
        self._all_maps, self._maps = np.array(settings.maps), unit_maps(settings.maps)
        self._rows: Mask | slice = slice(None)
        self._gain_free = settings.gain_free
        self._layout = layout
        self._filter = band_filter(settings, layout.sfreq)
        self._shortest = (settings.min_duration_s or 0.0) * layout.sfreq
        self._history = SampleHistory(layout.window, len(layout.ch_names) if self._shortest else 3)
        self._smoothed: Floats | None = None

    def keep_only(self, good: Mask) -> None:
        # A channel that was bad while the maps were fitted is 0 in them all.
        rows = good & self._all_maps.any(axis=0)
        self._rows = rows if rows.any() else slice(None)
        self._maps = unit_maps(self._all_maps[:, self._rows])

    def push(self, block: Signal) -> None:
        filtered, self._smoothed = self._filter(block)[:, -self._layout.window :], None
        self._history.append(filtered.T if self._shortest else track(filtered[self._rows], self._maps))

    def values(self) -> Floats:
        found = describe(self._track(), len(STATES), self._layout.sfreq)
        gfp = found.mean_gfp
        if self._gain_free:
            gfp = gfp / max(float(gfp @ found.coverage), SILENT)
        per_state = found.occurrence, found.duration, found.coverage, gfp, found.correlation
        return np.concatenate([*per_state, found.transition[_CHANGES]])

    def sequence(self) -> bytes:
        """Return 0 to 3, for A to D, for each sample of the last hop that lies in the window."""
        return self._track()[-self._layout.hop :, STATE].astype(np.uint8).tobytes()

    def reset(self) -> None:
        self._filter.reset()
        self._history.reset()

    def _track(self) -> Floats:
        rows = self._history.between(self._history.end - self._layout.window, self._history.end)
        if not self._shortest:
            return rows
        if self._smoothed is None:
            self._smoothed = track(rows.T[self._rows], self._maps, self._shortest)
        return self._smoothed
