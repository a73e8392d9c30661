"""A session's one list of events: what the intake recorded, as the analysis placed it among the windows."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from processor.messages import Event
from streamer.annotations import SLACK_S, Annotation, Moment


class _Count(Struct, frozen=True):
    windows: int = 0


class VerdictPlace(Struct, frozen=True):
    """The part of a line of verdicts that says where its window lies, and how many its subject had had."""

    index: int
    t_end: float
    decision: _Count
    seeks: int = 0


def merged(
    judged: Sequence[Event], recorded: Sequence[Annotation], places: Callable[[], Sequence[VerdictPlace]]
) -> Sequence[Event]:
    """Add the recorded events that the analysis never had, each before the next window to end."""
    known = {event.serial for event in judged}
    if not (missing := [each for each in recorded if each.serial not in known]):
        return judged
    verdicts = places()
    ends = [Moment(each.seeks, each.t_end - SLACK_S) for each in verdicts]
    indices = [*(each.index for each in verdicts), verdicts[-1].index + 1 if verdicts else 0]
    return _joined(
        judged, [Event.of(replace(each, window=indices[bisect_right(ends, each.moment)])) for each in missing]
    )


def lost_changes(events: Sequence[Event], verdicts: Sequence[VerdictPlace]) -> list[Event]:
    """Return a change of subject, with no code, wherever the verdicts start again and no event says why."""
    changes = [event.window for event in events if event.kind == "new_subject"]
    return [
        Event(kind="new_subject", t=last.t_end if same else own.t_end, seeks=own.seeks, window=own.index)
        for last, own in pairwise(verdicts)
        if own.decision.windows <= 1 < last.decision.windows
        and not any(last.index < window <= own.index for window in changes)
        for same in [last.seeks == own.seeks and last.t_end < own.t_end]
    ]


def with_changes(events: Sequence[Event], changes: Sequence[Event]) -> Sequence[Event]:
    return _joined(events, changes) if changes else events


def _joined(events: Sequence[Event], more: Sequence[Event]) -> list[Event]:
    ordered = sorted([*events, *more], key=lambda event: event.window)
    return [replace(event, number=number) for number, event in enumerate(ordered)]
