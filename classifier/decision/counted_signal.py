"""Which seconds of a replayed recording have counted towards a decision, so that none counts twice."""

from bisect import bisect_left, bisect_right

from streamer.annotations import SLACK_S


class CountedSignal:
    """The stretches of a replay that a decision has counted. A loop repeats every ``lap_s``.

    >>> counted = CountedSignal(window_s=10, lap_s=60)
    >>> counted.add(30)
    >>> counted.fresh_s(31), counted.fresh_s(30), counted.fresh_s(24), counted.fresh_s(90)
    (1.0, 0.0, 6.0, 0.0)
    """

    def __init__(self, window_s: float, lap_s: float | None = None) -> None:
        self._window_s, self._lap_s = window_s, lap_s
        self._starts: list[float] = []
        self._stops: list[float] = []

    def fresh_s(self, t_end: float) -> float:
        """Return how much of the window that ends at ``t_end`` has not counted yet."""
        fresh_s = 0.0
        for start, stop in self._spans(t_end):
            rows = self._touching(start, stop)
            known = zip(self._starts[rows], self._stops[rows], strict=True)
            fresh_s += stop - start - sum(min(high, stop) - max(low, start) for low, high in known)
        return round(fresh_s, 9) if fresh_s > SLACK_S else 0.0

    def add(self, t_end: float) -> None:
        for start, stop in self._spans(t_end):
            rows = self._touching(start, stop)
            self._starts[rows] = [min([start, *self._starts[rows]])]
            self._stops[rows] = [max([stop, *self._stops[rows]])]

    def _touching(self, start: float, stop: float) -> slice:
        return slice(bisect_left(self._stops, start), bisect_right(self._starts, stop))

    def _spans(self, t_end: float) -> list[tuple[float, float]]:
        if not self._lap_s:
            return [(t_end - self._window_s, t_end)]
        stop = t_end % self._lap_s
        start = stop - min(self._window_s, self._lap_s)
        return [(start, stop)] if start >= 0 else [(0.0, stop), (self._lap_s + start, self._lap_s)]
