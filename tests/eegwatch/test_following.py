"""A model of conditions, from training to every place that shows it. The people are simulated."""

import json
import re
from pathlib import Path

import edfio
import mne
import numpy as np
import pytest

import eegwatch
from classifier.model.file import load_model
from dashboard.reports.session import session_report
from dashboard.reports.session_summary import summarise_session
from eegwatch.offline.sources import open_source
from streamer.source import Overrides
from tests.classifier.simulated_cohort import CHANNELS, RECIPE, SFREQ, signal, write_edf
from tests.eegwatch.rig import Run

NAMES = "open", "closed"
BLOCK_S, BLOCKS = 15, 4


def write_person(path, seed):
    closed = np.arange(BLOCKS * BLOCK_S * SFREQ) // (BLOCK_S * SFREQ) % 2
    write_edf(path, np.where(closed, signal(seed, 25, BLOCKS * BLOCK_S), signal(seed, 0, BLOCKS * BLOCK_S)))
    edf = edfio.read_edf(path, lazy_load_data=False)
    edf.add_annotations(edfio.EdfAnnotation(n * BLOCK_S, None, NAMES[n % 2].title()) for n in range(BLOCKS))
    edf.write(path)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    lab = tmp_path_factory.mktemp("lab")
    (lab / "people").mkdir()
    for seed in range(4):
        write_person(lab / "people" / f"p{seed}.edf", seed)
    write_person(lab / "new.edf", 9)
    (lab / "mine.toml").write_text(RECIPE.rpartition("[[members]]")[0].replace("hop_s = 5", "hop_s = 1"))
    trained = eegwatch.train(
        lab / "people", lab / "eyes.model", recipe=lab / "mine.toml", conditions=NAMES, jobs=1
    )
    assert trained["scores"]["now_right"] > 0.9
    assert "decided_share" not in trained["scores"]
    assert not any("label" in warning for warning in trained["warnings"])
    return lab


@pytest.fixture(scope="module")
def windows(lab):
    return eegwatch.predict(lab / "new.edf", model=lab / "eyes.model")


def test_a_new_person_is_followed_beside_their_markers(windows):
    inside = windows[windows.condition.notna()]
    assert len(inside) == BLOCKS * (BLOCK_S - 4)
    assert list(inside.condition) == [NAMES[int(t - 1) // BLOCK_S % 2] for t in inside.t_end]
    assert (inside.now == inside.condition).mean() > 0.9
    assert windows.accumulated_p.isna().all()
    assert [windows.attrs["decision"][key] for key in ("state", "label", "p")] == ["following", None, None]


def test_the_engine_and_the_command_say_the_same(lab, windows, cli):
    engine = eegwatch.Engine(CHANNELS, SFREQ, model=lab / "eyes.model")
    frames = engine.push(mne.io.read_raw(lab / "new.edf", verbose="error").get_data(units="uV"))
    assert [engine.judge(frame).now for frame in frames] == list(windows.now)
    command = "predict", lab / "new.edf", "--model", lab / "eyes.model"
    lines = map(json.loads, cli(*command, "--json").out.splitlines())
    assert [line["now"] for line in lines if line["type"] == "window"] == list(windows.now)
    words = cli(*command).out
    assert "conditions followed" in words
    marked, agreed = windows.condition.notna(), windows.now == windows.condition
    assert f"Of the {marked.sum()} in a marked block, {(marked & agreed).sum()} (" in words
    assert "Research use only" in words
    assert "deci" not in words.lower()


def test_a_run_follows_again_what_is_played_again_and_its_session_agrees(lab, windows, tmp_path, cli):
    run = Run(open_source(lab / "new.edf", Overrides()), tmp_path / "s", lab / "eyes.model", conditions=NAMES)
    run.play(40)
    run.seek(0)
    run.play(25)
    run.control("new_subject", "B")
    run.play(20)
    run.end()
    live, by_time = [line.now for line in run.windows], dict(zip(windows.t_end, windows.now, strict=True))
    assert all(line.now == by_time[line.t_end] for line in run.windows if line.t_end <= 25)
    assert {line.now for line in run.windows[40:] if 26 < line.t_end < 30} == {None}
    assert run.room.timeline.windows().now == live
    # No marker arrives in this rig, as none does in time at a high speed.
    true, by_time = (
        [line.condition for line in run.windows],
        dict(zip(windows.t_end, windows.condition, strict=True)),
    )
    assert true == [
        None if n > 40 and 25 < line.t_end < 35 else by_time[line.t_end] for n, line in enumerate(run.windows)
    ]
    again = eegwatch.predict(tmp_path / "s")
    assert (list(again.now), list(again.condition)) == (live, true)
    report = session_report(summarise_session(run.room))
    for words in report.partition("<body")[2], cli("sessions", tmp_path).out:
        assert "onditions followed" in words
        assert "decision" not in words.lower()
        assert "ecided" not in words


def test_a_seek_past_a_marker_does_not_stretch_the_block_before_it(lab, tmp_path):
    recording = open_source(lab / "new.edf", Overrides())
    run = Run(recording, tmp_path / "s", lab / "eyes.model", conditions=NAMES, loop=True)
    run.play(8)
    run.seek(50)
    run.play(30)
    run.end()
    blocks = [("open", 0, 8), ("closed", 50, 60), ("open", 60, 75), ("closed", 75, 80)]
    assert summarise_session(run.room).subjects[0].blocks == blocks
    assert [line.condition for line in run.windows if line.t_end in (55, 62, 65)] == ["closed", None, "open"]


def test_evaluate_times_the_changes_inside_each_file(lab, cli):
    common = "evaluate", lab / "people", "--conditions", ",".join(NAMES), "--jobs", 1
    words = cli(*common, "--recipe", lab / "mine.toml", "--leave-one-out", "--out", "out").out
    assert "It followed 100% of 12 changes" in words
    assert "ecided" not in words
    assert "by subject" not in words
    report = Path("out/report.html").read_text().partition("<body")[2]
    for text in words, report:
        assert "4 people, each in open and closed" in text
        assert text.index("were right") < text.index("Accuracy")
        assert not re.search("subject accuracy|By subject|>Subjects<|wrong labels", text)
    found = json.loads(cli(*common, "--model", lab / "eyes.model", "--json").out)["following"]
    assert 1 <= found["median_lag_s"] <= 6
    assert found["right"] + found["wrong"] + found["abstained"] == pytest.approx(1)


def test_train_says_how_well_people_were_followed(lab, cli):
    options = "--conditions", ",".join(NAMES), "--recipe", lab / "mine.toml", "--jobs", 1
    words = cli("train", lab / "people", *options, "--out", "a.model").out
    assert "4 people in open and 4 in closed" in words
    assert f"windows right        {load_model(Path('a.model')).scores['now_right']:.0%}" in words
    assert "subject" not in words


def test_only_two_conditions_make_a_model_of_them_and_it_is_not_adapted(lab, cli):
    assert load_model(lab / "eyes.model").summary.follows
    assert not load_model().summary.follows
    refused = cli("adapt", lab / "people", "--model", lab / "eyes.model", "--out", "a.model", status=2)
    assert "is a model of conditions" in refused.err
