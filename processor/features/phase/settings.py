from processor.features.family import Family, Layout
from processor.features.phase.options import PhaseOptions


class PhaseSettings(PhaseOptions, frozen=True, kw_only=True, tag="phase"):
    """The phase family's settings, as the registry offers them. Kernels load only when it is built."""

    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.phase.rolling import PhaseFamily

        return PhaseFamily(self, layout, wanted)
