"""Every window of a source, packed to about 50 bytes so that a day of them stays small."""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import compress
from typing import get_args

from msgspec import Struct

from classifier.messages import Point, State
from streamer.annotations import Annotations

PAGE_WINDOWS = 1000

_STATES: tuple[State, ...] = get_args(State)
_MAX_REASONS = 4096
_NO_VOTE = 255


class PackedWindows(Struct, frozen=True, kw_only=True):
    """Windows as columns. A number that is not known is NaN, which JSON shows as null."""

    index: list[int]
    t_end: list[float]
    p: list[float]
    weight: list[float]
    accumulated_p: list[float]
    low: list[float]
    high: list[float]
    state: list[State]
    reason: list[str | None]
    turn: list[int | None]
    """Whose the window is. None if it is nobody's."""
    counts: list[bool]
    """Whether it stands for its time, of the windows that a replay gave for that time."""
    p_withheld: list[bool]
    """Its probabilities mean nothing: the decision's was withheld, or it is paused or nobody's."""
    now: list[str | None]
    """The condition that a model of conditions named."""
    family_percents: list[list[int | None]]
    """A column for each of the model's families."""

    def extend(self, page: "PackedWindows") -> None:
        for name in self.__struct_fields__[:-1]:
            getattr(self, name).extend(getattr(page, name))
        for column, votes in zip(self.family_percents, page.family_percents, strict=True):
            column.extend(votes)

    def of_turn(self, turn: int) -> "PackedWindows":
        own = [each == turn for each in self.turn]
        columns = {name: list(compress(getattr(self, name), own)) for name in self.__struct_fields__[:-1]}
        return PackedWindows(
            **columns, family_percents=[list(compress(each, own)) for each in self.family_percents]
        )


class Timeline:
    """Each window's result, in the order of the windows whatever the order of arrival."""

    def __init__(
        self, n_families: int, annotations: Annotations | None = None, window_s: float = 0.0
    ) -> None:
        self._annotations, self._window_s = annotations or Annotations(), window_s
        self._index, self._seeks = array("q"), array("I")
        self._t_end, self._p, self._accumulated_p = array("d"), array("d"), array("d")
        self._weight, self._low, self._high = array("f"), array("f"), array("f")
        self._state, self._reason, self._withheld = array("B"), array("H"), array("B")
        self._now, self._conditions = array("B"), list[str | None]([None])
        self._votes = [array("B") for _ in range(n_families)]
        self._reasons: dict[str | None, int] = {None: 0, "Unusable.": 1}

    def __len__(self) -> int:
        return len(self._index)

    def add(self, point: Point, seeks: int = 0) -> bool:
        """Keep a point, and return whether it is new."""
        at = self.row(point.index)
        if not 0 <= point.index < 2**63 or (at < len(self) and self._index[at] == point.index):
            return False
        low, high = point.interval or (math.nan, math.nan)
        self._index.insert(at, point.index)
        self._seeks.insert(at, min(max(seeks, 0), 2**31))
        self._t_end.insert(at, point.t_end)
        self._p.insert(at, math.nan if point.p is None else point.p)
        self._accumulated_p.insert(at, math.nan if point.accumulated_p is None else point.accumulated_p)
        self._weight.insert(at, point.weight)
        self._low.insert(at, low)
        self._high.insert(at, high)
        self._state.insert(at, _STATES.index(point.state))
        self._withheld.insert(at, point.p_withheld or point.state == "unfamiliar")
        # A model has two conditions. A message with any further name is malformed.
        if point.now not in self._conditions and len(self._conditions) <= 2:
            self._conditions.append(point.now)
        self._now.insert(at, self._conditions.index(point.now) if point.now in self._conditions else 0)
        # Reasons that quote a changing number would otherwise grow without end.
        if len(self._reasons) < _MAX_REASONS:
            self._reasons.setdefault(point.reason, len(self._reasons))
        self._reason.insert(at, self._reasons.get(point.reason, 1))
        complete = len(point.family_percents) == len(self._votes)
        for family, column in enumerate(self._votes):
            column.insert(at, min(max(point.family_percents[family], 0), 100) if complete else _NO_VOTE)
        return True

    def row(self, index: int) -> int:
        """Return how many windows come before this index."""
        return bisect_left(self._index, index)

    def place(self, index: int, seeks: int, t_end: float) -> tuple[int | None, bool]:
        """Return whose a window is, and whether it counts for its time."""
        from_s = t_end - self._window_s
        return self._annotations.turn_of(seeks, from_s, t_end, index), self._annotations.counts(
            seeks, from_s, t_end
        )

    def withholds(self, index: int, turn: int | None) -> bool:
        """Tell whether a window's probabilities mean nothing, given whose it is."""
        t_end = self._t_end[row := self.row(index)]
        paused = self._annotations.paused(self._seeks[row], t_end - self._window_s, t_end)
        return turn is None or paused or bool(self._withheld[row])

    def last_outcome(self, first: int, stop: int | None) -> tuple[State | None, float, bool]:
        """Return the state, the accumulated probability and whether it is withheld, after some windows."""
        row = (len(self) if stop is None else self.row(stop)) - 1
        if row < self.row(first):
            return None, math.nan, False
        return _STATES[self._state[row]], self._accumulated_p[row], bool(self._withheld[row])

    def clean_s(self, turn: int, seeks: int, from_s: float, to_s: float) -> float:
        """Return how much of a span of one pass lies in a subject's usable windows, and was not paused."""
        rows, clean_s, reached_s = range(len(self)), 0.0, from_s
        first, stop = (
            bisect_right(rows, (seeks, t), key=lambda row: (self._seeks[row], self._t_end[row]))
            for t in (from_s, to_s + self._window_s)
        )
        for row in range(first, stop):
            window = seeks, self._t_end[row] - self._window_s, self._t_end[row]
            if self._reason[row] or self._annotations.turn_of(*window) != turn:
                continue
            if not self._annotations.paused(*window):
                clean_s += max(min(window[2], to_s) - max(window[1], reached_s), 0.0)
                reached_s = max(reached_s, window[2])
        return round(clean_s, 3)

    def unusable_ends(self) -> list[float]:
        rows = compress(zip(self._index, self._seeks, self._t_end, strict=True), self._reason)
        return [row[-1] for row in rows if self.place(*row)[1]]

    def windows(self, rows: slice = slice(None)) -> PackedWindows:
        reasons = list(self._reasons)
        places = list(map(self.place, self._index[rows], self._seeks[rows], self._t_end[rows]))
        return PackedWindows(
            index=self._index[rows].tolist(),
            t_end=self._t_end[rows].tolist(),
            p=self._p[rows].tolist(),
            weight=self._weight[rows].tolist(),
            accumulated_p=self._accumulated_p[rows].tolist(),
            low=self._low[rows].tolist(),
            high=self._high[rows].tolist(),
            state=[_STATES[code] for code in self._state[rows]],
            reason=[reasons[code] for code in self._reason[rows]],
            turn=[turn for turn, _ in places],
            counts=[counts for _, counts in places],
            p_withheld=list(map(self.withholds, self._index[rows], (turn for turn, _ in places))),
            now=[self._conditions[code] for code in self._now[rows]],
            family_percents=[
                [None if vote == _NO_VOTE else vote for vote in column[rows]] for column in self._votes
            ],
        )

    def pages(self, first: int = 0, last: int | None = None) -> Iterator[PackedWindows]:
        """Yield the windows from index ``first`` to ``last``. Points may be added between pages."""
        while True:
            start = self.row(first)
            stop = len(self) if last is None else self.row(last + 1)
            if start >= stop:
                return
            page = self.windows(slice(start, min(stop, start + PAGE_WINDOWS)))
            first = page.index[-1] + 1
            yield page
