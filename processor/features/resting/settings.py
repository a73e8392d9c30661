from processor.features.family import Family, Layout
from processor.features.resting.options import RestingOptions


class RestingSettings(RestingOptions, frozen=True, kw_only=True, tag="resting"):
    """The resting family's settings, as the registry offers them. Kernels load only when it is built."""

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.resting.rolling import RestingFamily

        return RestingFamily(self, layout, wanted)
