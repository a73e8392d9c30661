"""Whether a trigger channel's codes are its stored numbers, or those numbers scaled by its header."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamer.readers.edf.header import SignalHeader

_ENOUGH_LEVELS, _MOST_LEVELS = 4, 256


def stores_codes(trace: SignalHeader, sample_bytes: int, stored: Iterable[NDArray[Any]]) -> bool:
    """Tell whether to ignore the header's range, from as few pieces of the ``stored`` numbers as it takes.

    Some writers give a trigger the EEG's range, which would turn its codes into fractions.
    """
    # BDF stores the trigger inputs as bits, whatever range its header gives them.
    if math.isnan(trace.gain) or (sample_bytes == 3 and trace.label.lower() == "status"):
        return True
    if trace.gain == 1:
        return False
    levels = np.zeros(1)
    for piece in stored:
        levels = np.union1d(levels, np.append(piece[:-1][piece[:-1] != piece[1:]], piece[-1]))
        if piece.min() != 0 or len(levels) > _MOST_LEVELS:
            return False
        if len(levels) >= _ENOUGH_LEVELS:
            break
    scaled = levels * trace.gain + trace.offset
    whole = np.rint(scaled)
    return len(set(whole)) < len(levels) or bool((np.abs(scaled - whole) > 1.01 * abs(trace.gain)).any())
