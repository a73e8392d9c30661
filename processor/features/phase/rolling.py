"""Coherence and phase synchrony over a rolling window."""

from itertools import combinations_with_replacement

import numpy as np

from processor.features.bands import below_nyquist
from processor.features.family import Family, Layout
from processor.features.limits import check_memory
from processor.features.multiscale.segments import SegmentMean
from processor.features.names import WHOLE_SCALP
from processor.features.phase.options import MEASURES, PhaseOptions
from processor.features.phase.synchrony import SegmentFourier
from streamer.source import Floats, Mask, Signal


class PhaseFamily(Family):
    """Each pair's coherence and synchrony, over the window's segments. An unwanted pair is not computed."""

    def __init__(self, settings: PhaseOptions, layout: Layout, wanted: frozenset[str] | None) -> None:
        bands, channels = below_nyquist("phase.bands", settings.bands, layout.sfreq), layout.ch_names
        self._fourier = fourier = SegmentFourier(layout.sfreq, bands)
        self._measures = [MEASURES.index(measure) for measure in settings.measures]
        quantities = [f"phase/{measure}/{band.name}" for measure in settings.measures for band in bands]
        first, second = np.triu_indices(len(channels), 1)
        n_features = len(quantities) * len(first) * (settings.between == "channels")
        check_memory("phase", SegmentMean.n_bytes(layout, 4 * fourier.n_bins), n_features)
        self._segments = SegmentMean(fourier, layout, fourier.length, fourier.length - fourier.length // 2)
        self._groups: Mask | None = None
        if settings.between == "regions":
            regions = settings.regions(channels)
            groups = {
                f"{a}~{b}": (regions[a][first] & regions[b][second])
                | (regions[b][first] & regions[a][second])
                for a, b in combinations_with_replacement(regions, 2)
                if a == b or WHOLE_SCALP not in (a, b)
            }
            places = [place for place, pairs in groups.items() if pairs.any()]
            self._groups = np.array([groups[place] for place in places], bool).reshape(
                len(places), len(first)
            )
        else:
            places = [f"{channels[i]}~{channels[j]}" for i, j in zip(first, second, strict=True)]
            if wanted is not None:
                used = np.flatnonzero([any(f"{q}/{place}" in wanted for q in quantities) for place in places])
                first, second, places = first[used], second[used], [places[pair] for pair in used]
        self._first, self._second = first, second
        self._good = np.ones(len(channels), bool)
        self.names = tuple(f"{quantity}/{place}" for quantity in quantities for place in places)

    def push(self, block: Signal) -> None:
        self._segments.push(block)

    def keep_only(self, good: Mask) -> None:
        self._good = good

    def values(self) -> Floats:
        found = self._fourier.measures(self._segments.each(), self._first, self._second)[self._measures]
        if self._groups is not None:
            groups = self._groups & self._good[self._first] & self._good[self._second]
            found = found @ groups.T / np.where(groups.any(axis=1), groups.sum(axis=1), np.nan)
        return found.ravel()

    def reset(self) -> None:
        self._segments.reset()
