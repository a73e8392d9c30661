"""What was taught, read back from verdicts and events. The summary, the page and a review all ask it."""

import math
from collections import Counter, defaultdict
from statistics import fmean

from classifier.messages import Point
from classifier.teaching.furthest_time import FurthestTime, TaughtWindow
from classifier.teaching.score import TeachingScore, TestedBlock, in_words, score
from classifier.true_blocks import TrueBlocks, holding
from processor.messages import Event, Source
from streamer.conditions import ConditionSpan, markers_in_words
from streamer.protocol import block_name


class TeachingRecord:
    """Works out the accuracy of teaching from windows and events, in any order and without river."""

    def __init__(self, source: Source) -> None:
        self.names, self._window_s, self._hop_s = source.teach, source.spec.window_s, source.spec.hop_s
        self.blocks = TrueBlocks(source.teach, source.replay)
        self._windows: dict[int, TaughtWindow] = {}
        self._firsts = [0]
        """The index of each subject's first window."""
        self._markers = Counter(
            block_name(each.text) for each in (source.replay.spans if source.replay else ())
        )

    def add(self, message: Event | Point) -> None:
        if isinstance(message, Point):
            self._windows[message.index] = TaughtWindow(message.t_end, message.taught_p, message.weight > 0)
            return
        self.blocks.add(message.annotation)
        if message.kind == "new_subject":
            self._firsts.append(message.window)
        elif message.kind == "marker":
            self._markers[block_name(message.text)] += 1

    def windows(self, turn: int) -> list[TaughtWindow]:
        """Return a subject's windows in the order in which they were judged."""
        first, stop = [*self._firsts, math.inf][turn : turn + 2]
        return [self._windows[index] for index in sorted(self._windows) if first <= index < stop]

    def tested(self, turn: int) -> dict[ConditionSpan, TestedBlock]:
        """Return those of a subject's blocks that have a tested window."""
        blocks = self.blocks.of(turn)
        right: defaultdict[ConditionSpan, list[bool]] = defaultdict(list)
        for t_end, p, _ in filter(FurthestTime().admits, self.windows(turn)):
            if p is not None and (block := holding(blocks, t_end - self._window_s, t_end)):
                right[block].append((p > 0.5) == (block.name == self.names[1]))
        return {block: TestedBlock(block.name == self.names[1], fmean(right[block])) for block in right}

    def last_score(self) -> TeachingScore:
        """Return the score of the last subject who had a block tested."""
        tested = filter(None, map(self.tested, reversed(range(len(self._firsts)))))
        return score(list(next(tested, {}).values()))

    def outcome(self, turn: int) -> str:
        """Say how good a subject's teaching was, or why nothing was taught."""
        tested = list(self.tested(turn).values())
        return (not tested and (self._unnamed() or self._too_short(turn))) or in_words(tested)

    def warnings(self) -> list[str]:
        """Say what kept a subject from being taught."""
        return list(filter(None, [self._unnamed(), *map(self._too_short, range(len(self._firsts)))]))

    def _unnamed(self) -> str | None:
        found = {block.name for turn in range(len(self._firsts)) for block in self.blocks.of(turn)}
        if not (absent := [name for name in self.names if name not in found]):
            return None
        return (
            f"No block or marker was named {' or '.join(absent)}, so nothing was taught. "
            f"{markers_in_words(self._markers)} Mark each block with a name that --teach has."
        )

    def _too_short(self, turn: int) -> str | None:
        ends_s = [window.t_end for window in self.windows(turn)]
        for name in self.names:
            blocks = [block for block in self.blocks.of(turn) if block.name == name]
            longest_s = max((block.to_s - block.from_s for block in blocks), default=math.inf)
            # A block of just a window's length holds one only if the two begin together.
            if longest_s < self._window_s + self._hop_s and not any(
                holding(blocks, t_end - self._window_s, t_end) for t_end in ends_s
            ):
                return (
                    f"No window of {self._window_s:g} s fitted in a block of {name}, so nothing was taught. "
                    f"The longest lasted {round(longest_s, 1):g} s. Give a shorter --window."
                )
        return None
