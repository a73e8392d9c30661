"""Options of the microstate family, and its fitted maps."""

import math
from collections.abc import Sequence
from typing import Self

from msgspec.structs import replace

from processor.features.bands import check_edges
from processor.features.family import FamilySettings
from processor.features.limits import check_range
from streamer.errors import InputError
from streamer.source import MAX_CHANNELS, Channel, Place

STATES = "ABCD"


class MicrostateOptions(FamilySettings, frozen=True, kw_only=True):
    """Options of the features ``microstates/QUANTITY/A`` and ``microstates/transition/A>B``."""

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
    positions: tuple[tuple[str, Place], ...] | None = None
    """Where the source puts channels that are not named after sites. Maps are named by these too."""
    min_duration_s: float | None = None
    """The samples of a shorter run go to the runs beside it. None leaves the labels as they are."""

    def __post_init__(self) -> None:
        check_edges("The band of microstates", self.low_hz, self.high_hz)
        check_range("microstates.restarts", self.restarts, 1, 1000)
        check_range("microstates.peaks_per_recording", self.peaks_per_recording, 10, 100_000)
        if self.min_duration_s is not None:
            check_range("microstates.min_duration_s", self.min_duration_s, 0, 0.5)
        if self.explained_variance is not None:
            check_range("microstates.explained_variance", self.explained_variance, 0, 1)
        if self.maps is not None and not (
            len(self.maps) == len(STATES)
            and all(1 <= len(row) == len(self.maps[0]) <= MAX_CHANNELS for row in self.maps)
            and all(math.isfinite(value) for row in self.maps for value in row)
        ):
            raise InputError("microstates.maps must be 4 rows, each with a finite number for every channel.")
        if not all(math.isfinite(value) for _, place in self.positions or () for value in place):
            raise InputError("microstates.positions must give three finite numbers for each channel.")

    def up_to_date(self, channels: Sequence[Channel]) -> Self:
        stated = tuple((channel.name, channel.position) for channel in channels if channel.position)
        return replace(self, positions=self.positions or stated or None)
