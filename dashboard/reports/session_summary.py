"""What a session's report says, taken from a room. It can be sent to another process."""

from functools import cached_property

from msgspec import Struct, msgpack

from classifier.messages import Decision, Influence, Opening
from dashboard.state import trends, views
from dashboard.state.artifacts import subject_clean_share
from dashboard.state.fault_log import FaultEntry, fault_entries
from dashboard.state.protocol import TakeState, take_state
from dashboard.state.room import Room
from dashboard.state.timeline import PackedWindows, Timeline
from dashboard.state.totals import SubjectTotals
from dashboard.state.trends import Trend
from processor.messages import Event, Fault, Status
from processor.quality.share import CleanShare
from streamer.annotations import Turn
from streamer.conditions import ConditionSpan
from streamer.protocol import with_final_takes

_INFLUENCES = 8


class SubjectSummary(Struct, frozen=True, kw_only=True):
    """One person's part of the session. ``spans`` are the start and end of each piece of their signal."""

    turn: int
    code: str
    spans: list[tuple[float, float]]
    decision: Decision | None
    """None if only its history is known."""
    totalled: int
    """The windows that ``faults`` is out of."""
    faults: list[tuple[Fault, int]]
    bridges: list[tuple[tuple[str, str], int]]
    influences: list[Influence]
    spectrum: views.SpectrumView | None
    frames: int
    """The windows that connectivity and microstates are the mean of."""
    connectivity: list[views.Matrix]
    microstates: views.MicrostateView | None
    takes: list[TakeState] = []
    clean: CleanShare | None = None
    blocks: list[ConditionSpan] = []
    teaching: str | None = None
    """With ``--teach``, its outcome in words."""


class SessionSummary(Struct, kw_only=True, dict=True):
    """The data of a session's report. ``pages`` are the windows, packed until the report is drawn."""

    opening: Opening
    status: Status | None
    pages: list[bytes]
    events: list[Event]
    faults: list[FaultEntry]
    dropped: int
    """The events and faults that a long run has not kept."""
    subjects: list[SubjectSummary]
    trends: list[Trend]

    @cached_property
    def windows(self) -> PackedWindows:
        windows = Timeline(len(self.opening.model.families) if self.opening.model else 0).windows()
        for page in self.pages:
            windows.extend(msgpack.decode(page, type=PackedWindows))
        return windows


def summarise_session(room: Room) -> SessionSummary:
    """Return the summary so far of a room that has a source."""
    assert room.opening is not None
    assert room.montage is not None
    turns, subjects = room.annotations.turns(), []
    for turn, following in zip(turns, [*turns[1:], None], strict=True):
        totals = room.totals.get(turn.number) or SubjectTotals()
        # An earlier subject's last verdict is their decision, unless later ones came only as history.
        later = room.timeline.pages(
            totals.last.index + 1 if totals.last else 0, following.first_window if following else 0
        )
        final = (
            totals.last.decision
            if totals.last and not any(turn.number in page.turn for page in later)
            else None
        )
        if turn.spans:
            subjects.append(_subject(room, turn, totals, final if following else room.decision))
    log = with_final_takes([event.annotation for event in room.events], room.annotations.end_s)
    events = sorted(map(Event.of, log), key=lambda event: event.t)
    pages = [msgpack.encode(page) for page in room.timeline.pages()]
    useful = (trends.trend(room.montage, each.feature) for each in trends.search(room.montage, ""))
    return SessionSummary(
        opening=room.opening,
        status=room.status,
        pages=pages,
        events=events,
        faults=fault_entries(room),
        dropped=room.events_dropped + room.annotations.faults_dropped,
        subjects=subjects,
        trends=[trend for trend in useful if trend],
    )


def _subject(room: Room, turn: Turn, totals: SubjectTotals, decision: Decision | None) -> SubjectSummary:
    montage = room.montage
    assert montage is not None
    monitoring, features = montage.monitoring, totals.features.values
    maps = montage.maps if totals.features.count else b""
    weightiest = sorted(totals.effects.items(), key=lambda item: -abs(item[1]))[:_INFLUENCES]
    spectrum = None
    if totals.spectrum.count and (newest := montage.spectrum) is not None:
        spectrum = views.spectrum(totals.spectrum.values, newest.step_hz, montage.spectrum_channels(newest))
    return SubjectSummary(
        turn=turn.number,
        code=turn.code,
        spans=[(span.from_s, span.to_s) for span in turn.spans],
        decision=decision,
        clean=subject_clean_share(room, turn.number),
        blocks=room.true_blocks(turn),
        teaching=room.teaching.outcome(turn.number) if room.teaching else None,
        totalled=totals.windows,
        faults=totals.faults.most_common(),
        bridges=totals.bridges.most_common(),
        influences=[Influence(feature, total / totals.counted) for feature, total in weightiest],
        spectrum=spectrum,
        frames=totals.features.count,
        connectivity=views.connectivity(features, monitoring) if totals.features.count else [],
        microstates=views.microstates(features, maps, (), monitoring),
        takes=[
            take_state(room, take)
            for take in room.takes.until(room.annotations.end_s)
            if take.turn == turn.number
        ],
    )
