"""The blocks of the two conditions that are taught, from a protocol's takes and from markers."""

import math
from collections.abc import Iterable, Iterator

from processor.messages import Source
from streamer.annotations import SLACK_S, Annotation
from streamer.conditions import INSTANT_S, ConditionSpan, condition_spans, name_for
from streamer.protocol import Takes, block_name
from streamer.source import Marker


class TaughtBlocks:
    """Follows a log for each subject's blocks. They are the same for any order in which markers arrive.

    A replay lists its markers beforehand, so at no speed is one late. Every take teaches for as long as it
    ran, since nobody knows at the time that it will be repeated. A loop has blocks for one lap from the
    subject's start, since any later one has been learnt.
    """

    def __init__(self, source: Source) -> None:
        self._names, self._takes, self._replay = source.teach, Takes(), source.replay
        self._listed = list(self._named(self._replay.spans if self._replay else ()))
        self._arrived: list[Marker] = []
        self._onsets_s = [self._replay.start_s if self._replay and self._replay.start_s else -math.inf]
        self._spans: dict[int, list[ConditionSpan]] = {}

    @property
    def turn(self) -> int:
        """How often New subject has been pressed."""
        return len(self._onsets_s) - 1

    def add(self, annotation: Annotation) -> None:
        self._takes.add(annotation)
        if annotation.kind == "new_subject":
            self._onsets_s.append(annotation.onset_s)
        if annotation.kind == "marker" and annotation.block is None:
            marker = Marker(annotation.onset_s, annotation.text, annotation.duration_s)
            if not (named := list(self._named([marker]))):
                return
            self._arrived += named
        self._spans.clear()

    def of(self, turn: int) -> list[ConditionSpan]:
        """Return a subject's blocks by time. One that began before they did is not theirs."""
        if turn not in self._spans:
            laps = self._laps(self._onsets_s[turn])
            self._spans[turn] = [span for lap in laps for span in self._between(*lap)]
        return self._spans[turn]

    def _laps(self, onset_s: float) -> list[tuple[float, float, float]]:
        """Return the start and end of each stretch that is new to a subject, with the start of its lap."""
        if not (self._replay and (period_s := self._replay.period_s)):
            return [(onset_s, math.inf, 0.0)]
        from_s = max(onset_s, 0.0)
        lap_s, next_s = (self._replay.lap_start_s(t) for t in (from_s, from_s + (self._replay.length_s or 0)))
        if not from_s < next_s < from_s + period_s:
            return [(from_s, from_s + period_s, lap_s)]
        return [(from_s, next_s, lap_s), (next_s, from_s + period_s, next_s)]

    def _between(self, from_s: float, to_s: float, lap_s: float) -> list[ConditionSpan]:
        listed = (Marker(each.onset_s + lap_s, each.text, each.duration_s) for each in self._listed)
        # A marker that is listed arrives too, and again in each pass.
        once = {(round(round(each.onset_s, 6), 3), each.text): each for each in [*self._arrived, *listed]}
        takes = (Marker(take.from_s, take.name, take.to_s - take.from_s) for take in self._takes.until())
        markers = [*once.values(), *(take for take in takes if take.duration_s > INSTANT_S)]
        own = (marker for marker in markers if from_s - INSTANT_S < marker.onset_s < to_s - INSTANT_S)
        spans = condition_spans(own, self._names)
        return [span._replace(to_s=min(span.to_s, to_s)) for span in spans if span.from_s < to_s]

    def _named(self, markers: Iterable[Marker]) -> Iterator[Marker]:
        for marker in markers:
            text = block_name(marker.text) if marker.duration_s > INSTANT_S else marker.text
            if name := name_for(text, self._names):
                yield Marker(marker.onset_s, name, marker.duration_s)


def holds(block: ConditionSpan, t_end: float, window_s: float) -> bool:
    """Tell whether all of a window lies in a block."""
    return block.from_s - SLACK_S <= t_end - window_s and t_end <= block.to_s + SLACK_S
