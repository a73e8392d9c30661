from processor.features.family import Family, Layout
from processor.features.mvar.options import MvarOptions


class MvarSettings(MvarOptions, frozen=True, kw_only=True, tag="mvar"):
    """The mvar family's settings, as the registry offers them. Kernels load only when it is built."""

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.mvar.rolling import MvarFamily

        return MvarFamily(self, layout, wanted)
