"""``info``, ``predict`` and ``features``, called as the command line calls them."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest

from classifier.messages import DISCLAIMER, probability
from classifier.model.file import SHIPPED
from processor import offline
from streamer import simulator
from tests.classifier import simulated_cohort
from tests.signals import CH_NAMES, simulate, write_edf


@pytest.fixture
def archive(tmp_path):
    folder = tmp_path / "archive"
    (folder / "inner").mkdir(parents=True)
    write_edf(folder / "=a.edf", simulate(40))
    (folder / "broken.edf").write_bytes(b"0" * 100)
    write_edf(folder / "inner" / "b.edf", simulate(40, "schizophrenia"))
    return folder


def test_info_gives_the_manifests_answers(cli, data):
    folder = data / "formats"
    for row in pd.read_csv(folder / "manifest.tsv", sep="\t").itertuples():
        if row.file == "test_1ch.gdf":
            assert "no EEG channel" in cli("info", folder / row.file, "--json", status=2).err
            continue
        info = json.loads(cli("info", folder / row.file, "--json").out)
        assert (info["sfreq"], info["duration"]) == pytest.approx((row.sfreq, row.duration_s), rel=2e-3), (
            row.file
        )
        assert info["fits_model"] == (row.n_1020_channels == 19), row.file
        o1 = [channel["std_uv"] for channel in info["channels"] if channel["name"] == "O1"]
        assert o1 == pytest.approx([] if pd.isna(row.o1_std_uv) else [row.o1_std_uv], rel=1e-3), row.file


def test_a_decision_in_words_carries_its_caveats(cli, data):
    words = cli("predict", data / "moscow/sch/022w1.eea").out
    assert all(part in words for part in ("resembles the cohort's", "training set", DISCLAIMER))


def test_an_unfamiliar_recording_is_given_no_probability_unless_it_is_asked_for(cli, tmp_path):
    noise = 20 * np.random.default_rng(0).standard_normal((16, 22 * 128))
    path = tmp_path / "noise.edf"
    simulated_cohort.write_edf(path, noise, simulator.CH_NAMES)
    decision = json.loads(cli("predict", path, "--json").out.splitlines()[-1])
    assert (decision["state"], decision["p_withheld"], len(decision["deviations"])) == ("unfamiliar", True, 3)
    shown = probability(decision["p"])
    for files in [path], [path, shutil.copy(path, "again.edf"), "--jobs", 1]:
        words = cli("predict", *files).out
        assert shown not in words
        assert words.count(decision["reason"]) == 1
        assert shown in cli("predict", *files, "--show-probability").out


def test_a_recording_shorter_than_a_window_is_insufficient(cli, tmp_path):
    path = write_edf(tmp_path / "short.edf", simulate(3))
    decision = json.loads(cli("predict", path, "--json").out)
    assert [decision[key] for key in ("state", "label", "p", "windows")] == ["insufficient", None, None, 0]
    assert "no unbroken stretch" in cli("features", path, "--out", "f.parquet", status=2).err
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_folder_gives_a_row_per_recording_and_a_bad_file_stops_nothing(cli, archive, jobs):
    printed = cli("predict", archive, "--out", "table.csv", "--jobs", jobs, status=2)
    assert all(words in printed.err for words in ("broken.edf", "1 of 3"))
    assert all(words in printed.out for words in ("b.edf", "SIMULATED", DISCLAIMER))
    table = pd.read_csv("table.csv", keep_default_na=False)
    assert table[["source", "state", "label"]].to_numpy().tolist() == [
        ["'=a.edf", "decided", "healthy"],
        ["broken.edf", "error", ""],
        ["b.edf", "decided", "schizophrenia"],
    ]


def test_features_leave_out_a_dead_channel(cli, tmp_path):
    data = simulate(12)
    data[0] = 0
    cli("features", write_edf(tmp_path / "a.edf", data), "--out", "f.parquet", "--family", "covariance")
    table = pd.read_parquet("f.parquet")
    assert table["usable"].all()
    assert [name for name in table.filter(like="/") if table[name].isna().all()] == [
        name for name in table if CH_NAMES[0] in name
    ]


@pytest.mark.parametrize("change", ["replaced", "removed"])
def test_a_file_that_changes_during_its_analysis_is_refused_and_not_cached(
    cli, tmp_path, monkeypatch, change
):
    data = simulate(14, seed=len(change))
    first, copy = (write_edf(tmp_path / name, data) for name in ("a.edf", "copy.edf"))
    other = write_edf(tmp_path / "b.edf", simulate(14, "schizophrenia"))
    analyse = offline.analyse

    def interfering(features, recording, **options):
        if recording.info.name == copy.name:
            shutil.copy(other, copy) if change == "replaced" else copy.unlink()
        return analyse(features, recording, **options)

    expected = cli("predict", first, "--json").out.splitlines()[:-1]
    with monkeypatch.context() as patch:
        patch.setattr(offline, "analyse", interfering)
        assert "copy.edf was changed or removed" in cli("predict", copy, other, "--jobs", 1, status=2).err
    assert cli("predict", first, other, "--jobs", 1, "--json").out.splitlines()[:5] == expected


def test_features_of_many_files_share_one_table(cli, archive):
    options = "--window", 20, "--hop", 10, "--family", "covariance", "--family", "microstates"
    cli("features", archive, "--out", "all.parquet", *options, "--jobs", 2, status=2)
    cli("features", archive / "=a.edf", "--out", "one.parquet", *options)
    table = pd.read_parquet("all.parquet")
    assert table[["source", "t_end"]].to_numpy().tolist() == [
        [name, t] for name in ("=a.edf", "b.edf") for t in (20, 30, 40)
    ]
    assert {name.partition("/")[0] for name in table if "/" in name} == {"covariance", "microstates"}
    pd.testing.assert_frame_equal(table[:3], pd.read_parquet("one.parquet"))


@pytest.mark.parametrize(
    ("count", "families"), [(1, {"multiscale", "covariance"}), (4, {"ste", "mvar", "microstates"})]
)
def test_features_work_on_any_montage(cli, tmp_path, count, families):
    path = write_edf(tmp_path / "a.edf", simulate(11)[:count], [f"probe {n}" for n in range(count)])
    cli("features", path, "--out", "f.parquet")
    table = pd.read_parquet("f.parquet").filter(like="/")
    assert {name.partition("/")[0] for name in table} >= families
    assert table.notna().all(axis=None)
    assert len(table) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("predict nothing.edf", "nothing.edf does not exist"),
        ("predict a.edf --model a.edf", "a.edf"),
        ("predict a.edf --error-rate 2", "error"),
        ("predict narrow.edf", "lacks O2"),
        ("predict a.edf --out table.xlsx", ".parquet, .csv or .tsv"),
        ("predict empty", "holds no recording"),
        ("features a.edf --out f.csv --window 61", "from 5 to 60"),
        ("features a.edf --out f.csv --hop 0", "hop"),
        ("features a.edf --out f.csv --family alpha", "Choose from: ste"),
        ("features a.edf --out a.edf/f.csv", "cannot be written"),
        ("export empty --out a.edf", "not a session"),
        ("export nothing --out b.edf", "nothing does not exist"),
        ("report a.edf", "a.edf is not a session, but a file"),
        ("run", "--stream NAME"),
        ("run a.edf --speed 0", "above 0"),
        ("run a.edf --out a.edf", "cannot be recorded"),
        ("play", "--board NAME."),
        ("play a.edf --board synthetic", "and not both"),
        ("info .", "is a folder of recordings"),
        ("demo --subject S01", "code with --code"),
    ],
)
def test_bad_input_gets_status_2_and_its_cause(cli, tmp_path, arguments, cause):
    write_edf(tmp_path / "a.edf", simulate(11))
    write_edf(tmp_path / "narrow.edf", simulate(11)[:15], CH_NAMES[:15])
    (tmp_path / "empty").mkdir()
    printed = cli(*arguments.split(), status=2)
    assert (cause in printed.err, printed.out) == (True, "")


def test_a_warning_and_a_file_left_out_reach_every_result(cli, archive):
    (archive / "broken.edf").rename(archive / "c.trc")
    cut = archive / "inner" / "b.edf"
    cut.write_bytes(cut.read_bytes()[:-100])
    assert "Warning: b.edf is cut short" in cli("info", cut).out
    described = json.loads(cli("info", cut, "--json").out)
    assert described["warnings"] == [described["warning"]]
    predicted = cli("predict", archive, "--json", "--jobs", 1, "--out", "p.csv")
    assert json.loads(predicted.out.splitlines()[-1])["warnings"] == described["warnings"]
    assert pd.read_csv("p.csv").warning.fillna("").tolist() == ["", described["warning"]]
    extracted = cli("features", archive, "--family", "covariance", "--jobs", 1, "--out", "f.csv")
    for printed in predicted, extracted:
        assert described["warning"] in printed.err
        assert "left out. c.trc" in printed.err


def test_info_lists_the_markers_by_name_and_cuts_a_long_list_short(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", simulate(3), markers=[(0, "rt"), (1, "square"), (2, "square")])
    assert "Markers: square (2), rt (1).\n" in cli("info", path).out
    write_edf(path, simulate(3), markers=[(n / 10, f"trial {n}") for n in range(25)])
    assert "trial 19 (1) and 5 more." in cli("info", path).out
    described = json.loads(cli("info", path, "--json").out)
    assert (described["markers"], described["marker_counts"]) == (25, {f"trial {n}": 1 for n in range(25)})


def test_info_knows_a_model_from_a_recording(cli):
    assert "is a model, not a recording" in cli("info", SHIPPED, status=2).err


def test_a_mean_of_no_usable_window_is_warned_of(cli, tmp_path):
    good, bad = (write_edf(tmp_path / name, simulate(10)) for name in ("good.edf", "bad.edf"))
    (tmp_path / "bad.edf.marks.tsv").write_text("onset\tduration\tdescription\n1\t8\tBAD_cough\n")
    options = "--mean", "--family", "covariance", "--jobs", 1, "--out", "f.csv"
    assert "Wrote 1 row to" in cli("features", good, *options).err
    for files in [bad], [good, bad]:
        (said,) = (line for line in cli("features", *files, *options).err.splitlines() if "usable" in line)
        assert "bad.edf has no usable window out of 1" in said
        assert "cough" in said
