"""The blocks of named conditions, from markers and a protocol's takes. No model of conditions sees them."""

import math
from bisect import bisect_left, bisect_right, insort
from collections.abc import Iterable, Iterator, Sequence
from operator import attrgetter

from streamer.annotations import SLACK_S, Annotation, Moment
from streamer.conditions import INSTANT_S, ConditionSpan, condition_named, condition_spans
from streamer.lsl.metadata import Replay
from streamer.protocol import Takes, block_name
from streamer.source import Marker


class TrueBlocks:
    """Each subject's blocks of named conditions, from a log whose markers may arrive in any order.

    A ``replay`` lists its markers beforehand, so at no speed is one late, and no seek passes one over. Every
    take is a block for as long as it ran. A block that began before a subject did is not theirs.

    >>> log = [Annotation("marker", 0.0, "Rest"), Annotation("marker", 20.0, "task")]
    >>> blocks = TrueBlocks(["rest", "task"], log=[*log, Annotation("new_subject", 40.0)])
    >>> [blocks.condition(0, t_end - 10, t_end) for t_end in (20, 25, 30, 45, 60)]
    ['rest', None, 'task', None, None]
    """

    def __init__(
        self, names: Sequence[str], replay: Replay | None = None, log: Iterable[Annotation] = ()
    ) -> None:
        self._names, self._replay, self._takes = names, replay, Takes()
        self._listed = list(self._named(replay.spans if replay else ()))
        self._arrived: list[Marker] = []
        self._lap_s = (replay and replay.loop and replay.length_s) or math.inf
        self._starts = [Moment(0, (replay and replay.start_s) or -math.inf)]
        """Where each subject began."""
        self._spans: dict[tuple[int, float], list[ConditionSpan]] = {}
        """By turn, and by the start of the lap."""
        for annotation in log:
            self.add(annotation)

    @property
    def turn(self) -> int:
        """How often New subject has been pressed."""
        return len(self._starts) - 1

    def add(self, annotation: Annotation) -> None:
        self._takes.add(annotation)
        if annotation.kind == "new_subject":
            insort(self._starts, annotation.moment, lo=1)
        if annotation.kind == "marker" and annotation.block is None:
            marker = Marker(annotation.onset_s, annotation.text, annotation.duration_s)
            if not (named := list(self._named([marker]))):
                return
            self._arrived += named
        self._spans.clear()

    def condition(self, seeks: int, from_s: float, to_s: float) -> str | None:
        """Return the condition that holds all of this signal, if one does and the signal is one subject's."""
        first, last = (
            bisect_right(self._starts, (seeks, t), lo=1) - 1 for t in (from_s + SLACK_S, to_s - SLACK_S)
        )
        block = holding(self._in_lap(first, from_s), from_s, to_s) if first == last else None
        return block.name if block else None

    def of(self, turn: int) -> list[ConditionSpan]:
        """Return a subject's blocks by time. In a loop they end where the subject's signal comes again."""
        if not (self._replay and (period_s := self._replay.period_s)):
            return self._in_lap(turn, 0.0)
        from_s = max(self._starts[turn].t, 0.0)
        return self.between(turn, from_s, from_s + period_s)

    def between(self, turn: int, from_s: float, to_s: float) -> list[ConditionSpan]:
        """Return the parts of a subject's blocks that lie between two times."""
        laps = int((to_s - from_s) // self._lap_s) + 2 if self._lap_s < math.inf else 1
        times_s = (from_s + lap * self._lap_s if lap else from_s for lap in range(laps))
        spans = (span for t in times_s for span in self._in_lap(turn, t))
        parts = (ConditionSpan(name, max(start, from_s), min(end, to_s)) for name, start, end in spans)
        return [part for part in parts if part.to_s - part.from_s > SLACK_S]

    def _in_lap(self, turn: int, t: float) -> list[ConditionSpan]:
        """Return a subject's blocks in the lap that has a time. All that is no loop is one lap."""
        lap_s = self._replay.lap_start_s(t) if self._replay else 0.0
        if (turn, lap_s) not in self._spans:
            from_s, to_s = max(self._starts[turn].t, lap_s or -math.inf), lap_s + self._lap_s
            listed = (Marker(each.onset_s + lap_s, each.text, each.duration_s) for each in self._listed)
            # A marker that is listed arrives too, and again in each pass.
            once = {(round(round(m.onset_s, 6), 3), m.text): m for m in [*self._arrived, *listed]}
            takes = (Marker(take.from_s, take.name, take.to_s - take.from_s) for take in self._takes.until())
            markers = [*once.values(), *(take for take in takes if take.duration_s > INSTANT_S)]
            own = (marker for marker in markers if from_s - INSTANT_S < marker.onset_s < to_s - INSTANT_S)
            spans = (span for span in condition_spans(own, self._names) if span.from_s < to_s)
            self._spans[turn, lap_s] = [span._replace(to_s=min(span.to_s, to_s)) for span in spans]
        return self._spans[turn, lap_s]

    def _named(self, markers: Iterable[Marker]) -> Iterator[Marker]:
        for marker in markers:
            text = block_name(marker.text) if marker.duration_s > INSTANT_S else marker.text
            if name := condition_named(text, self._names):
                yield Marker(marker.onset_s, name, marker.duration_s)


def holding(blocks: Sequence[ConditionSpan], from_s: float, to_s: float) -> ConditionSpan | None:
    """Return the block in which all of this signal lies, if there is one."""
    at = bisect_left(blocks, to_s - SLACK_S, key=attrgetter("to_s"))
    return blocks[at] if at < len(blocks) and blocks[at].from_s - SLACK_S <= from_s else None
