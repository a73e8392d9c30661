from processor.features.family import Family, Layout
from processor.features.ste.options import SteOptions


class SteSettings(SteOptions, frozen=True, kw_only=True, tag="ste"):
    """The ste family's settings, as the registry offers them. Kernels load only when it is built."""

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.ste.rolling import ste_family

        return ste_family(self, layout, wanted)
