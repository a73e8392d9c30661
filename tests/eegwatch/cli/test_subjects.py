"""A steered replay in which three people take turns, and what every command then makes of its session."""

import numpy as np
import pandas as pd
import pytest

from classifier.model.file import SHIPPED
from eegwatch import features, predict
from eegwatch.session.subjects import subjects
from streamer.readers import open_recording
from tests.eegwatch.export.test_bids import read_back
from tests.eegwatch.rig import Run
from tests.signals import SFREQ, simulate, write_edf
from tests.system.comparing import assert_same, offline

CODES = ["../P 01", "B02", "Иван"]
DATA = simulate(160)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    day = open_recording(write_edf(folder / "day.edf", DATA))
    run = Run(day, folder / "sessions", SHIPPED, CODES[0], start_s=20)
    run.play(25)
    for code, t in zip(CODES[1:], (120, 70), strict=True):
        run.hold()
        run.control("new_subject", code)
        run.seek(t)
        run.play(25)
    run.seek(155)
    run.play(5)
    return run


@pytest.fixture(scope="module")
def session(run):
    return run.end()


def test_each_subject_has_a_decision_and_the_folder_the_first_code(run, session):
    assert [line.subject for line in run.decisions] == CODES
    whose = {line.t_end: line.subject for line in run.windows}
    assert (min(whose), [whose[t] for t in (30, 130, 80)]) == (30, CODES)
    assert session.folder.parent.name == "sessions"
    assert session.folder.name.endswith("-P-01-day-edf")


def test_predict_reproduces_it(run, session):
    predicted = offline(session)
    assert_same(predicted, run.printed)
    assert [line["subject"] for line in predicted if line["type"] == "decision"] == CODES


def test_each_subject_is_their_own_samples(session):
    for person, start_s in zip(subjects(session), (20, 120, 70), strict=True):
        longest = max(person.blocks(), key=lambda block: block.data.shape[1])
        assert longest.onset_s == start_s
        np.testing.assert_allclose(longest.data[:, :1000], DATA[:, start_s * SFREQ :][:, :1000], atol=0.05)


def test_three_subjects_are_three_bids_recordings_and_named_in_a_table(cli, session, tmp_path):
    cli("export", session.folder, "--bids", "bids", "--out", "features.csv")
    assert len({label for label, _ in read_back(tmp_path / "bids")}) == 3
    assert pd.read_csv(tmp_path / "features.csv")["subject"].unique().tolist() == CODES


def test_three_subjects_are_three_rows_of_a_cohort_and_of_every_table(cli, run, session, tmp_path):
    (listed,) = cli("sessions", session.folder.parents[1], "--json", "--cohort", "cohort.csv").lines()
    assert [(each["subject"], each["p"]) for each in listed["subjects"]] == [
        (line.subject, line.p) for line in run.decisions
    ]
    table = pd.read_csv(tmp_path / "cohort.csv").assign(label="healthy")
    table.drop(columns="session_subject").to_csv(tmp_path / "cohort.csv", index=False)
    adapted = cli("adapt", "cohort.csv", "--out", "lab.model", "--json")
    assert sorted(line["subject"] for line in adapted.lines("subject")) == sorted(CODES)
    assert features(session.folder, families=["covariance"])["subject"].unique().tolist() == CODES
    assert [each["subject"] for each in predict(session.folder).attrs["decisions"]] == CODES
    cli("report", session.folder, "--out", "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(f"Subject {code}," in report for code in CODES)
    assert f"Replayed {listed['started'][:10]} {listed['started'][11:16]}" in report
