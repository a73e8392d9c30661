"""The directions in channel space that hold nothing but rounding noise."""

import numpy as np

from streamer.source import Floats

EXACT = 1e-11
"""A share of the mean variance that only the errors of floating point have."""
ROUNDING_SHARE = 1e-4
"""A share of the mean variance under which a direction may hold only a file's rounding."""

_GAP = 30.0
_FEWEST_FILLED = 3


def count_empty(powers: Floats, rounding_share: float | None = ROUNDING_SHARE) -> int:
    """Return how many of a covariance's eigenvalues, rising and with a mean of 1, are of no signal.

    Removing components or interpolating a channel empties directions, and a file's 16 bits then fill them
    with noise. That lies under ``rounding_share`` and far below the next eigenvalue, whereas those of a
    dense cap fall off smoothly.

    >>> count_empty(np.array([0, 2e-8, 3e-8, 0.5, 1.5, 4])), count_empty(np.geomspace(1e-6, 5, 20))
    (3, 0)
    """
    below = np.arange(1, len(powers))
    cliffs = (powers[:-1] < (rounding_share or 0)) & (powers[1:] > _GAP * powers[:-1])
    # Strong mains hum towers over the EEG in the same way, but in two directions at most.
    cliffs &= len(powers) - below >= np.minimum(below, _FEWEST_FILLED)
    return max(int((powers < EXACT).sum()), int(below[cliffs].max(initial=0)) if rounding_share else 0)
