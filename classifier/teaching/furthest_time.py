"""Which of a subject's windows are tested and learnt, when a replay is moved about."""

import math
from typing import NamedTuple


class TaughtWindow(NamedTuple):
    """A window's ``taught_p``, and whether it may be learnt from."""

    t_end: float
    p: float | None
    teaches: bool


class FurthestTime:
    """The furthest point of a subject's signal. Any block behind it may have been learnt.

    A paused window moves it too, since the blocks before that window are learnt all the same.

    >>> furthest = FurthestTime()
    >>> played = (50, True), (70, False), (55, True), (71, True)
    >>> [furthest.admits(TaughtWindow(t_end, 0.5, teaches)) for t_end, teaches in played]
    [True, False, False, True]
    """

    def __init__(self) -> None:
        self._t = -math.inf

    def admits(self, window: TaughtWindow) -> bool:
        """Take the next window that was judged, and tell whether it may be tested and learnt."""
        ahead = window.t_end > self._t
        if ahead and (window.teaches or window.p is not None):
            self._t = window.t_end
        return ahead and window.teaches
