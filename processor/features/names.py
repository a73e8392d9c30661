"""The parts of a feature's name, such as ``mvar/gpdc/alpha/O1>O2``."""

from typing import NamedTuple

WHOLE_SCALP = "global"
REGIONS = "frontal", "central", "temporal", "parietal", "occipital", WHOLE_SCALP


class FeatureName(NamedTuple):
    """What a feature measures, and where: a channel, a region, a pair, a microstate or nowhere."""

    quantity: str
    place: str

    @property
    def family(self) -> str:
        return self.quantity.partition("/")[0]

    @property
    def ends(self) -> tuple[str, ...]:
        """The place, or the two ends of a pair."""
        return tuple(self.place.split(">" if self.directed else "~", 1)) if self.place else ()

    @property
    def directed(self) -> bool:
        return ">" in self.place

    @property
    def channels(self) -> tuple[str, ...]:
        """The channels that it is of. A microstate's letter is none, nor is a region."""
        return () if self.family == "microstates" or self.is_regional else self.ends

    @property
    def is_regional(self) -> bool:
        return self.family in ("resting", "phase") and all(end in REGIONS for end in self.ends)


def split(name: str) -> FeatureName:
    """Return a feature's quantity and place.

    >>> split("ste/theta/C3>T3").channels, split("mvar/order")
    (('C3', 'T3'), FeatureName(quantity='mvar/order', place=''))
    """
    parts = name.split("/", 3 if name.startswith(("mvar/", "phase/")) else 2)
    return FeatureName("/".join(parts[:-1]), parts[-1]) if len(parts) > 2 else FeatureName(name, "")


def family_of(name: str) -> str:
    return name.partition("/")[0]
