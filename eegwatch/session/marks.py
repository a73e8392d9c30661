"""Place what was marked by eye among a session's passes and subjects."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from streamer.annotations import SLACK_S, Annotation, Annotations
from streamer.readers.marks_table.rows import Mark


def table_markers(marks: Iterable[Mark], annotations: Annotations) -> Iterator[Annotation]:
    """Yield the markers of a table, in the pass that counts. Each subject gets their part of a stretch."""
    if not (markers := [mark.marker for mark in marks if not mark.channel]):
        return
    spans = annotations.counted()
    changes_s = [later.from_s for span, later in pairwise(spans) if later.state.turn != span.state.turn]
    for marker in markers:
        from_s, to_s = marker.onset_s, marker.onset_s + marker.duration_s
        for start_s, stop_s in pairwise([from_s, *(t for t in changes_s if from_s < t < to_s), to_s]):
            seeks = next((span.seeks for span in spans if span.to_s > start_s + SLACK_S), 0)
            yield Annotation(
                "marker", start_s, marker.text, round(stop_s - start_s, 9), seeks=seeks, by_operator=True
            )
