"""Files of each released format, made from simulated signal. Never remake them: labs hold files like them."""

import json

import numpy as np
import pytest

import eegwatch
from eegwatch.session.reader import Session
from eegwatch.session.subjects import subjects
from tests.conftest import ROOT
from tests.system.comparing import offline
from tests.system.lab import read_xdf

MODEL, SESSION = (ROOT / "tests" / "fixtures" / f"format1.{kind}" for kind in ("model", "session"))
RECORDED = [json.loads(line) for line in (SESSION / "verdicts.jsonl").read_text("utf-8").splitlines()]
# Rounding on another processor can move a sample to another ordinal pattern or microstate.
TOLERANCE = 2e-3


def test_a_format_1_model_gives_its_recorded_probabilities():
    """It was trained on all five families and then adapted, so it has every part."""
    windows = eegwatch.predict(SESSION, model=MODEL)
    assert windows["p"].tolist() == pytest.approx([v["p"] for v in RECORDED], abs=TOLERANCE)
    for family in "ste", "mvar", "microstates", "multiscale", "covariance", "site":
        expected = [v["families"][family] for v in RECORDED]
        assert windows[f"p_{family}"].tolist() == pytest.approx(expected, abs=TOLERANCE)


def test_a_format_1_session_opens_whole():
    session = Session(SESSION)
    assert session.info.simulated
    assert [(b.onset_s, b.after_gap, b.data.shape) for b in session.blocks()] == [
        (0, False, (6, 24 * 128)),
        (30, True, (6, 14 * 128)),
    ]
    assert [event.kind for event in session.events] == ["marker", "note", "new_subject", "gap", "pause"]
    assert [(m.onset_s, m.text) for m in session.markers] == [(3, "eyes closed"), (14, "cap checked")]
    assert [frame.values.shape for frame in session.frames()] == [(185,)] * 11
    assert [verdict.p for verdict in session.verdicts()] == [v["p"] for v in RECORDED]


def test_a_format_1_session_gives_its_recorded_decisions_and_a_report(cli, tmp_path):
    first, second = (line for line in offline(Session(SESSION)) if line["type"] == "decision")
    for line, recorded in (first, RECORDED[7]["decision"]), (second, RECORDED[-1]["decision"]):
        assert (line["state"], line["label"]) == (recorded["state"], recorded["label"])
        assert line["p"] == pytest.approx(recorded["p"], abs=TOLERANCE)
    cli("report", SESSION, "--out", "report.html")
    assert "cap checked" in (tmp_path / "report.html").read_text("utf-8")


def test_a_format_2_session_opens_whole():
    """It is a replay that started at 2 s, went back once, and skipped ahead for its second subject."""
    session = Session(ROOT / "tests" / "fixtures" / "format2.session")
    assert (session.header.format, session.info.simulated) == (2, True)
    assert session.stretches == [(2, 1690), (4, 2571), (30, 14 * 128)]
    assert {(len(block.data), len(block.auxiliary)) for block in session.blocks()} == {(7, 1)}
    assert [block.onset_s for block in session.blocks() if block.problem] == [42.5]
    assert [(event.kind, event.moved_to) for event in session.events if event.kind != "marker"] == [
        ("note", None),
        ("gap", 4),
        ("new_subject", None),
        ("mark_bad", None),
        ("gap", 30),
    ]
    assert [(m.text, m.duration_s) for m in session.markers][::2] == [("eyes closed", 0), ("BAD_blink", 0.5)]
    assert [(each.code, each.stretches) for each in subjects(session)] == [
        ("S01", [(2, 2827)]),
        ("S 02", [(30, 14 * 128)]),
    ]
    assert [frame.values.shape for frame in session.frames()] == [(185,)] * 11
    assert [(each.values.shape, each.bad) for each in session.features()][-1] == ((172,), ("Pz",))


def test_a_format_2_session_gives_its_recorded_verdicts_and_decisions():
    session = Session(ROOT / "tests" / "fixtures" / "format2.session")
    lines, recorded = offline(session), list(session.verdicts())
    windows = [line for line in lines if line["type"] == "window"]
    assert [line["t_end"] for line in windows] == [verdict.t_end for verdict in recorded]
    assert [line["p"] for line in windows] == pytest.approx([each.p for each in recorded], abs=TOLERANCE)
    decisions = [line for line in lines if line["type"] == "decision"]
    assert [(line["subject"], line["state"], line["clean_s"]) for line in decisions] == [
        ("S01", "unfamiliar", 22),
        ("S 02", "insufficient", 12),
    ]


def test_a_format_3_session_opens_whole_and_gives_its_recorded_verdicts():
    """It is a replay that started at 26 s, went back 7 s, and went to the start for its second subject."""
    session = Session(ROOT / "tests" / "fixtures" / "format3.session")
    assert (session.header.format, session.info.simulated) == (3, True)
    assert [(block.seeks, block.onset_s) for block in session.blocks()] == [(0, 26), (1, 28), (2, 0)]
    assert [(each.code, each.stretches) for each in subjects(session)] == [
        ("A", [(26, 9 * 128)]),
        ("B", [(0, 8 * 128)]),
    ]
    assert [bool(each.bad) for each in session.features()] == [False] * 3 + [True] * 4 + [False] * 4
    windows = [line for line in offline(session) if line["type"] == "window"]
    assert [line["subject"] for line in windows] == ["A"] * 7 + ["B"] * 4
    assert [line["p"] for line in windows] == pytest.approx([v.p for v in session.verdicts()], abs=TOLERANCE)


def test_a_format_3_session_of_a_live_source_keeps_its_streams_and_blocks(cli, tmp_path):
    session = Session(ROOT / "tests" / "fixtures" / "format3-live.session")
    assert (session.stretches, session.warnings, session.info.simulated) == ([(0, 750)], (), True)
    blocks = [(m.onset_s, m.duration_s, m.text) for m in session.markers if m.duration_s]
    assert blocks == [(0, 1, "eyes closed"), (1, 1.5, "eyes open")]
    cli("export", session.folder, "--out", "a.xdf")
    streams = {each["info"]["type"][0]: each for each in read_xdf(tmp_path / "a.xdf").values()}
    recorded = np.hstack([block.data for block in session.blocks()])
    np.testing.assert_array_equal(streams["EEG"]["time_series"][:750].T, recorded)
    assert len(streams["ECG"]["time_series"]) > 250
