from processor.features.family import Family, Layout
from processor.features.multiscale.options import MultiscaleOptions


class MultiscaleSettings(MultiscaleOptions, frozen=True, kw_only=True, tag="multiscale"):
    """The multiscale family's settings, as the registry offers them. Kernels load only when it is built."""

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.multiscale.rolling import MultiscaleFamily

        return MultiscaleFamily(self, layout, wanted)
