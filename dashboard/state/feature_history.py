"""Every feature since the start, in bounded memory."""

import numpy as np
from numpy.typing import NDArray

from processor.messages import MontageFeatures
from processor.monitoring.selection import mean_of_known
from streamer.source import Floats, Indices

BUDGET_BYTES = 64 * 2**20

_FEWEST_ROWS, _MOST_ROWS = 64, 2**17


class FeatureHistory:
    """Each window's features. Once the memory budget is spent, older windows are thinned, never averaged."""

    def __init__(self, n_features: int, budget_bytes: int = BUDGET_BYTES) -> None:
        rows = min(max(budget_bytes // max(4 * n_features, 1), _FEWEST_ROWS), _MOST_ROWS)
        # The system allocates this memory only as it is first written.
        self._values = np.empty((rows, n_features), np.float32)
        self._index, self._t_end = np.empty(rows, np.int64), np.empty(rows)
        self._count, self._stride = 0, 1

    def add(self, features: MontageFeatures) -> None:
        """Store a new window. A review gives them out of order."""
        if self._count == len(self._index):
            self._thin()
        self._values[self._count] = features.values if features.usable else np.nan
        self._index[self._count], self._t_end[self._count] = features.index, features.t_end
        self._count += 1

    def series(self, columns: Indices, since: int = 0) -> tuple[NDArray[np.int64], Floats, Floats]:
        """Return the index, end and mean over ``columns`` of the windows from index ``since`` on."""
        rows = np.flatnonzero(self._index[: self._count] >= since)
        rows = rows[np.argsort(self._index[rows])]
        return self._index[rows], self._t_end[rows], mean_of_known(self._values[np.ix_(rows, columns)])

    def _thin(self) -> None:
        quarter = self._count // 4
        newest = np.arange(self._count) >= self._count - quarter
        while len(kept := np.flatnonzero(newest | (self._index % self._stride == 0))) > 3 * quarter:
            self._stride *= 2
        for row, old in enumerate(kept):
            self._values[row] = self._values[old]
        self._count = len(kept)
        self._index[: self._count], self._t_end[: self._count] = self._index[kept], self._t_end[kept]
