"""Options of the MVAR family."""

from collections.abc import Sequence
from typing import Literal, Self, TypeAlias, get_args

from msgspec.structs import replace

from processor.features.bands import check_bands
from processor.features.family import Band, FamilySettings
from processor.features.limits import check_distinct, check_range
from processor.features.rank import ROUNDING_SHARE
from streamer.errors import InputError
from streamer.source import Channel

Measure: TypeAlias = Literal["pdc", "gpdc", "dtf", "ddtf"]
Criterion: TypeAlias = Literal["aic", "bic"]

MEASURES: tuple[Measure, ...] = get_args(Measure)
BANDS = (
    Band("delta", 1.0, 4.0),
    Band("theta", 4.0, 8.0),
    Band("alpha", 8.0, 12.0),
    Band("beta", 12.0, 30.0),
    Band("gamma", 30.0, 50.0),
)
RIDGE = 1e-14


class MvarOptions(FamilySettings, frozen=True, kw_only=True):
    """Options of the features ``mvar/MEASURE/BAND/SOURCE>TARGET``, which run from 0 to 1."""

    bands: tuple[Band, ...] = BANDS
    measures: tuple[Measure, ...] = MEASURES
    order: int = 5
    """The number of lags, or with ``select_order`` the most that may be chosen."""
    select_order: Criterion | None = None
    """Choose each window's order by this information criterion."""
    ridge: float = RIDGE
    """White noise assumed on every channel, as a share of the mean channel variance."""
    whiteness_lags: int | None = None
    """Add ``mvar/whiteness``, the p-value of a test that the residuals are white up to this lag."""
    rounding_share: float | None = None
    """Directions under this share of the mean variance, and far below the rest, are not fitted."""
    nominal_edges: bool | None = None
    """Cut bands off at half the nominal rate, so that a rate of 99.999 Hz keeps 50 Hz as 100 does."""

    def __post_init__(self) -> None:
        check_bands("mvar.bands", self.bands)
        check_distinct("mvar.measures", self.measures, len(MEASURES))
        if not set(self.measures) <= set(MEASURES):
            raise InputError(f"mvar.measures must be among {', '.join(MEASURES)}, not {self.measures}.")
        check_range("mvar.order", self.order, 1, 64)
        if self.select_order not in (None, *get_args(Criterion)):
            raise InputError(f'mvar.select_order must be "aic" or "bic", not {self.select_order!r}.')
        check_range("mvar.ridge", self.ridge, 1e-15, 1)
        if self.whiteness_lags is not None:
            check_range("mvar.whiteness_lags", self.whiteness_lags, self.order + 1, 200)
        check_range("mvar.rounding_share", self.rounding_share or 0, 0, 0.01)

    def up_to_date(self, channels: Sequence[Channel]) -> Self:
        share = ROUNDING_SHARE if self.rounding_share is None else self.rounding_share
        return replace(self, rounding_share=share, nominal_edges=self.nominal_edges is not False)
