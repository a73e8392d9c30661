"""Sessions whose files were cut short by a failed copy."""

import shutil

import pytest

from eegwatch.session.reader import Session
from eegwatch.session.subjects import subjects
from processor.messages import Event
from tests.conftest import ROOT
from tests.eegwatch.rig import NAMES, Run
from tests.signals import SFREQ, ArrayRecording, simulate

FORMAT_2 = ROOT / "tests" / "fixtures" / "format2.session"


@pytest.fixture(scope="module")
def three_people(tmp_path_factory):
    run = Run(
        ArrayRecording(simulate(30)[: len(NAMES)], SFREQ, NAMES), tmp_path_factory.mktemp("run"), None, "A"
    )
    for code in "B", "C":
        run.play(10)
        run.control("new_subject", code)
    run.play(10)
    return run.end().folder


def cut(folder, to, *names, share=0.0, crashed=False):
    shutil.copytree(folder, to)
    for name in names:
        content = (to / name).read_bytes()
        (to / name).write_bytes(content[: int(share * len(content))])
    if crashed:
        (to / "closed.json").unlink()
    return Session(to)


def people(session):
    return [(each.code, each.stretches) for each in subjects(session)]


@pytest.mark.parametrize("crashed", [False, True])
def test_either_list_of_events_stands_in_for_the_other(three_people, tmp_path, crashed):
    whole = Session(three_people)
    assert (len(people(whole)), whole.damage) == (3, ())
    for name in "events.jsonl", "annotations.jsonl":
        session = cut(three_people, tmp_path / name, name, crashed=crashed)
        assert (people(session), bool(session.damage)) == (people(whole), not crashed)
        assert [event.window for event in session.events] == [event.window for event in whole.events]


def test_a_classifier_that_hangs_and_restarts_doubles_no_event_and_moves_no_window(tmp_path):
    run = Run(ArrayRecording(simulate(50)[: len(NAMES)], SFREQ, NAMES), tmp_path, None, "A")
    run.play(10)
    run.control("new_subject", "B")
    run.hang_classifier()
    run._reception._send(Event(kind="marker", t=9.9, text="late"))
    run.play(20)
    run.control("new_subject", "C")
    run.play(10)
    run.restart_classifier()
    run.play(2)
    session = run.end()
    assert [each.text for each in session.events] == ["B", "late", "C"]
    assert [(v.t_end, session.turn_of(v)) for v in session.verdicts() if v.t_end % 10 == 0] == [
        (10, 0),
        (20, 1),
        (30, 1),
        (40, 2),
    ]


def test_people_stay_apart_when_their_changes_are_lost_and_every_command_warns(cli, three_people, tmp_path):
    session = cut(three_people, tmp_path / "cut", "events.jsonl", "annotations.jsonl", crashed=True)
    assert people(session) == [(code, [(t, 10 * SFREQ)]) for code, t in (("A", 0), ("", 10), ("", 20))]
    for command in (
        "sessions cut",
        "report cut",
        "export cut --out a.edf",
        "info cut",
        "features cut --family covariance --window 5 --out a.csv",
    ):
        printed = cli(*command.split())
        assert "is damaged" in " ".join((printed.err + printed.out).split()), command
    assert "is damaged" in (session.folder / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "name", ["events.jsonl", "samples.f64", "auxiliary.f64", "features.f32", "frames.jsonl", "monitoring.f32"]
)
def test_an_older_session_has_no_note_of_its_sizes_and_is_found_out_all_the_same(name, tmp_path):
    assert not Session(FORMAT_2).damage
    session = cut(FORMAT_2, tmp_path / "cut", name, share=0.4)
    assert name in session.info.warnings[-1]
    assert name != "events.jsonl" or [code for code, _ in people(session)] == ["S01", ""]


def test_a_session_with_no_header_is_named(cli, three_people, tmp_path):
    (shutil.copytree(three_people, tmp_path / "all" / "headless") / "session.json").unlink()
    assert "headless is damaged: it lacks session.json" in cli("sessions", "all", status=2).err
