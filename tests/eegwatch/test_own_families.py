"""A lab's own family in tables, the cache, recipes and models."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import eegwatch
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.review.segments import Segments
from eegwatch.review.source import ReviewSource
from processor.features.function import catalogue
from processor.monitoring.settings import MonitoringSettings
from tests.classifier.simulated_cohort import write_cohort
from tests.eegwatch import rig
from tests.signals import SFREQ, ArrayRecording, simulate

MINE = """
from scale import GAIN

def level(window):
    return GAIN * window.std(axis=1)

def moody(window):
    if window.std() < 15 and window[0, -1] > 0:
        raise ValueError("not today")
    return 1

def broken(window):
    return window

def fickle(window, calls=[]):
    calls.append(1)
    return 1 / (len(calls) not in (2, 3))

def late(window, calls=[]):
    calls.append(1)
    return 1 / (len(calls) > 1)
"""
RECIPE = """
window_s = 5
hop_s = 5
decision.familiarity_ignores = ["covariance"]
families = [{ family = "mine.py:level" }, { family = "covariance" }]
members = [{ name = "own", model = "logistic", features = ["level/*"] }]
"""


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch):
    monkeypatch.setattr(catalogue, "_named", {})
    monkeypatch.chdir(write_cohort(tmp_path, each=4))
    (tmp_path / "code").mkdir()
    for name, text in {"mine.py": MINE, "scale.py": "GAIN = 1", "mine.toml": RECIPE}.items():
        (tmp_path / "code" / name).write_text(text)


def test_the_cache_notices_a_change_to_a_file_that_the_function_imports(cli, tmp_path):
    def table():
        cli("features", "s0.edf", "s1.edf", "--family", "code/mine.py:level", "--out", "a.csv", "--jobs", 1)
        return pd.read_csv("a.csv")["level/value/O1"]

    first = table()
    (tmp_path / "code/scale.py").write_text("GAIN = 2")
    np.testing.assert_allclose(table(), 2 * first, rtol=1e-6)


def test_a_review_does_not_show_what_the_function_gave_before_it_was_changed(tmp_path):
    def values():
        settings = ReviewSettings(
            no_model=True, monitoring=MonitoringSettings(families=("code/mine.py:level",))
        )
        segments = Segments(ReviewSource(File("s0.edf"), settings))
        return segments.features(0, cached=True)[-1].values

    first = values()
    (tmp_path / "code/scale.py").write_text("GAIN = 2")
    assert first.min() > 0
    np.testing.assert_allclose(values(), 2 * first, rtol=1e-6)


@pytest.mark.parametrize("in_order", [False, True])
def test_a_review_names_a_family_that_raises_and_caches_none_of_its_windows(in_order):
    settings = ReviewSettings(no_model=True, monitoring=MonitoringSettings(families=("code/mine.py:moody",)))
    for _ in range(2):
        segments = Segments(ReviewSource(File("s0.edf"), settings))
        segments.in_order = in_order
        segments.features(0, cached=True)
        (warning,) = segments.warnings
        assert warning.startswith("The family moody raised ValueError at line 9 of mine.py")


def test_a_function_that_fails_on_some_calls_keeps_the_columns_in_step(cli):
    command = "features", "s0.edf", "--out", "a.csv", "--family", "code/mine.py:level", "--family"
    assert "fickle raised ZeroDivisionError" in " ".join(cli(*command, "code/mine.py:fickle").err.split())
    assert pd.read_csv("a.csv")["fickle/value"].isna().sum() == 2
    assert "late family is left out" in cli(*command, "code/mine.py:late", "--as-monitored").err
    assert "late/value" not in pd.read_csv("a.csv")


def test_faulty_families_are_named_each_time_and_cost_the_table_nothing_else(cli):
    files = "features", "s0.edf", "s2.edf", "--jobs", 1, "--family", "covariance"
    cli(*files, "--out", "alone.csv")
    for _ in range(2):
        own = "--family", "code/mine.py:moody", "--family", "code/mine.py:broken"
        said = " ".join(cli(*files, *own, "--out", "all.csv").err.split())
        assert "The family moody raised ValueError at line 9 of mine.py: not today." in said
        assert "The family broken returned the wrong shape" in said
    table = pd.read_csv("all.csv")
    assert 0 < table.pop("moody/value").isna().mean() < 1
    pd.testing.assert_frame_equal(table, pd.read_csv("alone.csv"))
    found = json.loads(cli("compare", "cohort.tsv", *own[:2], "--jobs", 1, "--json").out)
    assert any("s0.edf. The family moody raised" in warning for warning in found["warnings"])


def test_a_model_names_its_family_and_runs_no_code_until_that_is_given(cli, tmp_path):
    cli("train", "cohort.tsv", "--recipe", "code/mine.toml", "--out", "a.model", "--jobs", 1)
    manifest = json.loads(zipfile.ZipFile("a.model").read("manifest.json"))["model"]
    assert [each["function"] for each in manifest["spec"]["families"]] == ["level"]
    catalogue._named.clear()
    (tmp_path / "code/scale.py").write_text("open('ran', 'w').close()\nGAIN = 1")
    for command in (["predict", "s1.edf"], ["evaluate", "cohort.tsv", "--jobs", 1]):
        assert "The family level is needed" in cli(*command, "--model", "a.model", status=2).err
    assert not (tmp_path / "ran").exists()
    given = "--model", "a.model", "--family", "code/mine.py:level"
    lean = [cli("predict", f"s{n}.edf", *given, "--json").lines("window")[-1]["p"] for n in (0, 1)]
    assert lean[0] < 0.5 < lean[1]
    cli("features", "s1.edf", *given, "--out", "a.csv")
    (tmp_path / "code/scale.py").write_text("GAIN = 2")
    for command in ["predict"], ["features", "--window", 8, "--out", "b.csv"]:
        assert "does not give the values" in cli(*command, "s1.edf", *given, status=2).err


@pytest.mark.parametrize(
    ("old", "new", "more", "said"),
    [
        ('"covariance"', '"covariant"', [], "no feature family covariant. Choose from: ste"),
        ('["covariance"]', '["x"]', [], "familiarity_ignores lists 'x'"),
        ("", "", ["--family", "ste"], "does not list the family ste"),
    ],
)
def test_a_recipes_families_are_checked(cli, tmp_path, old, new, more, said):
    (tmp_path / "code/mine.toml").write_text(RECIPE.replace(old, new))
    assert said in cli("compare", "cohort.tsv", "--recipe", "code/mine.toml", *more, status=2).err


def test_a_notebooks_function_serves_every_python_call():
    def swing(window):
        return np.ptp(window, axis=1)

    # Workers are sent a notebook's function, and load a file's.
    found = eegwatch.compare("cohort.tsv", families=[swing, "code/mine.py:level"], jobs=2)
    for name in "Swing", "Level":
        own = found[found["description"].str.startswith(name)].nsmallest(2, "p")
        assert set(own["description"]) == {f"{name} at O1", f"{name} at O2"}
    eegwatch.train("cohort.tsv", "a.model", families=[swing], jobs=1)
    catalogue._named.clear()
    assert eegwatch.predict("s1.edf", model="a.model", families=[swing])["p_swing"].mean() > 0.5
    epochs = np.random.default_rng(0).normal(0, 20, (2, 3, 640))
    assert eegwatch.Features([swing], sfreq=128).fit_transform(epochs).shape == (2, 3)


def test_a_session_that_is_marked_afterwards_asks_for_its_family(cli, tmp_path):
    own = MonitoringSettings(window_s=5, families=("code/mine.py:level",))
    run = rig.Run(ArrayRecording(simulate(12)[:5], SFREQ, rig.NAMES), tmp_path / "sessions", monitoring=own)
    run.play(12)
    folder = run.end().folder
    catalogue._named.clear()
    cli("export", folder, "--out", "before.csv")
    (folder / "marks.tsv").write_text("onset\tduration\tdescription\tchannel\n0.5\t0.2\tBAD_cough\tn/a\n")
    for command in ["export", folder, "--out", "after.csv"], ["report", folder]:
        assert "The family level is needed" in " ".join(cli(*command, status=2).err.split())
    cli("export", folder, "--out", "after.csv", "--family", "code/mine.py:level")
    before, after = (pd.read_csv(f"{name}.csv") for name in ("before", "after"))
    assert list(after) == list(before)
    assert before["usable"].sum() > after["usable"].sum() > 0
