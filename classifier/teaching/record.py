"""What was taught, read back from verdicts and events. The summary, the page and a review all ask it."""

import math
from collections import defaultdict
from statistics import fmean

from classifier.messages import Point
from classifier.teaching.frontier import Frontier, TaughtWindow
from classifier.teaching.score import Taught, TestedBlock, score
from classifier.true_blocks import TrueBlocks, holding
from processor.messages import Event, Source
from streamer.conditions import ConditionSpan


class TeachingRecord:
    """Windows may come in any order, and before their markers. It needs no river."""

    def __init__(self, source: Source) -> None:
        self.names, self._window_s = source.teach, source.spec.window_s
        self.blocks = TrueBlocks(source.teach, source.replay)
        self._windows: dict[int, TaughtWindow] = {}
        self._firsts = [0]
        """The index of each subject's first window."""

    def add(self, message: Event | Point) -> None:
        if isinstance(message, Point):
            self._windows[message.index] = TaughtWindow(message.t_end, message.taught_p, message.weight > 0)
            return
        self.blocks.add(message.annotation)
        if message.kind == "new_subject":
            self._firsts.append(message.window)

    def windows(self, turn: int) -> list[TaughtWindow]:
        """Return a subject's windows in the order in which they were judged."""
        first, stop = [*self._firsts, math.inf][turn : turn + 2]
        return [self._windows[index] for index in sorted(self._windows) if first <= index < stop]

    def tested(self, turn: int) -> dict[ConditionSpan, TestedBlock]:
        """Return those of a subject's blocks that have a tested window."""
        blocks = self.blocks.of(turn)
        right: defaultdict[ConditionSpan, list[bool]] = defaultdict(list)
        for t_end, p, _ in filter(Frontier().admits, self.windows(turn)):
            if p is not None and (block := holding(blocks, t_end - self._window_s, t_end)):
                right[block].append((p > 0.5) == (block.name == self.names[1]))
        return {block: TestedBlock(block.name == self.names[1], fmean(right[block])) for block in right}

    def last_score(self) -> Taught:
        """Return the score of the last subject who had a block tested."""
        tested = filter(None, map(self.tested, reversed(range(len(self._firsts)))))
        return score(list(next(tested, {}).values()))

    def warnings(self) -> list[str]:
        """Say which conditions never had a block."""
        found = {block.name for turn in range(len(self._firsts)) for block in self.blocks.of(turn)}
        return [
            f"No block or marker was named {name}, so nothing was taught. Give --teach the markers' texts."
            for name in self.names
            if name not in found
        ]
