"""What a session's report says, taken from a room. It can be sent to another process."""

from bisect import bisect_left
from itertools import pairwise

from msgspec import Struct

from classifier.messages import Decision, Influence, Opening
from dashboard import views
from dashboard.room import Room
from dashboard.tally import Tally
from dashboard.timeline import Windows
from processor.messages import Event, Fault, Status

_INFLUENCES = 8


class Subject(Struct, frozen=True, kw_only=True):
    """One person's part of the session: rows ``first`` up to ``stop`` of the story's windows."""

    t_start: float
    first: int
    stop: int
    decision: Decision | None
    """None if only its history is known."""
    tallied: int
    """The windows that ``faults`` is out of."""
    faults: list[tuple[Fault, int]]
    influences: list[Influence]
    spectrum: views.SpectrumView | None
    frames: int
    """The windows that connectivity and microstates are the mean of."""
    connectivity: list[views.Matrix]
    microstates: views.MicrostateView | None


class Story(Struct, frozen=True, kw_only=True):
    opening: Opening
    status: Status | None
    windows: Windows
    events: list[Event]
    subjects: list[Subject]


def tell(room: Room) -> Story:
    """Return the story so far of a room that has a source."""
    assert room.opening is not None
    windows = room.timeline.windows()
    starts = sorted(room.subject_starts.items())
    edges = [*(bisect_left(windows.index, index) for index, _ in starts), len(windows.index)]
    subjects = []
    for (index, t_start), (first, stop) in zip(starts, pairwise(edges), strict=True):
        if stop == first:
            continue
        tally = room.tallies.get(index) or Tally()
        # An earlier subject's last verdict is their decision, unless later ones came only as history.
        final = tally.last.decision if tally.last and tally.last.index == windows.index[stop - 1] else None
        decision = room.decision if index == starts[-1][0] else final
        subjects.append(_subject(room, tally, t_start, first, stop, decision))
    events = sorted(room.events, key=lambda event: event.t)
    return Story(opening=room.opening, status=room.status, windows=windows, events=events, subjects=subjects)


def _subject(
    room: Room, tally: Tally, t_start: float, first: int, stop: int, decision: Decision | None
) -> Subject:
    assert room.opening is not None
    source = room.opening.source
    features = views.named(tally.features.values, source) if tally.features.count else {}
    weightiest = sorted(tally.effects.items(), key=lambda item: -abs(item[1]))[:_INFLUENCES]
    spectrum = None
    if tally.spectrum.count and room.spectrum is not None:
        spectrum = views.spectrum(tally.spectrum.values, room.spectrum.step_hz, source.spec)
    return Subject(
        t_start=t_start,
        first=first,
        stop=stop,
        decision=decision,
        tallied=tally.windows,
        faults=tally.faults.most_common(),
        influences=[Influence(feature, total / tally.counted) for feature, total in weightiest],
        spectrum=spectrum,
        frames=tally.features.count,
        connectivity=views.connectivity(features, source.spec),
        microstates=views.microstates(features, (), source.spec) if features else None,
    )
