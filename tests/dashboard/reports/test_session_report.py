import re

import msgspec
import numpy as np
import pytest

from classifier.messages import DISCLAIMER, History, Influence
from dashboard.reports.recorded_room import recorded_room
from dashboard.reports.session import session_report
from dashboard.reports.session_summary import SessionSummary, summarise_session
from dashboard.state.room import Room
from processor.messages import Event, Fault, Status
from tests.dashboard import script
from tests.signals import ArrayRecording

CHANNELS = ("C3", "C4", "O1", "Fz")
OPENING = script.opening(channels=CHANNELS, features=["ste/theta/C3>C4", "microstates/coverage/A"])
FAMILIES = OPENING.model.families
CASE = script.decision("decided", 0.93, label="case")


def summary_of(*messages):
    room = Room()
    for message in messages:
        room.apply(message)
    return msgspec.msgpack.decode(msgspec.msgpack.encode(summarise_session(room)), type=SessionSummary)


def test_each_subject_has_their_own_decision_and_means():
    def window(index, value, **changes):
        influences = (Influence("ste/theta/C3>C4", value),)
        verdict = script.verdict(index, families=FAMILIES, influences=influences, **changes)
        return verdict, script.frame(OPENING, index, [value, 0.25])

    summary = summary_of(
        OPENING,
        *window(0, 1.0),
        *window(1, 2.0, decision=CASE),
        Event(kind="new_subject", t=11.5, window=2),
        *window(2, 100.0, weight=0.0, faults=(Fault("C3", "flat"),)),
        script.verdict(12, usable=False, faults=(Fault("O1", "flat"),)),
        *window(13, 7.0, decision=script.decision("unfamiliar", 0.4)),
    )
    first, second = summary.subjects
    assert (first.decision, first.faults, second.faults) == (CASE, [], [(Fault("O1", "flat"), 1)])
    assert [subject.influences[0].effect for subject in summary.subjects] == [1.5, 7.0]
    assert [subject.connectivity[0].strongest[0][2] for subject in summary.subjects] == [1.5, 7.0]
    page = session_report(summary)
    assert re.search(
        r"Subject 1.*Decided: resembles.*case group.*0\.93.*Subject 2.*Unlike the training.*1 of 2",
        page,
        re.S,
    )


def test_a_subject_known_only_from_history_keeps_their_label():
    points = tuple(script.verdict(index, decision=CASE).point() for index in range(2))
    history = History(points=points, events=(Event(kind="new_subject", t=11.5, window=2),))
    assert "s case group" in session_report(summary_of(OPENING, history))


def test_names_and_notes_stay_text_and_the_page_needs_nothing_else():
    hostile = script.opening(script.MARKUP, channels=(script.MARKUP, "X"), classes=("$\\bad{$", "病例<b>"))
    note = Event(kind="note", t=3.0, text=script.MARKUP)
    page = session_report(summary_of(hostile, note, script.verdict(0), script.spectrum(10.0, 2)))
    assert "<img src=x" not in page
    assert "病例&lt;b&gt;" in page
    assert "<h1>&lt;img src=x onerror=alert(1)&gt;</h1>" in page
    assert {link[:5] for link in re.findall(r'(?:src|href)="([^"]*)"', page)} == {"data:"}
    assert DISCLAIMER in page
    assert "This signal is simulated" in page


def test_a_session_with_no_window_says_so():
    assert "No window of 10 s was completed" in session_report(summary_of(OPENING))


def test_a_recorded_session_gets_its_spectrum_from_the_samples():
    t = np.arange(20 * 250) / 250
    signal = ArrayRecording(np.outer([1, 2, 3, 4], 10 * np.sin(2 * np.pi * 10 * t)), 250.0, CHANNELS)
    verdicts = [script.verdict(index, families=FAMILIES) for index in range(10)]
    frames = [script.frame(OPENING, index, [index, 0.25]) for index in range(10)]
    (subject,) = summarise_session(recorded_room(OPENING, (), verdicts, frames, signal)).subjects
    assert subject.spectrum.bands[2].share == pytest.approx([1] * 4, abs=0.02)
    assert subject.connectivity[0].strongest == [("C3", "C4", 4.5)]


def test_a_fault_is_given_with_its_times_even_where_it_touched_no_window():
    data = np.random.default_rng(0).normal(0, 10, (4, 60 * 250))
    data[0, 13 * 250 : 54 * 250] = data[1, 56 * 250 : 58 * 250] = 0
    room = recorded_room(
        OPENING,
        [Status(state="ended", t_now=60)],
        [script.verdict(0)],
        (),
        ArrayRecording(data, 250.0, CHANNELS),
    )
    page = session_report(summarise_session(room))
    assert ("C3 flat, 0:13 to 0:54" in page, "C4 flat, 0:56 to 0:58" in page) == (True, True)
