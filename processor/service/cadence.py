"""When to send traces and status, so that neither they nor the pages that draw them delay a frame."""

PERIOD_S = 0.25
_AFTER_FRAME_S = 0.02
"""The later stages need the cores for about this long."""


class Cadence:
    """A timer for periodic reports. It restarts after each frame, so that the next finds the cores free.

    >>> cadence = Cadence(0.0)
    >>> [step / 20 for step in range(1, 40) if cadence.due(step / 20, framed=step in (12, 32))]
    [0.25, 0.5, 0.65, 0.9, 1.15, 1.4, 1.65, 1.9]
    """

    def __init__(self, now: float) -> None:
        self._last, self._next = now, now + PERIOD_S

    def due(self, now: float, framed: bool) -> bool:
        """Return whether to send now. However fast frames come, that is every half period to two periods."""
        if framed:
            self._next = now + _AFTER_FRAME_S
        since = now - self._last
        if since < PERIOD_S / 2 or (now < self._next and since < 2 * PERIOD_S):
            return False
        self._last = now
        self._next += PERIOD_S * (1 + (now - self._next) // PERIOD_S)
        return True
