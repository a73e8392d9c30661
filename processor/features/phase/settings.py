"""The phase family as the registry offers it. Kernels load only when it is built."""

from processor.features.family import Family, Layout
from processor.features.phase.options import PhaseOptions


class PhaseSettings(PhaseOptions, frozen=True, kw_only=True, tag="phase"):
    def build(self, layout: Layout, wanted: frozenset[str] | None = None) -> Family:
        from processor.features.phase.rolling import PhaseFamily

        return PhaseFamily(self, layout, wanted)
