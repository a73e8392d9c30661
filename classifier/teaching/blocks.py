"""The blocks of the two conditions that are taught, from a protocol's takes and from markers."""

import math

from processor.messages import Source
from streamer.annotations import SLACK_S, Annotation
from streamer.conditions import INSTANT_S, ConditionSpan, condition_spans, name_for
from streamer.protocol import Takes, block_name
from streamer.source import Marker


class TaughtBlocks:
    """Follows a log for each subject's blocks. They are the same for any order in which markers arrive.

    A replay lists its markers beforehand, so at no speed is one late. Every take teaches for as long as it
    ran, since nobody knows at the time that it will be repeated.
    """

    def __init__(self, source: Source) -> None:
        self._names, self._takes, replay = source.teach, Takes(), source.replay
        self._markers: dict[tuple[float, str], Marker] = {}
        self._onsets_s = [replay.start_s if replay and replay.start_s else -math.inf]
        self._spans: dict[int, list[ConditionSpan]] = {}
        for marker in replay.spans if replay else ():
            self._add_marker(marker)

    @property
    def turn(self) -> int:
        """How often New subject has been pressed."""
        return len(self._onsets_s) - 1

    def add(self, annotation: Annotation) -> None:
        self._takes.add(annotation)
        if annotation.kind == "new_subject":
            self._onsets_s.append(annotation.onset_s)
        if annotation.kind == "marker" and annotation.block is None:
            self._add_marker(Marker(annotation.onset_s, annotation.text, annotation.duration_s))
        else:
            self._spans.clear()

    def of(self, turn: int) -> list[ConditionSpan]:
        """Return a subject's blocks by time. One that began before they did is not theirs."""
        if turn not in self._spans:
            takes = (Marker(take.from_s, take.name, take.to_s - take.from_s) for take in self._takes.until())
            markers = [*self._markers.values(), *(take for take in takes if take.duration_s > INSTANT_S)]
            own = (marker for marker in markers if marker.onset_s > self._onsets_s[turn] - INSTANT_S)
            self._spans[turn] = condition_spans(own, self._names)
        return self._spans[turn]

    def _add_marker(self, marker: Marker) -> None:
        text = block_name(marker.text) if marker.duration_s > INSTANT_S else marker.text
        if name := name_for(text, self._names):
            key = round(marker.onset_s, 3), name
            self._markers.setdefault(key, Marker(marker.onset_s, name, marker.duration_s))
            self._spans.clear()


def holds(block: ConditionSpan, t_end: float, window_s: float) -> bool:
    """Tell whether all of a window lies in a block."""
    return block.from_s - SLACK_S <= t_end - window_s and t_end <= block.to_s + SLACK_S
