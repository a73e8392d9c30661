"""Options of the STE family."""

from typing import Literal, TypeAlias

from processor.features.bands import CLASSIC_BANDS, check_bands
from processor.features.family import Band, FamilySettings
from processor.features.limits import check_distinct, check_range
from streamer.errors import InputError

Step: TypeAlias = int | Literal["delay", "lag"]

DELAYS = tuple(range(1, 30, 2))
MAX_LAG = 50
_MAX_SAMPLES = 1000


class SteOptions(FamilySettings, frozen=True, kw_only=True):
    """Options of the features ``ste/BAND/SOURCE>TARGET``, which are in bits."""

    bands: tuple[Band, ...] = CLASSIC_BANDS
    delays: tuple[int, ...] = DELAYS
    """Spacings of a pattern's three samples. A feature is the maximum over them."""
    step: Step = "delay"
    """How far ahead the target is predicted: a number of samples, the delay, or the pair's lag."""
    max_lag: int = MAX_LAG
    """The longest cross-correlation lag that ``step = "lag"`` considers, in samples."""
    segment_s: float = 10.0
    """A longer window is the mean of segments of this length."""

    def __post_init__(self) -> None:
        check_bands("ste.bands", self.bands)
        check_distinct("ste.delays", self.delays, 64)
        for delay in self.delays:
            check_range("ste.delays", delay, 1, _MAX_SAMPLES)
        if isinstance(self.step, int):
            check_range("ste.step", self.step, 1, _MAX_SAMPLES)
        elif self.step not in ("delay", "lag"):
            raise InputError(f'ste.step must be a number of samples, "delay" or "lag", not {self.step!r}.')
        check_range("ste.max_lag", self.max_lag, 1, _MAX_SAMPLES)
        check_range("ste.segment_s", self.segment_s, 1, 60)
