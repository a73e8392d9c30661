"""The regions of the scalp, and the channels that lie in each."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Self

import numpy as np
from msgspec.structs import replace

from processor.features.bands import check_bands
from processor.features.family import Band, FamilySettings
from processor.features.names import REGIONS, WHOLE_SCALP
from streamer.errors import InputError
from streamer.montage.positions import SITES, position
from streamer.source import Channel, Mask, Place

BANDS = (
    Band("delta", 1.0, 4.0),
    Band("theta", 4.0, 8.0),
    Band("alpha", 8.0, 13.0),
    Band("beta", 13.0, 30.0),
    # A 2 s segment spreads mains hum to the bins beside 50 Hz.
    Band("gamma", 30.0, 45.0),
)

# The first that matches counts. P7 and P8 are the newer names of T5 and T6.
_SITES_OF = {
    "temporal": r"(F?F?T|TT?P|TPP).*|P(7|8|9|10)h?",
    "central": r"(FC|C).*",
    "frontal": r"(AF|F).*",
    "occipital": r"(PO|O|I).*",
    "parietal": r"P.*",
}


class RegionalOptions(FamilySettings, frozen=True, kw_only=True):
    """The options that the families of bands and regions share."""

    bands: tuple[Band, ...] = BANDS
    positions: tuple[tuple[str, Place], ...] | None = None
    """Where the source puts channels that are not named after sites. This gives them their regions."""

    def __post_init__(self) -> None:
        check_bands(f"{self.name}.bands", self.bands)
        if not all(math.isfinite(value) for _, place in self.positions or () for value in place):
            raise InputError(f"{self.name}.positions must give three finite numbers for each channel.")

    def up_to_date(self, channels: Sequence[Channel]) -> Self:
        stated = tuple((channel.name, channel.position) for channel in channels if channel.position)
        return replace(self, positions=self.positions or stated or None)

    def regions(self, ch_names: Sequence[str]) -> dict[str, Mask]:
        """Return the channels of each region that has any. The last is the whole scalp."""
        places = dict(self.positions or ())
        found = [region_of(name, places.get(name)) for name in ch_names]
        members = {region: np.array([region in (each, WHOLE_SCALP) for each in found]) for region in REGIONS}
        return {region: rows for region, rows in members.items() if rows.any() and region not in ch_names}


def region_of(name: str, place: Place | None = None) -> str | None:
    """Return the region of a site or, for any other name, that of the site nearest to ``place``.

    >>> [region_of(name) for name in ("Fp1", "FC3", "T5", "Pz", "PO7", "A1", "E75")]
    ['frontal', 'central', 'temporal', 'parietal', 'occipital', None, None]
    >>> region_of("E75", (0, -0.95, 0.3))
    'occipital'
    """
    if name in SITES:
        return next((region for region, sites in _SITES_OF.items() if re.fullmatch(sites, name)), None)
    return region_of(_nearest_site(place)) if place else None


@cache
def _nearest_site(place: Place) -> str:
    return min(sorted(SITES), key=lambda site: math.dist(position(site) or (), place))
