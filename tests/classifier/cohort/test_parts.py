"""Parts of a cohort: conditions inside files, stretches, and BIDS tasks, sessions and runs."""

import json
import math
import shutil
import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import eegwatch
from classifier.cohort.features import warn_of_focal_maps
from classifier.cohort.forms import list_cohort
from classifier.cohort.labelled import load_cohort
from classifier.cohort.parts import Parts
from processor.features.microstates.settings import MicrostateSettings
from processor.spec import Spec
from streamer.conditions import condition_spans
from streamer.errors import InputError
from streamer.readers import open_recording
from streamer.source import Marker
from tests.classifier.simulated_cohort import CHANNELS, RECIPE, SFREQ, signal
from tests.signals import CH_NAMES, write_edf

BOTH = Parts(conditions=("shut", "open"))
BLOCKS = (0, "shut"), (3, "cough"), (10, "open"), (20, "shut"), (30, "open")
QUICK = {"families": ["covariance"], "window_s": 5}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Six people who have an alpha rhythm in the blocks named shut."""
    folder = tmp_path_factory.mktemp("lab")
    for n in range(6):
        shut = np.repeat([1, 0, 1, 0], 10 * SFREQ)
        data = np.where(shut, signal(n, 15, 40), signal(n, 0, 40))
        write_edf(folder / f"p{n}.edf", data, CHANNELS, SFREQ, BLOCKS)
    return folder


def table(path, lab, header, *cells):
    rows = [f"{lab}/p{n % 6}.edf\tp{n % 6}\t{each}" for n, each in enumerate(cells)]
    path.write_text("\n".join([f"file\tsubject\t{header}", *rows]))
    return path


@given(st.lists(st.tuples(st.integers(0, 30), st.sampled_from("abx"), st.integers(0, 8)), max_size=8))
def test_a_second_has_a_condition_if_that_alone_covers_it(marks):
    spans = condition_spans([Marker(*mark) for mark in marks], ["a", "b"])
    named = [mark for mark in marks if mark[1] != "x"]
    for t in np.arange(0.5, 45):
        latest = max((onset for onset, _, _ in named if onset < t), default=-1)
        covering = {
            text for onset, text, size in named if (0 < t - onset < size if size else onset == latest)
        }
        assert {s.name for s in spans if s.from_s < t < s.to_s} == (covering if len(covering) == 1 else set())
    assert all(a.name != b.name or a.to_s < b.from_s for a, b in pairwise(spans))


def test_conditions_are_the_labels_of_a_folder_that_has_none(lab):
    cohort = load_cohort(lab, parts=BOTH)
    assert (cohort.classes, cohort.paired, len(cohort.rows)) == (("shut", "open"), True, 12)
    assert {row.label: row.spans for row in cohort.rows} == {
        "shut": ((0, 10), (20, 30)),
        "open": ((10, 20), (30, math.inf)),
    }
    with pytest.raises(
        InputError, match=r"no block or marker named closed\. The markers are: shut, open, cough"
    ):
        load_cohort(lab, parts=Parts(conditions=("closed", "open")))


def test_one_condition_keeps_the_groups_and_two_remember_them(lab, tmp_path):
    path = table(tmp_path / "t.tsv", lab, "label", *["control", "case"] * 3)
    alone = load_cohort(path, parts=Parts(conditions=("open",)))
    assert (alone.classes, alone.rows[0].spans) == (("control", "case"), ((10, math.inf),))
    assert any("goes on past shut" in each for each in alone.warnings)
    ended = load_cohort(path, parts=Parts(conditions=("open",), until=("shut",)))
    assert (ended.name, ended.rows[0].spans) == ("t (open)", ((10, 20), (30, math.inf)))
    assert {row.group for row in load_cohort(path, parts=BOTH).rows} == {"control", "case"}


def test_a_row_may_be_a_stretch_of_its_file(lab, tmp_path):
    cells = ["before\t\t10,5"] * 6 + ["after\t30\t"] * 6
    cohort = load_cohort(table(tmp_path / "t.tsv", lab, "label\tstart_s\tend_s", *cells))
    lengths_s = {row.label: row.open(open_recording).info.n_samples / SFREQ for row in cohort.rows}
    assert (lengths_s, cohort.covariates) == ({"before": 10.5, "after": 10}, {})
    for wrong, words in ("9\t2", "must be later"), ("1:30\t", "Give seconds"), ("50\t", "past the recording"):
        with pytest.raises(InputError, match=rf"line 2 .*{words}"):
            load_cohort(table(tmp_path / "t.tsv", lab, "label\tstart_s\tend_s", f"x\t{wrong}", *cells[1:]))


def test_bids_tasks_sessions_and_runs_choose_files_or_are_the_conditions(tmp_path):
    names = "ses-1_task-rest_run-01", "ses-1_task-rest_run-02", "ses-2_task-rest", "ses-2_task-mentalsums"
    for n in range(6):
        for k, name in enumerate(names):
            (folder := tmp_path / f"sub-{n}/{name[:5]}/eeg").mkdir(parents=True, exist_ok=True)
            write_edf(folder / f"sub-{n}_{name}_eeg.edf", signal(10 * n + k, 0, 6), CHANNELS, SFREQ)
    people = "".join(f"sub-{n}\t{('control', 'case')[n % 2]}\n" for n in range(6))
    (tmp_path / "participants.tsv").write_text(f"participant_id\tgroup\n{people}")

    def files(**parts):
        rows = load_cohort(tmp_path, parts=Parts.named(**parts)).rows
        return [(row.label, row.file.name[6:-8]) for row in rows if row.subject == "sub-0"]

    assert any("tasks mentalsums, rest are pooled" in each for each in load_cohort(tmp_path).warnings)
    assert files(task="rest", session="ses-2") == [("control", names[2])]
    assert files(run="2") == [("control", names[1])]
    assert files(session="2", conditions="rest,mental sums") == [
        ("rest", names[2]),
        ("mental sums", names[3]),
    ]
    with pytest.raises(InputError, match=r"no task sleep\. It has: mentalsums, rest"):
        files(task="sleep")


@pytest.mark.parametrize("markers", [[(0, "rest"), (6, "sums")], [(6, "sums")]])
def test_markers_outrank_the_task_in_a_files_name(tmp_path, markers):
    for n in range(3):
        write_edf(tmp_path / f"sub-{n}_task-rest_eeg.edf", signal(n, 0, 12), CHANNELS, SFREQ, markers)
    rows = load_cohort(tmp_path, parts=Parts(conditions=("rest", "sums"))).rows
    assert {(row.label, row.spans) for row in rows} == {("rest", ((0, 6),)), ("sums", ((6, math.inf),))}


def test_a_column_of_other_conditions_hides_no_marker_and_a_label_is_kept(lab, tmp_path):
    path = table(tmp_path / "t.tsv", lab, "label\tcondition", *["open\tdrug", "case\tplacebo"] * 3)
    cohort = load_cohort(path, parts=BOTH)
    assert (len(cohort.rows), list(cohort.covariates)) == (12, ["condition"])
    for names in ["open"], ["shut", "open"]:
        with warnings.catch_warnings(action="ignore"):
            found = eegwatch.features(path, conditions=names, mean=True, **QUICK)
        assert found.drop_duplicates("subject")["label"].tolist() == ["open", "case"] * 3


def test_groups_whose_people_have_one_condition_each_are_refused(lab, tmp_path):
    cells = [f"{('control', 'case')[n % 2]}\t{('shut', 'open')[n // 3]}" for n in range(6)]
    with pytest.raises(InputError, match=r"Nobody .* more than one of the conditions"):
        load_cohort(table(tmp_path / "t.tsv", lab, "label\tcondition", *cells), parts=BOTH, either_way=True)


@pytest.mark.usefixtures("brief_confounds")
def test_a_person_who_is_unusable_in_one_condition_is_named_once(lab, tmp_path):
    for n in (1, 2):
        shutil.copy(lab / f"p{n}.edf", tmp_path)
    flat_when_open = signal(0, 15, 40) * np.repeat([1, 0, 1, 0], 10 * SFREQ)
    write_edf(tmp_path / "p0.edf", flat_when_open, CHANNELS, SFREQ, BLOCKS)
    with warnings.catch_warnings(action="ignore"):
        found = eegwatch.compare(tmp_path, conditions=["shut", "open"], families=["covariance"], jobs=1)
    (said,) = (each for each in found.attrs["summary"]["warnings"] if "are left out" in each)
    assert "because their EEG has no usable window in open: p0." in said
    assert found["effect"].between(found["effect_low"], found["effect_high"]).all()


@pytest.mark.parametrize(("names", "visits"), [(["ann", "bob", "eve"], 2), ([f"p{n}" for n in range(6)], 3)])
def test_a_folder_for_each_person_keeps_their_visits_together(tmp_path, names, visits):
    for n, name in enumerate(names):
        (tmp_path / name).mkdir()
        for visit in range(visits):
            data = signal(10 * n + visit, 0, 12)
            write_edf(tmp_path / name / f"visit{visit}.edf", data, CHANNELS, SFREQ, BLOCKS[:3])
    cohort = load_cohort(tmp_path, parts=BOTH)
    assert {(row.subject, row.group) for row in cohort.rows} == {(name, "") for name in names}
    assert any("treated as one person each" in each for each in cohort.warnings)
    for n, name in enumerate(names):
        (tmp_path / name).rename(tmp_path / f"week{n}")
    assert all(row.label.startswith("week") for row in list_cohort(tmp_path, None, labelled=False).entries)


@pytest.mark.usefixtures("brief_confounds")
def test_a_comparison_says_how_few_have_an_alpha_peak(lab):
    with warnings.catch_warnings(action="ignore"):
        found = eegwatch.compare(lab, conditions=["shut", "open"], families=["resting"], jobs=1)
    said = " ".join(found.attrs["summary"]["warnings"])
    assert "leave those subjects out, so a test may have as few as 0 of the 6 subjects" in said
    assert "or too few have one" in said


def test_an_empty_table_among_recordings_fails_alone(cli, lab, tmp_path):
    (tmp_path / "empty.csv").touch()
    options = "--family", "covariance", "--hop", 10, "--jobs", 1, "--out", "f.csv"
    assert "1 of 2 files" in cli("features", lab / "p0.edf", "empty.csv", *options, status=2).err
    assert len(pd.read_csv("f.csv")) == 4


@pytest.mark.filterwarnings("ignore:A condition runs")
def test_no_window_straddles_two_conditions_and_a_mean_is_of_its_windows(lab):
    windows = eegwatch.features(lab / "p0.edf", conditions=["shut", "open"], **QUICK)
    ends = windows.groupby("condition")["t_end"].apply(list)
    assert ends["shut"] == [*range(5, 11), *range(25, 31)]
    assert ends["open"] == [*range(15, 21), *range(35, 41)]
    means = eegwatch.features(lab, conditions=["shut", "open"], mean=True, **QUICK)
    assert list(means.columns[:6]) == ["source", "simulated", "windows", "usable", "subject", "condition"]
    assert means[["subject", "condition"]].values.tolist()[:3] == [
        ["p0", "shut"],
        ["p0", "open"],
        ["p1", "shut"],
    ]
    names = means.columns[6:]
    np.testing.assert_allclose(means.loc[0, names].astype(float), windows[:12][names].mean(), atol=1e-5)
    long = eegwatch.features(lab, conditions=["shut", "open"], mean=True, long=True, **QUICK)
    (row,) = long.query(
        "subject == 'p1' and condition == 'open' and measure == 'alpha' and place == 'O1~O2'"
    ).value
    assert (row, len(long)) == (means.loc[3, "covariance/alpha/O1~O2"], 12 * len(names))


@pytest.mark.usefixtures("brief_confounds")
def test_maps_are_fitted_to_all_the_files_as_compare_fits_them(cli, lab, tmp_path):
    path = table(tmp_path / "t.tsv", lab, "label", *["control", "case"] * 3)
    cli("features", path, "--mean", "--family", "microstates", "--out", "m.csv", "--jobs", 1)
    cli("compare", path, "--family", "microstates", "--out", "c", "--jobs", 1)
    ours, theirs = pd.read_csv("m.csv"), pd.read_csv("c/subject_means.tsv", sep="\t")
    pd.testing.assert_frame_equal(ours[theirs.columns], theirs, rtol=1e-4)


@pytest.mark.usefixtures("brief_confounds")
def test_a_person_is_never_on_both_sides_of_a_fold(cli, lab, tmp_path):
    (tmp_path / "r.toml").write_text(RECIPE)
    options = "--conditions", "shut,open", "--recipe", "r.toml", "--jobs", 1
    cli("evaluate", lab, *options, "--folds", 3, "--repeats", 1, "--out", "e")
    predictions = pd.read_csv("e/predictions.tsv", sep="\t")
    assert predictions.groupby("subject")["fold"].agg(["nunique", "size"]).values.tolist() == [[1, 2]] * 6
    assert json.loads((tmp_path / "e/evaluation.json").read_text())["subject"]["auc"] > 0.9


def test_files_that_may_be_one_persons_are_named(lab, tmp_path):
    for n, name in enumerate(["p1_a", "p1_b", "p2_a"]):
        shutil.copy(lab / f"p{n}.edf", tmp_path / f"{name}.edf")
    assert any(
        "different person, even p1_a, p1_b" in each for each in load_cohort(tmp_path, parts=BOTH).warnings
    )


def test_a_table_of_means_keeps_the_cohorts_columns(lab, tmp_path):
    path = table(tmp_path / "t.tsv", lab, "group\tstart_s\tend_s", "a\t0\t10", "b\t30\t")
    means = eegwatch.features(path, mean=True, **QUICK)[["subject", "group", "start_s", "end_s"]]
    assert means.fillna("").values.tolist() == [["p0", "a", "0", "10"], ["p1", "b", "30", ""]]
    assert "To use group, give --label-column" in list_cohort(path, None, labelled=False).warnings[0]


def test_a_map_of_one_electrode_and_conditions_cleaned_apart_are_warned_of():
    maps = np.random.default_rng(0).normal(size=(4, len(CH_NAMES)))
    maps[1, CH_NAMES.index("T3")] = 20
    family = MicrostateSettings(maps=tuple(map(tuple, maps.tolist())))
    (warning,) = warn_of_focal_maps(Spec(channels=CH_NAMES, sfreq=SFREQ, families=(family,)))
    assert "map B is mostly the electrode T3" in warning
    assert (len(BOTH.cautions("ica")), BOTH.cautions("reject")) == (1, [])


def test_python_takes_the_same_options(lab):
    table = eegwatch.compare(lab, conditions=["open", "shut"], families=["covariance"], jobs=1)
    assert (table.attrs["summary"]["classes"], table.attrs["summary"]["paired"]) == (["open", "shut"], True)
    assert table.set_index("feature").loc["covariance/alpha/O1~O2", "effect"] > 1


def test_joined_recordings_give_what_the_separate_files_give(data, tmp_path):
    files = data / "eegmat/Subject03_1.edf", data / "eegmat-sums/Subject03_2.edf"
    rest, sums = (np.hstack([block.data for block in open_recording(file).blocks()]) for file in files)
    info = open_recording(files[0]).info
    markers = (0, "rest"), (join_s := rest.shape[1] / info.sfreq, "sums")
    joined = write_edf(tmp_path / "a.edf", np.hstack([rest, sums]), info.ch_names, info.sfreq, markers)
    both = eegwatch.features(joined, conditions=["rest", "sums"], hop_s=5, **QUICK)
    for file, name, shift_s in zip(files, ("rest", "sums"), (0, join_s), strict=True):
        alone, part = eegwatch.features(file, hop_s=5, **QUICK), both[both["condition"] == name]
        assert (part["t_end"] - shift_s).tolist() == alone["t_end"].tolist()
        usable = alone["usable"].to_numpy()
        assert part["usable"].tolist() == usable.tolist()
        np.testing.assert_allclose(part[alone.columns[6:]][usable], alone.iloc[usable, 6:], atol=0.02)
