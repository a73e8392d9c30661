"""The offset of the clock behind an inlet. A host's name does not settle it, since two may share one."""

import contextlib
import socket
from typing import Any

# LSL's measurement of a busy machine against itself can be off by milliseconds. Another machine's clock
# counts from its own start, so it is not this close.
_SAME_CLOCK_S = 0.05


class ClockOffset:
    """Measures the clock offset of a stream on ``hostname``. It never waits, and keeps its last value."""

    def __init__(self, hostname: str) -> None:
        self.has_our_hostname = hostname in ("", socket.gethostname())
        self._offset_s: float | None = None

    def measure(self, inlet: Any) -> float | None:
        """Return what to add to a stamp to put it on this machine's clock, once LSL has measured that."""
        if inlet is not None and not (self.has_our_hostname and self._offset_s == 0):
            with contextlib.suppress(RuntimeError):
                offset_s = float(inlet.time_correction(0.0))
                self._offset_s = 0.0 if self.has_our_hostname and abs(offset_s) < _SAME_CLOCK_S else offset_s
        return self._offset_s
