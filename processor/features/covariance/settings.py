"""Options of the band covariance family."""

from processor.features.bands import CLASSIC_BANDS, check_bands
from processor.features.family import Band, Family, FamilySettings, Layout
from processor.features.limits import check_range

SHRINKAGE = 1e-3


class CovarianceSettings(FamilySettings, frozen=True, kw_only=True, tag="covariance"):
    """Features are ``covariance/BAND/FIRST~SECOND``, the upper triangle with its diagonal."""

    bands: tuple[Band, ...] = CLASSIC_BANDS
    shrinkage: float = SHRINKAGE
    """The weight of the identity matrix, once the covariance has a mean variance of 1."""

    def __post_init__(self) -> None:
        check_bands("covariance.bands", self.bands)
        check_range("covariance.shrinkage", self.shrinkage, 1e-9, 0.99)

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.covariance.rolling import CovarianceFamily

        return CovarianceFamily(self, layout, wanted)
