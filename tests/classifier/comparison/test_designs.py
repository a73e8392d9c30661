"""Each design from a cohort's rows to its tables, figures and report."""

import json
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from msgspec.structs import replace
from scipy import stats

import eegwatch
from classifier.cohort import labelled
from classifier.cohort.forms import CohortRow, Listing
from classifier.cohort.labelled import load_cohort
from eegwatch.cli.study_tables import print_comparison
from eegwatch.offline.cohort_study import Study, write_comparison
from streamer.errors import InputError
from tests.classifier.simulated_cohort import RECIPE, signal, write_edf

ALPHA = "covariance/alpha/O1~O2"
KINDS, STEPS = ("mild", "control", "severe"), ("rest", "count", "recover")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """24 recordings, of which every third has a strong rhythm."""
    folder = tmp_path_factory.mktemp("designs")
    for i in range(24):
        write_edf(folder / f"{i}.edf", signal(i, 40.0 * (i % 3 == 2), seconds=10))
    (folder / "mine.toml").write_text(RECIPE)
    return folder


@pytest.fixture
def listed(folder, monkeypatch):
    """Make the cohort one in which ``describe(i)`` gives recording i its subject, label and group."""

    def make(describe):
        rows = []
        for i in range(24):
            subject, label, group = describe(i)
            columns = ("age", str(20 + 7 * subject % 17)), ("score", str(i % 3 * 10 + 5 * i % 13))
            row = CohortRow(folder / f"{i}.edf", f"p{subject}", label, f"line {i + 2}", columns)
            rows.append(replace(row, group=group))
        monkeypatch.setattr(labelled, "list_cohort", lambda *_, **__: Listing("study", tuple(rows)))
        return folder

    return make


@pytest.fixture
def run(listed, tmp_path, capsys):
    def compare(describe, adjust=(), correlate=(), draw=(), **options):
        study = Study(cohort=listed(describe), say=print, warn=False, jobs=1, **options)
        found = study.compare(str(study.cohort / "mine.toml"), adjust, correlate, tmp_path, draw)
        write_comparison(found, tmp_path)
        print_comparison(found.comparison)
        said, report = capsys.readouterr().out, (tmp_path / "report.html").read_text("utf-8")
        opening = said.splitlines()[0]
        assert opening in report
        for text in said, report:
            assert ("does not check its amplitude" in text) == (len(found.comparison.classes) > 1)
        return opening, lambda name: pd.read_csv(tmp_path / f"{name}.tsv", sep="\t")

    return compare


def three_groups(i):
    return i, KINDS[i % 3], ""


def three_conditions(i):
    return i // 3, STEPS[i % 3], "everyone"


def mixed(i):
    return i // 3, STEPS[i % 3], "patients" if i < 12 else "controls"


@pytest.mark.usefixtures("brief_confounds")
def test_three_groups_get_an_overall_test_then_the_pairs_and_a_contrast_replaces_them(run, tmp_path):
    opening, table = run(three_groups, correlate=["score"], adjust=["age"])
    assert "3 separate groups of people, control (8), mild (8) and severe (8)" in opening
    assert table("features").set_index("feature").q[ALPHA] < 0.001
    pairs = table("pairs").query("feature == @ALPHA")
    assert list(zip(pairs["first"], pairs["second"], pairs.q < 0.05, strict=True)) == [
        ("control", "mild", False),
        ("control", "severe", True),
        ("mild", "severe", True),
    ]
    rho = table("correlations").set_index("feature").rho
    for feature, dots in table("figures/correlation_score").groupby("feature"):
        assert np.corrcoef(dots.x, dots.y)[0, 1] == pytest.approx(rho[feature])
        np.testing.assert_allclose(dots.fit, np.polyval(np.polyfit(dots.x, dots.y, 1), dots.x))
    drawings = sorted((tmp_path / "figures").glob("*.svg"))
    assert len(drawings) == (tmp_path / "report.html").read_text("utf-8").count("<img") == 4
    for path in drawings:
        assert ElementTree.parse(path).getroot().tag.endswith("svg")
        assert len(table(f"figures/{path.stem}"))

    (tmp_path / "figures/mine.svg").write_text("<svg/>")
    opening, table = run(three_groups, contrast="Severe, mild", draw=[ALPHA])
    assert "2 separate groups of people, severe (8) and mild (8)" in opening
    assert table("features").set_index("feature").effect[ALPHA] < -2
    assert set(table("figures/distributions").feature) == {ALPHA}
    assert not {"pairs", "groups"} & json.loads((tmp_path / "comparison.json").read_text()).keys()
    left = {path.name for path in tmp_path.rglob("*")}
    assert "mine.svg" in left
    assert not {"pairs.tsv", "correlation_score.svg", "correlation_score.tsv"} & left


@pytest.mark.usefixtures("brief_confounds")
def test_three_conditions_keep_their_order(run):
    opening, table = run(three_conditions, correlate=["score"], draw=["*/alpha/O?~O?"])
    assert "the same 8 people in 3 conditions, rest, count and recover" in opening
    means = table("subject_means").pivot(index="subject", columns="label", values=ALPHA)
    pair = table("pairs").query("feature == @ALPHA and first == 'rest' and second == 'recover'")
    assert pair.t.item() == pytest.approx(stats.ttest_rel(means["recover"], means["rest"]).statistic, 1e-4)
    assert table("figures/distributions").feature.nunique() == 3


@pytest.mark.usefixtures("brief_confounds")
@pytest.mark.parametrize("contrast", [(), "rest,recover"])
def test_groups_in_conditions_are_tested_on_their_changes(run, contrast):
    opening, table = run(mixed, contrast=contrast, draw=[ALPHA])
    assert "controls (4) and patients (4), each recorded in" in opening
    # The rhythm comes with the last condition in both groups alike.
    assert table("features").set_index("feature").q[ALPHA] > 0.05
    pairs = table("pairs").query("feature == @ALPHA and first == 'rest' and second == 'recover'")
    assert dict(zip(pairs.within, pairs.p < 0.01, strict=True)) == {"controls": True, "patients": True}
    assert set(table("subject_means").group) == {"controls", "patients"}


def test_one_group_is_correlated_with_its_scores(run):
    with pytest.raises(InputError, match=r"no labels.*--correlate"):
        run(lambda i: (i, "", ""))
    opening, table = run(lambda i: (i, "", ""), correlate=["score"], draw=[ALPHA])
    assert "one group of 24 people" in opening
    dots = table("figures/correlation_score")
    rho = table("correlations").set_index("feature").rho[ALPHA]
    assert (dots.x == dots.score).all()
    assert rho == pytest.approx(stats.spearmanr(dots.x, dots.y).statistic)
    assert table("features").p.isna().all()
    with pytest.raises(InputError, match=r"--draw alpha/O1 matches no feature.*covariance/alpha/O1"):
        run(lambda i: (i, "", ""), correlate=["score"], draw=["alpha/O1"])


def test_a_contrast_takes_two_labels_or_two_groups(listed):
    cohort = listed(three_groups)
    assert load_cohort(cohort, contrast="severe,control", positive="severe").classes == ("control", "severe")
    for contrast in "control,mild", "mild,control":
        rows = load_cohort(cohort, contrast=contrast, classes=("healthy", "mild")).rows
        assert [row.label for row in rows[:2]] == ["mild", "healthy"]
    for options, message in [
        ({}, "3 classes.*--contrast control,mild"),
        ({"classes": ("control", "mild")}, "--contrast"),
        ({"contrast": "mild"}, "two different labels.*mild, control, severe"),
        ({"contrast": "mild,worse"}, "neither two labels.*mild, control, severe"),
    ]:
        with pytest.raises(InputError, match=message):
            load_cohort(cohort, **options)
    cohort = listed(lambda i: (i // 2, STEPS[i % 2], KINDS[i // 8]))
    found = load_cohort(cohort, contrast="severe,control", either_way=True)
    assert (found.classes, found.groups) == (("rest", "count"), ("severe", "control"))
    with pytest.raises(InputError, match="p0 is control and mild"):
        load_cohort(listed(lambda i: (i // 2, STEPS[i % 2], KINDS[i % 2])), either_way=True)


def test_a_column_is_checked_against_every_group(listed):
    found = load_cohort(listed(three_groups), either_way=True)
    assert (found.covariates["score"].predicts_label, found.covariates["age"].predicts_label) == (True, False)
    assert (len(found.covariates["score"].by_class), found.covariates["score"].subjects) == (3, 24)


def test_python_compares_three_groups(listed):
    cohort = listed(three_groups)
    found = eegwatch.compare(cohort, recipe=cohort / "mine.toml", jobs=1)
    assert pd.DataFrame(found.attrs["pairs"])["second"].nunique() == 2


@pytest.mark.usefixtures("brief_confounds")
def test_python_evaluates_a_contrast(listed, tmp_path):
    cohort = listed(three_groups)
    options = {"recipe": cohort / "mine.toml", "jobs": 1}
    found = eegwatch.evaluate(
        cohort, contrast=["mild", "severe"], folds=2, repeats=1, out=tmp_path, **options
    )
    assert (found["classes"], found["subjects"]) == (["mild", "severe"], 16)
    drawings = list((tmp_path / "figures").glob("*.svg"))
    assert len(drawings) == (tmp_path / "report.html").read_text("utf-8").count("<img")
    assert all(path.with_suffix(".tsv").exists() for path in drawings)
