"""Options of the microstate family, and its fitted maps."""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from processor.features.bands import check_edges
from processor.features.family import Family, FamilySettings, Layout
from processor.features.limits import check_range
from streamer.errors import InputError
from streamer.source import MAX_CHANNELS, Signal

STATES = "ABCD"


class MicrostateSettings(FamilySettings, frozen=True, kw_only=True, tag="microstates"):
    """Features are ``microstates/QUANTITY/A`` and ``microstates/transition/A>B``."""

    low_hz: float = 2.0
    high_hz: float = 20.0
    gain_free: bool = False
    """Give each state's mean GFP as a multiple of the window's, in place of microvolts."""
    restarts: int = 20
    peaks_per_recording: int = 500
    """Fitting takes at most this many GFP peaks from a recording, evenly spread."""
    maps: tuple[tuple[float, ...], ...] | None = None
    """A row for each of A to D and a column for each channel. Training fills them in."""
    explained_variance: float | None = None
    """The share of the training peaks' variance that the maps explain. Training fills it in."""

    def __post_init__(self) -> None:
        check_edges("The band of microstates", self.low_hz, self.high_hz)
        check_range("microstates.restarts", self.restarts, 1, 1000)
        check_range("microstates.peaks_per_recording", self.peaks_per_recording, 10, 100_000)
        if self.explained_variance is not None:
            check_range("microstates.explained_variance", self.explained_variance, 0, 1)
        if self.maps is not None and not (
            len(self.maps) == len(STATES)
            and all(1 <= len(row) == len(self.maps[0]) <= MAX_CHANNELS for row in self.maps)
            and all(math.isfinite(value) for row in self.maps for value in row)
        ):
            raise InputError("microstates.maps must be 4 rows, each with a finite number for every channel.")

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.microstates.rolling import MicrostateFamily

        return MicrostateFamily(self, layout)

    @property
    def needs_fit(self) -> bool:
        return self.maps is None

    def summarise(self, layout: Layout, signal: Signal) -> NDArray[np.float64]:
        """Return topographies at GFP peaks, (peaks, channels), scaled so that recordings weigh alike."""
        from processor.features.microstates.maps import sample_peaks
        from processor.features.microstates.rolling import band_filter

        return sample_peaks(band_filter(self, layout.sfreq)(signal), self.peaks_per_recording)

    def fit(self, layout: Layout, summaries: Sequence[NDArray[np.float64]], seed: int = 0) -> Self:
        from processor.features.microstates.maps import explained_variance, fit_maps
        from processor.features.microstates.naming import name_maps

        peaks = np.concatenate([np.empty((0, len(layout.ch_names))), *summaries]).T
        maps = name_maps(fit_maps(peaks, restarts=self.restarts, seed=seed), layout.ch_names)
        # Rounding keeps the last bits of one machine's BLAS out of the model file and its hash.
        return replace(
            self,
            maps=tuple(map(tuple, maps.round(8).tolist())),
            explained_variance=round(explained_variance(peaks, maps), 6),
        )
