"""When a processor that cannot keep up must pass over samples."""

BEHIND_S = 15.0
"""A backlog of more signal than this, which has not shrunk for this long, is skipped."""
_LONGEST_S = 240.0
"""So is this much at once, unless the kernels have only just loaded."""
_LONGEST_AT_START_S = 300.0


class SkipPolicy:
    """Decides from the backlog's size and trend whether to skip samples.

    >>> policy = SkipPolicy(0.0)
    >>> backlogs = [(9, 16), (20, 30), (21, 5), (22, 0)]
    >>> [policy.skipping(now, behind_s, loading=False) for now, behind_s in backlogs]
    [False, True, True, False]
    """

    def __init__(self, now: float) -> None:
        self._gained, self._least_s, self._skipping = now, 0.0, False

    def skipping(self, now: float, behind_s: float, *, loading: bool, starting: bool = False) -> bool:
        if loading or behind_s < max(1, self._least_s - 1):
            self._gained, self._least_s = now, behind_s
        lasting = min(behind_s, now - self._gained) > BEHIND_S
        too_much = behind_s > (_LONGEST_AT_START_S if starting else _LONGEST_S)
        self._skipping = behind_s >= 1 and (self._skipping or lasting or too_much)
        return self._skipping
