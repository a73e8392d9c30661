"""How far Unix time is ahead of LSL's clock."""

import time
from collections.abc import Callable


def unix_ahead_s(lsl_clock: Callable[[], float]) -> float:
    """Return Unix time minus LSL's time, in seconds."""
    # A pause between the two readings, as on a busy machine, can only make the difference too small.
    return max(time.time() - lsl_clock() for _ in range(3))
