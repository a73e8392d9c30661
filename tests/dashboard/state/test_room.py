import gc
import math
import tracemalloc

from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from classifier.messages import DecisionUpdate, History
from dashboard.state import room as room_module
from dashboard.state.room import Room
from dashboard.state.timeline import PAGE_WINDOWS, Timeline
from processor.messages import ElectrodeStates, Event, Fault, Spectrum, Waveforms
from tests.dashboard import script

OPENING = script.opening(channels=("C3", "C4", "O1"))


def room_with(*messages):
    room = Room()
    for message in (OPENING, *messages):
        room.apply(message)
    return room


@given(st.lists(st.integers(0, 30), max_size=60))
def test_the_timeline_holds_each_window_once_and_in_order(indices):
    timeline = Timeline(3)
    new = [timeline.add(script.verdict(index).point()) for index in indices]
    windows, expected = timeline.windows(), [script.verdict(index) for index in sorted(set(indices))]
    assert sum(new) == len(expected)
    assert windows.index == [verdict.index for verdict in expected]
    assert windows.p == [verdict.p for verdict in expected]
    assert windows.accumulated_p == [verdict.decision.p for verdict in expected]
    assert windows.family_percents[1] == [round(100 * verdict.families["mvar"]) for verdict in expected]


def test_an_unusable_window_keeps_its_reason_and_has_no_numbers():
    windows = room_with(script.verdict(0, usable=False)).timeline.windows()
    assert math.isnan(windows.p[0])
    assert (windows.reason, windows.family_percents) == (["T3 is flat."], [[None]] * 3)


def test_pages_stay_whole_while_earlier_windows_are_filled_in():
    timeline = Timeline(3)
    for index in range(1, PAGE_WINDOWS + 50):
        timeline.add(script.verdict(index).point())
    pages = timeline.pages()
    first = next(pages)
    timeline.add(script.verdict(0).point())
    assert first.index + next(pages).index == list(range(1, PAGE_WINDOWS + 50))


def test_a_window_costs_under_64_bytes():
    verdicts = [script.verdict(index) for index in range(5000)]
    room = room_with()
    tracemalloc.start()
    for verdict in verdicts:
        room.apply(verdict)
    gc.collect()  # Empties the interpreter's free lists, which are no part of the room.
    size, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert len(room.timeline) == len(verdicts)
    assert size < 64 * len(verdicts)


def test_repeated_state_is_not_news_and_does_not_undo_a_control():
    verdict, event = script.verdict(0), Event(kind="pause", t=10.0, window=1)
    paused = DecisionUpdate(decision=script.decision(paused=True))
    room = room_with(verdict, event, paused)
    repeats = OPENING, History(points=(verdict.point(),), events=(event,)), verdict, event, paused
    assert [room.apply(message) for message in repeats] == [None] * 5
    assert room.decision.paused


def test_two_like_markers_at_one_moment_are_both_kept():
    assert len(room_with(*(Event(kind="marker", t=1.0, number=n) for n in (0, 1))).events) == 2


def test_a_new_analysis_starts_a_new_history_and_a_new_stream_does_not():
    room = room_with(script.verdict(0), Event(kind="note", t=1.0))
    before = room.history_id
    room.apply(replace(OPENING, source=replace(OPENING.source, stream_uid="returned")))
    assert (room.history_id, len(room.timeline)) == (before, 1)
    room.apply(replace(OPENING, source=replace(OPENING.source, analysis="b")))
    assert room.history_id != before
    assert (len(room.timeline), room.events, room.decision) == (0, {}, None)


def test_a_flood_of_markers_pushes_out_no_note(monkeypatch):
    monkeypatch.setattr(room_module, "MAX_EVENTS", 3)
    room = room_with(Event(kind="note", t=0.0), *(Event(kind="marker", t=t) for t in range(1, 9)))
    assert [event.t for event in room.events] == [0, 7, 8]


def test_signal_of_the_wrong_size_is_ignored():
    room = room_with(
        replace(script.frame(OPENING, 0), data=b"1234"),
        Waveforms(t_start=1.0, sfreq=100.0, data=b"12345678"),
        Spectrum(t_end=1.0, step_hz=1.0, data=b""),
    )
    assert (room.montage.features, list(room.montage.waveforms), room.montage.spectrum) == (None, [], None)


def test_a_mended_electrode_clears_before_its_windows_have_passed():
    room = room_with(script.verdict(0, usable=False, faults=(Fault("C3", "flat"),)))
    assert room.faults == (Fault("C3", "flat"),)
    room.apply(ElectrodeStates(t_end=10.2))
    assert room.faults == ()
