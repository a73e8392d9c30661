"""Gives each window its ``taught_p``, and has a block learnt once it is over. It has no clock."""

import math
from bisect import bisect_right
from collections import deque
from operator import attrgetter

from classifier.teaching.furthest_time import FurthestTime, TaughtWindow
from classifier.teaching.learner import Learner
from classifier.true_blocks import TrueBlocks, holding
from processor.messages import Frame, Source
from streamer.annotations import SLACK_S, Annotation

MOST_WINDOWS = 3600
"""Of a longer block, only the last so many windows are learnt."""


class Teacher:
    """Learns the current subject's two conditions block by block, and predicts each new window.

    A block is learnt a window's length after its end. The windows until then straddle that end, so none that
    is tested loses by the wait, and a marker may come that late without changing any value.
    """

    def __init__(self, source: Source) -> None:
        self._names, self._window_s = source.teach, source.spec.window_s
        self._blocks = TrueBlocks(source.teach, source.replay)
        self._start_afresh()

    def add(self, annotation: Annotation) -> None:
        self._blocks.add(annotation)
        if annotation.kind == "new_subject":
            self._start_afresh()

    def p(self, frame: Frame, *, teaches: bool) -> float | None:
        """Return the probability of B for the subject's next window, which is kept if it ``teaches``."""
        if not frame.usable:
            return None
        self._learn_blocks(until_s=frame.t_end - self._window_s + SLACK_S)
        window = TaughtWindow(frame.t_end, self._learner.p(frame.band_powers), teaches)
        if self._furthest.admits(window):
            self._unplaced.append((frame.t_end, frame.band_powers))
        return window.p

    def _start_afresh(self) -> None:
        self._learner, self._furthest, self._learnt_s = Learner(), FurthestTime(), -math.inf
        self._unplaced: deque[tuple[float, bytes]] = deque(maxlen=MOST_WINDOWS)
        self._unlearnt = {name: deque[bytes](maxlen=MOST_WINDOWS) for name in self._names}
        """Each condition's windows wait here until the other has some too."""

    def _learn_blocks(self, until_s: float) -> None:
        blocks = self._blocks.of(self._blocks.turn)
        first, stop = (bisect_right(blocks, t, key=attrgetter("to_s")) for t in (self._learnt_s, until_s))
        for block in blocks[first:stop]:
            self._learnt_s = block.to_s
            while self._unplaced and self._unplaced[0][0] <= block.to_s + SLACK_S:
                t_end, band_powers = self._unplaced.popleft()
                if holding([block], t_end - self._window_s, t_end):
                    self._unlearnt[block.name].append(band_powers)
            if all(self._unlearnt.values()):
                self._learner.learn(*self._unlearnt.values())
                for windows in self._unlearnt.values():
                    windows.clear()
