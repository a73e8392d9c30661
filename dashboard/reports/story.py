"""What a session's report says, taken from a room. It can be sent to another process."""

from functools import cached_property
from itertools import pairwise

from msgspec import Struct, msgpack

from classifier.messages import Decision, Influence, Opening
from dashboard import views
from dashboard.room import Room
from dashboard.tally import Tally
from dashboard.timeline import Timeline, Windows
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


class Story(Struct, kw_only=True, dict=True):
    """``pages`` are the windows in MessagePack. Hours of them are unpacked only by whoever draws them."""

    opening: Opening
    status: Status | None
    pages: list[bytes]
    events: list[Event]
    subjects: list[Subject]

    @cached_property
    def windows(self) -> Windows:
        windows = Timeline(len(self.opening.model.families)).windows()
        for page in self.pages:
            windows.extend(msgpack.decode(page, type=Windows))
        return windows


def tell(room: Room) -> Story:
    """Return the story so far of a room that has a source."""
    assert room.opening is not None
    timeline = room.timeline
    starts = sorted(room.subject_starts.items())
    edges = [*(timeline.row(index) for index, _ in starts), len(timeline)]
    subjects = []
    for (index, t_start), (first, stop) in zip(starts, pairwise(edges), strict=True):
        if stop == first:
            continue
        tally = room.tallies.get(index) or Tally()
        # An earlier subject's last verdict is their decision, unless later ones came only as history.
        final = tally.last.decision if tally.last and timeline.row(tally.last.index) == stop - 1 else None
        decision = room.decision if index == starts[-1][0] else final
        subjects.append(_subject(room, tally, t_start, first, stop, decision))
    events = sorted(room.events, key=lambda event: event.t)
    pages = [msgpack.encode(page) for page in timeline.pages()]
    return Story(opening=room.opening, status=room.status, pages=pages, events=events, subjects=subjects)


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
