"""The resting family as the registry offers it. Kernels load only when it is built."""

from processor.features.family import Family, Layout
from processor.features.resting.options import RestingOptions


class RestingSettings(RestingOptions, frozen=True, kw_only=True, tag="resting"):
    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.resting.rolling import RestingFamily

        return RestingFamily(self, layout, wanted)
