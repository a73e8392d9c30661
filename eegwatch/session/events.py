"""A session's one list of events: what the intake recorded, as the analysis placed it among the windows."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from itertools import pairwise

from msgspec import Struct
from msgspec.structs import replace

from processor.messages import Event
from streamer.annotations import SLACK_S, Annotation, Moment


class _Count(Struct, frozen=True):
    """The field of a decision that counts its subject's windows."""

    windows: int = 0


class WindowPlace(Struct, frozen=True):
    """Where a window lies, as its line says. A verdict's line also counts its subject's windows."""

    index: int
    t_end: float
    decision: _Count = _Count()
    seeks: int = 0


def merge_events(
    judged: Sequence[Event], recorded: Sequence[Annotation], places: Callable[[], Sequence[WindowPlace]]
) -> Sequence[Event]:
    """Add the recorded events that the analysis never had, each before the next window to end."""
    # A classifier that restarts may repeat an event under a new number.
    first = {event.serial: event for event in reversed(judged)}
    once = [event for event in judged if event.serial is None or first[event.serial] is event]
    if not (missing := [each for each in recorded if each.serial not in first]):
        return judged if len(once) == len(judged) else _joined(once, ())
    windows = places()
    ends = [Moment(each.seeks, each.t_end - SLACK_S) for each in windows]
    indices = [*(each.index for each in windows), windows[-1].index + 1 if windows else 0]
    last = max((event for event in once if event.serial is not None), key=_serial, default=None)

    def placed(each: Annotation) -> Event:
        # What came after all that was judged must not take the number of any of it.
        least = once[-1].window if once and (last is None or _serial(each) > _serial(last)) else 0
        return Event.of(replace(each, window=max(indices[bisect_right(ends, each.moment)], least)))

    return _joined(once, [placed(each) for each in missing])


def _serial(event: Event | Annotation) -> int:
    return event.serial or 0


def lost_subject_changes(events: Sequence[Event], verdicts: Sequence[WindowPlace]) -> list[Event]:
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
