from processor.features.covariance.options import CovarianceOptions
from processor.features.family import Family, Layout


class CovarianceSettings(CovarianceOptions, frozen=True, kw_only=True, tag="covariance"):
    """The covariance family's settings, as the registry offers them. Kernels load only when it is built."""

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.covariance.rolling import CovarianceFamily

        return CovarianceFamily(self, layout, wanted)
