"""The condition that a log's markers give to a window."""

from bisect import bisect_right, insort
from collections.abc import Iterable, Sequence
from operator import attrgetter

from streamer.annotations import SLACK_S, Annotation, Moment
from streamer.conditions import ConditionSpan, condition_spans, name_for
from streamer.source import Marker


class MarkedConditions:
    """Follows a log for the markers that ``names`` has. A condition ends at a new subject, and at a seek.

    A protocol's blocks are left to :class:`Takes`.

    >>> log = [Annotation("marker", 0.0, "Rest"), Annotation("marker", 20.0, "task")]
    >>> marked = MarkedConditions(["rest", "task"], [*log, Annotation("new_subject", 40.0)])
    >>> [marked.condition(0, t_end - 10, t_end) for t_end in (20, 25, 30, 45, 60)]
    ['rest', None, 'task', None, None]
    """

    def __init__(self, names: Sequence[str], log: Iterable[Annotation] = ()) -> None:
        self._names = names
        self._markers: list[Annotation] = []
        self._changes: list[Moment] = []
        self._spans: dict[tuple[int, int], list[ConditionSpan]] = {}
        """By the number of seeks, and by turn."""
        for annotation in log:
            self.add(annotation)

    def add(self, annotation: Annotation) -> None:
        if annotation.kind == "new_subject":
            insort(self._changes, annotation.moment)
        elif (
            annotation.kind == "marker"
            and annotation.block is None
            and name_for(annotation.text, self._names)
        ):
            self._markers.append(annotation)
        else:
            return
        self._spans.clear()

    def condition(self, seeks: int, from_s: float, to_s: float) -> str | None:
        """Return the condition that holds all of this signal, if one does."""
        key = seeks, self._turn(seeks, from_s)
        if key not in self._spans:
            own = (each for each in self._markers if (each.seeks, self._turn(*each.moment)) == key)
            markers = (Marker(each.onset_s, each.text, each.duration_s) for each in own)
            self._spans[key] = condition_spans(markers, self._names)
        spans = self._spans[key]
        place = bisect_right(spans, from_s + SLACK_S, key=attrgetter("from_s"))
        whole = place and to_s <= spans[place - 1].to_s + SLACK_S
        return spans[place - 1].name if whole and self._turn(seeks, to_s - 2 * SLACK_S) == key[1] else None

    def _turn(self, seeks: int, t: float) -> int:
        return bisect_right(self._changes, (seeks, t + SLACK_S))
