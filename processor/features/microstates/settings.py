from collections.abc import Sequence
from typing import Self

import numpy as np
from msgspec.structs import replace

from processor.features.family import Family, Layout
from processor.features.microstates.options import STATES, MicrostateOptions
from streamer.source import Floats, Signal


class MicrostateSettings(MicrostateOptions, frozen=True, kw_only=True, tag="microstates"):
    """The microstates family's settings, as the registry offers them. Kernels load only when it is built."""

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.microstates.rolling import MicrostateFamily

        return MicrostateFamily(self, layout)

    @property
    def needs_fit(self) -> bool:
        return self.maps is None

    def summarise(self, layout: Layout, signal: Signal) -> Floats:
        """Return topographies at GFP peaks, (peaks, channels), scaled so that recordings weigh alike."""
        from processor.features.microstates.maps import sample_peaks
        from processor.features.microstates.rolling import band_filter

        filtered = band_filter(self, layout.sfreq)(np.nan_to_num(signal))
        filtered[np.isnan(signal)] = np.nan
        return sample_peaks(filtered, self.peaks_per_recording)

    def fit(self, layout: Layout, summaries: Sequence[Floats], seed: int = 0) -> Self:
        from processor.features.microstates.incomplete import fit_known
        from processor.features.microstates.naming import name_maps

        peaks = np.concatenate([np.empty((0, len(layout.ch_names))), *summaries]).T
        maps, explained = fit_known(peaks, len(STATES), self.restarts, seed)
        fitted = np.flatnonzero(maps.any(axis=0))
        ch_names = [layout.ch_names[column] for column in fitted]
        maps[:, fitted] = name_maps(maps[:, fitted], ch_names, dict(self.positions or ()))
        # Rounding keeps the last bits of one machine's BLAS out of the model file and its hash.
        return replace(
            self, maps=tuple(map(tuple, maps.round(8).tolist())), explained_variance=round(explained, 6)
        )
