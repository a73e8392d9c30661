"""What the decision rule is fitted to."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from classifier.decision.log_odds import FeatureRows
from streamer.source import Floats


class ScoredSubject(Struct, frozen=True, kw_only=True, eq=False):
    """One subject's windows with the members' probabilities. Each recording has its own times."""

    positive: bool
    t_end: Floats
    quality: Floats
    """0 for a window that is unusable. Its features and probabilities are then ignored."""
    features: FeatureRows
    """(windows, features), as frames hold them."""
    members: Floats
    """(windows, members): probabilities of the positive class, from members that never saw this subject."""
    starts: tuple[int, ...] = (0,)
    """The first window of each recording, counting unusable windows too."""

    def usable(self) -> "ScoredSubject":
        """Return the subject without unusable windows, and without recordings that have no others."""
        keep = self.quality > 0
        if keep.all():
            return self
        starts = {int(keep[:start].sum()) for start in self.starts if keep[start:].any()}
        return self._take(keep, tuple(sorted(starts)))

    def recordings(self) -> list["ScoredSubject"]:
        ends = (*self.starts[1:], None)
        return [self._take(slice(start, end), (0,)) for start, end in zip(self.starts, ends, strict=True)]

    def _take(self, windows: slice | NDArray[np.bool_], starts: tuple[int, ...]) -> "ScoredSubject":
        fields = "t_end", "quality", "features", "members"
        return replace(self, starts=starts, **{field: getattr(self, field)[windows] for field in fields})
