"""What a cohort's equipment was like, by the amplitude that it gave."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import Self

from msgspec import Struct

from classifier.decision.constants import FEW_RECORDINGS_MARGIN, LEVEL_MARGIN, LONE_LEVEL_FROM


class Equipment(Struct, frozen=True, forbid_unknown_fields=True):
    """The usual level of each of a lab's recordings, in microvolts and in rising order.

    >>> lab = Equipment.of([10.0, 8.0, 14.0, None, 12.0])
    >>> [lab.gave(level_uv) for level_uv in (2.0, 3.0, 45.0, 250.0)]
    [False, True, True, False]
    """

    levels_uv: tuple[float, ...]

    def __post_init__(self) -> None:
        if min(self.levels_uv, default=0) <= 0 or list(self.levels_uv) != sorted(self.levels_uv):
            raise ValueError("the equipment's levels must be positive, and in order")

    @classmethod
    def of(cls, levels_uv: Iterable[float | None]) -> Self | None:
        """Return the equipment that gave these levels, or None if no level is known."""
        known = sorted(float(f"{level:.3g}") for level in levels_uv if level and math.isfinite(level))
        return cls(tuple(known)) if known else None

    def gave(self, level_uv: float) -> bool:
        """Tell whether people's natural spread explains a level. A cohort may have had several amplifiers."""
        levels = self.levels_uv
        margin = LEVEL_MARGIN + FEW_RECORDINGS_MARGIN / len(levels)
        near = bisect_right(levels, level_uv * margin) - bisect_left(levels, level_uv / margin)
        return near > (len(levels) >= LONE_LEVEL_FROM)

    def contrast(self, level_uv: float) -> str:
        """Say how a source differs."""
        low, high, own = (
            f"{float(f'{uv:.2g}'):g}" for uv in (self.levels_uv[0], self.levels_uv[-1], level_uv)
        )
        return (
            "This subject has signal from other equipment than the model was trained on: its amplitude is "
            f"about {own} µV, and that of the model's recordings {low} to {high}."
        )
