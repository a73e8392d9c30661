"""Every command obeys what was marked by eye, in a file, a session or a BIDS data set."""

import pandas as pd
import pytest

import eegwatch
from classifier.model.file import save_model
from eegwatch.session.reader import Session
from streamer.readers import open_recording
from streamer.readers.marks_table.rows import Mark
from streamer.source import Marker
from tests.classifier.simulated_cohort import LINEAR_RECIPE, write_cohort
from tests.eegwatch.rig import NAMES, Run, small_model
from tests.signals import simulate, write_edf

LENGTH_S = 40
# The model's windows are 5 s long, and it has no use for the last channel.
MARKS = [
    Mark(0, 0, "BAD", NAMES[4]),
    Mark(10.5, 1, "BAD"),
    Mark(20, 8, "rest"),
    Mark(30.5, 1, "BAD", NAMES[0]),
]
IN_THE_STRETCH, IN_THE_CHANNEL = [*range(11, 17)], [*range(31, 37)]
FEATURES = "--family", "covariance", "--window", 5


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    save_model(small_model(), path := tmp_path_factory.mktemp("model") / "small.model")
    return path


@pytest.fixture
def file(tmp_path):
    return write_edf(tmp_path / "a.edf", simulate(LENGTH_S)[:5], NAMES)


def replayed(recording, folder, model):
    run = Run(recording, folder, model)
    run.play(LENGTH_S)
    return run, run.end()


@pytest.fixture
def session(file, model, tmp_path):
    """One that was marked after it had been recorded."""
    _, session = replayed(open_recording(file), tmp_path / "sessions", model)
    session.marks_table.change([], MARKS)
    return session.folder


def unusable(table):
    table = pd.DataFrame(table)
    return table.t_end[~table.usable].tolist()


def assert_obeyed(cli, path, model):
    cli("features", path, *FEATURES, "--out", "rows.csv")
    rows = pd.read_csv("rows.csv")
    assert unusable(rows) == IN_THE_STRETCH
    assert rows.filter(like=NAMES[4]).isna().all(axis=None)
    lacking = rows[f"covariance/alpha/{NAMES[0]}~{NAMES[1]}"].isna() & rows.usable
    assert rows.t_end[lacking].tolist() == IN_THE_CHANNEL
    windows = cli("predict", path, "--model", model, "--json").lines("window")
    assert (
        unusable(windows) == unusable(eegwatch.predict(path, model=model)) == IN_THE_STRETCH + IN_THE_CHANNEL
    )
    (info,) = cli("info", path, "--json").lines()
    assert (info["bads"], info["markers"]) == ([NAMES[4]], 2)


@pytest.mark.filterwarnings("ignore:.* as bad")
def test_a_files_marks_are_obeyed(cli, file, model):
    open_recording(file).marks_table.change([], MARKS)
    assert_obeyed(cli, file, model)


@pytest.mark.filterwarnings("ignore:.* as bad")
def test_a_sessions_marks_are_obeyed(cli, session, model):
    assert (session / "marks.tsv").exists()
    assert_obeyed(cli, session, model)


@pytest.mark.filterwarnings("ignore:.* as bad")
def test_a_replay_obeys_them_and_its_session_keeps_them(file, model, tmp_path):
    open_recording(file).marks_table.change([], MARKS)
    run, session = replayed(open_recording(file), tmp_path / "sessions", model)
    assert [line.t_end for line in run.windows if not line.usable] == IN_THE_CHANNEL
    # The rig has no reader, which is what applies these.
    assert run.opening.source.replay.spans == (Marker(10.5, "BAD", 1), Marker(20, "rest", 8))
    assert Session(session.folder).info.bads == (NAMES[4],)


def test_a_sessions_report_and_exports_obey_marks_made_since(cli, session, tmp_path):
    cli("report", session)
    report = (session / "report.html").read_text("utf-8")
    assert "marked as bad (BAD)" in report
    assert "rest" in report
    cli("export", session, "--out", "rows.csv")
    assert unusable(pd.read_csv("rows.csv")) == IN_THE_STRETCH + IN_THE_CHANNEL
    assert NAMES[4] in cli("export", session, "--out", "b.edf").err
    assert {Marker(10.5, "BAD", 1), Marker(20, "rest", 8)} < set(open_recording(tmp_path / "b.edf").markers)
    assert "only the onset is kept" in cli("export", session, "--out", "b.xdf").err
    assert {"BAD", "rest"} < {marker.text for marker in open_recording(tmp_path / "b.xdf").markers}
    cli("export", session, "--bids", "set", "--conditions", "rest")
    rest = open_recording(next((tmp_path / "set").rglob("*task-rest*.vhdr")))
    assert (rest.info.n_samples / rest.info.sfreq, rest.info.bads) == (8, (NAMES[4],))


def test_the_cache_notices_each_change(cli, file, model, tmp_path):
    write_edf(tmp_path / "b.edf", simulate(6, seed=1)[:5], NAMES)
    table, last = open_recording(file).marks_table, []
    for marks, spoilt in ([], []), (MARKS[1:2], IN_THE_STRETCH), (MARKS[3:], IN_THE_CHANNEL), ([], []):
        last = table.change(last, marks)
        lines = cli("predict", ".", "--model", model, "--json", "--jobs", 1).lines("window", "a.edf")
        assert unusable(lines) == spoilt


def test_a_bids_cohort_is_trained_without_what_is_marked(cli, tmp_path):
    write_cohort(plain := tmp_path / "plain", each=3)
    (tmp_path / "mine.toml").write_text(LINEAR_RECIPE)
    (root := tmp_path / "set").mkdir()
    (root / "dataset_description.json").write_text("{}")
    people = "".join(f"sub-{n}\t{('control', 'case')[n % 2]}\n" for n in range(6))
    (root / "participants.tsv").write_text(f"participant_id\tgroup\n{people}")
    for n in range(6):
        (folder := root / f"sub-{n}" / "eeg").mkdir(parents=True)
        file = (plain / f"s{n}.edf").rename(folder / f"sub-{n}_task-rest_eeg.edf")

    def trained():
        cli("train", root, "--recipe", "mine.toml", "--out", "a.model", "--jobs", 1)
        return eegwatch.predict(
            root / "sub-0/eeg/sub-0_task-rest_eeg.edf", model=tmp_path / "a.model"
        ).p.tolist()

    before = trained()
    table = open_recording(file).marks_table
    rows = table.change([], [Mark(0, 9, "BAD")])
    assert trained() != before
    table.change(rows, [])
    assert trained() == before


def test_a_wrong_row_stops_a_command_with_its_line(cli, session):
    (session / "marks.tsv").write_text("onset\tduration\tdescription\tchannel\n3\t-1\tBAD\t\n")
    for command in ("info",), ("predict",), ("report",), ("export", "--out", "b.edf"), ("review",):
        assert "marks.tsv, line 2" in cli(*command, session, status=2).err
