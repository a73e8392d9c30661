"""Find lost samples by their stamps alone, in a stream whose stamps come from the amplifier's own count."""

import numpy as np

from streamer.source import Floats

_LONGEST_S = 1.0
# liblsl fills in even stamps within a chunk, so only the steps between chunks show a computer's clock.
_TELLING_CHUNKS = 5


class ExactLosses:
    """Finds losses of any size, while stamps have advanced by whole samples, and mostly by one."""

    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._last: Floats = np.empty(0)
        self._chunks = self._steps = self._single = self._uneven = 0

    def find(self, stamps: Floats) -> dict[int, int]:
        """Return how many samples are missing before each of these, for losses of up to a second."""
        with np.errstate(invalid="ignore", over="ignore"):
            joined = np.concatenate([self._last, stamps])
            steps = (joined[1:] - joined[:-1]) * self._sfreq
            whole = np.rint(steps)
            is_even = (np.abs(steps - whole) < 0.005) & (whole > 0)
        first, self._last = len(stamps) - len(steps), stamps[-1:]
        self._chunks, self._steps = self._chunks + 1, self._steps + len(steps)
        self._single += int(np.count_nonzero(is_even & (whole == 1)))
        self._uneven += int(np.count_nonzero(~is_even))
        is_exact = self._uneven <= self._chunks / 50 and self._single >= self._steps / 2
        if self._chunks <= _TELLING_CHUNKS or not is_exact:
            return {}
        lost = np.flatnonzero(is_even & (whole > 1) & (whole <= _LONGEST_S * self._sfreq))
        return {first + index: int(whole[index]) - 1 for index in lost.tolist()}
