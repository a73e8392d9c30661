"""Find electrodes that gel has joined, by their electrical distance (Tenke and Kayser 2001)."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from processor.dsp.median import median
from streamer.source import Floats, Signal

NEAR = 0.02
"""A pair is close when its distance is under this share of the usual distance between neighbours."""
ALIKE = 0.05
"""It must also be under this share of the pair's own variance, which two quiet channels are not."""
CLOSE_S, RECENT_S = 4, 5
"""A pair is bridged once it has been close in so many of the last so many seconds, until it is in none."""


def electrical_distance(signal: Signal) -> Floats:
    """Return the variance of each pair's difference, as (channels, channels) in square microvolts.

    ``signal`` is (channels, samples).

    >>> electrical_distance(np.array([[1.0, -1.0], [3.0, 1.0], [-1.0, 1.0]]))[0]
    array([0., 0., 4.])
    """
    centred = signal - signal.sum(axis=1, keepdims=True) / signal.shape[1]
    covariance = centred @ centred.T / signal.shape[1]
    variance = covariance.diagonal()
    return np.asarray(np.maximum(variance[:, None] + variance - 2 * covariance, 0))


class BridgeWatch:
    """Finds bridges in each second of band-passed signal. Its limits are ratios, so gain does not matter."""

    def __init__(self) -> None:
        self._close: deque[NDArray[np.bool_]] = deque(maxlen=RECENT_S)
        self._bridged: NDArray[np.bool_] = np.array(False)

    def __call__(self, second: Signal, working: NDArray[np.bool_]) -> list[tuple[int, int]]:
        """Return the bridged pairs of rows. Channels that are not ``working`` take no part."""
        close = np.zeros((len(second), len(second)), bool)
        if np.count_nonzero(working) >= 3:
            distance = electrical_distance(second[working])
            # Each channel's second nearest, since the nearest of a bridged one is its partner.
            usual = median(np.sort(distance)[:, 2])
            np.fill_diagonal(distance, np.inf)
            if np.count_nonzero(near := distance < NEAR * usual):
                variance = second[working].var(axis=1)
                alike = distance < ALIKE * np.minimum.outer(variance, variance)
                close[np.ix_(working, working)] = np.triu(near & alike, 1)
        self._close.append(close)
        if not any(map(np.count_nonzero, self._close)):
            self._bridged = close
            return []
        self._bridged = np.sum(self._close, axis=0) >= np.where(self._bridged, 1, CLOSE_S)
        return [(int(a), int(b)) for a, b in np.argwhere(self._bridged)]
