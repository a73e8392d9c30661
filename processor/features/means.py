"""One value of each feature for many windows, such as a subject's or a condition's."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from numpy.typing import ArrayLike

from processor.spec import Spec
from streamer.source import Floats


class MeanOfWindows:
    """The mean of the features ``names`` over the windows that are added."""

    def __init__(self, spec: Spec, names: Sequence[str]) -> None:
        self.names = tuple(names)
        self.spec = replace(spec, features=self.names)
        """What to compute the windows with."""
        self._sums = np.zeros(len(self.names))
        self._counts = np.zeros(len(self.names))

    def add(self, values: ArrayLike) -> None:
        """Take in usable windows, as (windows, ``spec.features``)."""
        rows = np.asarray(values, np.float64).reshape(-1, len(self._sums))
        known = np.isfinite(rows)
        self._sums += np.where(known, rows, 0).sum(axis=0)
        self._counts += known.sum(axis=0)

    def values(self) -> Floats:
        """Return a value for each of ``names``, which is NaN if no window had one."""
        return self._sums / np.where(self._counts > 0, self._counts, np.nan)
