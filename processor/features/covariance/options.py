"""Options of the band covariance family."""

from processor.features.bands import CLASSIC_BANDS, check_bands
from processor.features.family import Band, FamilySettings
from processor.features.limits import check_range

SHRINKAGE = 1e-3


class CovarianceOptions(FamilySettings, frozen=True, kw_only=True):
    """Options of ``covariance/BAND/FIRST~SECOND``, the upper triangle with its diagonal."""

    bands: tuple[Band, ...] = CLASSIC_BANDS
    shrinkage: float = SHRINKAGE
    """The weight of the identity matrix, once the covariance has a mean variance of 1."""

    def __post_init__(self) -> None:
        check_bands("covariance.bands", self.bands)
        check_range("covariance.shrinkage", self.shrinkage, 1e-9, 0.99)
