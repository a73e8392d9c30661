"""``train``, ``evaluate``, ``compare`` and ``recipes``, and their reports."""

import base64
import json
import re
from typing import get_args

import pandas as pd
import pytest
from scipy.stats import ttest_ind

from classifier.model.file import load_model
from classifier.training.recipe import Figure, load_recipe, parse_recipe
from dashboard.reports.evaluation import FIGURES
from tests.classifier.simulated_cohort import LINEAR_RECIPE, RECIPE, signal, write_cohort, write_edf

HOSTILE = "<img src=x>$a_"

pytestmark = pytest.mark.usefixtures("brief_confounds")


@pytest.fixture
def command(cli, tmp_path):
    """Run a command line in a folder with a cohort and a recipe."""
    write_cohort(tmp_path / "cohort", each=4, classes=("control", HOSTILE))
    (tmp_path / "mine.toml").write_text(LINEAR_RECIPE)
    return lambda line, status=0: cli(*line.split(), status=status)


def test_recipes_are_listed_and_can_be_copied(command):
    assert "Keihani 2022" in command("recipes").out
    assert parse_recipe(command("recipes emara").out) == load_recipe("emara")


def test_only_training_needs_a_recipe_to_have_members(command, tmp_path):
    (tmp_path / "bare.toml").write_text(RECIPE.partition("[[members]]")[0])
    bare, whole = (command(f"compare cohort --recipe {name}.toml --jobs 1").out for name in ("bare", "mine"))
    assert bare.replace("recipe bare", "recipe mine") == whole
    assert "How the files were recorded: sampling rate 0.50, montage 0.50" in bare
    for name in "bare", "mine":
        command(f"features cohort/s0.edf --recipe {name}.toml --out {name}.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "bare.csv"), pd.read_csv(tmp_path / "mine.csv"))
    for line in "train cohort --out m.model", "evaluate cohort":
        said = command(f"{line} --recipe bare.toml --positive control", status=2).err
        assert "The recipe bare names no classifier" in said


def test_train_then_test_the_saved_model(command, tmp_path):
    out = command("train cohort --recipe mine.toml --out new/m.model --positive control --jobs 1").out
    assert "subject auc" in out
    assert load_model(tmp_path / "new/m.model").rule.classes == (HOSTILE, "control")
    out = command("evaluate cohort --model new/m.model --jobs 1").out
    assert "Warning: 8 of these subjects were in the model's training set" in out
    assert "only by their exact samples" in out
    assert "Research use only" in out
    assert "is a model, not a cohort" in command("evaluate new/m.model", status=2).err


def test_a_model_replaces_no_recording(command, tmp_path):
    before = (tmp_path / "cohort/s0.edf").read_bytes()
    (tmp_path / "other.edf").write_bytes(before)
    command("train cohort --recipe mine.toml --positive control --jobs 1 --out mine.model")
    for line in "train cohort --recipe mine.toml --positive control", "adapt cohort --model mine.model":
        assert "may be a recording" in command(f"{line} --out other.edf", status=2).err
    assert (tmp_path / "other.edf").read_bytes() == before


def test_a_table_with_conditions_and_no_labels_is_told_how_to_compare_them(command, tmp_path):
    rows = (f"cohort/s{n}.edf,p{n // 2},{('EO', 'EC')[n % 2]}\n" for n in range(8))
    (tmp_path / "eyes.csv").write_text("file,subject,Condition\n" + "".join(rows))
    assert "--conditions EO,EC" in command("compare eyes.csv", status=2).err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("train cohort --out cohort", "folder"),
        ("train cohort --out mine.toml/m", "cannot be written"),
        ("train cohort --recipe mine.toml --out cohort/s0.edf", "one of the inputs"),
        ("train cohort --recipe mine.toml --out cohort/cohort.tsv", "one of the inputs"),
        ("evaluate cohort --out mine.toml", "mine.toml is a file. Give --out the name of a folder"),
        ("evaluate cohort --recipe nothing", "The recipe nothing cannot be read"),
        ("evaluate cohort --model m --recipe emara", "--recipe cannot apply"),
        ("evaluate cohort --leave-one-out --folds 3", "Drop --folds"),
        ("evaluate cohort --error-rate 5", "--error-rate must be"),
        ("evaluate cohort --recipe mine.toml --scheduler carrier://pigeon", "No Dask scheduler answers"),
        ("evaluate cohort --by site --folds 3", "Drop --folds"),
        ("evaluate cohort --by site", "no column site for --by"),
        ("compare cohort --adjust age", "no column age for --adjust"),
        ("compare cohort --adjust age,sex", "repeat --adjust for each"),
        ("compare cohort --out mine.toml", "mine.toml is a file. Give --out the name of a folder"),
        ("compare cohort --out mine.toml/results", "cannot be written"),
        ("recipes nothing", "Choose from: ciprian"),
    ],
)
def test_bad_usage_is_refused_before_any_fitting(command, line, message):
    printed = command(line, status=2)
    assert printed.out == ""
    assert message in printed.err
    assert "Fitting" not in printed.err


def test_json_predictions_and_a_report_with_every_figure(command, tmp_path, chromium):
    from playwright.sync_api import sync_playwright

    assert {*FIGURES, "microstate_table"} == set(get_args(Figure))
    (tmp_path / "mine.toml").write_text(
        f'figures = {list(get_args(Figure))}\nselection = [{{ method = "chi_square", keep = 4 }}]'
        + RECIPE
        + '[[members]]\nname = "<b>forest"\nmodel = "forest"\ntrees = 5\nvotes = false\n'
        + '[[families]]\nfamily = "microstates"\nrestarts = 2\n'
        + '[[families]]\nfamily = "mvar"\nmeasures = ["gpdc"]\n'
        + 'bands = [{name = "a", low_hz = 8, high_hz = 12}]'
    )
    out = command(
        "evaluate cohort --recipe mine.toml --folds 2 --repeats 2 --permutations 1 --out out --json --jobs 1"
    ).out
    found = json.loads(out)
    assert found["subjects"] == 8
    assert found == json.loads((tmp_path / "out/evaluation.json").read_text())
    assert {"share", "accuracy"} <= set(found["decided"])
    rows = pd.read_csv(tmp_path / "out/predictions.tsv", sep="\t")
    assert len(rows) == 16
    assert found["subject"]["accuracy"] == ((rows.p > 0.5) == (rows.label == found["classes"][1])).mean()

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page()
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "out/report.html").as_uri())
        text = page.inner_text("body")
        widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) == len(FIGURES) + 3
    assert min(widths) > 1000
    assert len([url for url in requests if not url.startswith("data:")]) == 1
    for expected in HOSTILE, "<b>forest", "Research use only", "leaky":
        assert expected in text


def test_compare_writes_tables_that_agree_and_a_report_in_any_script(command, tmp_path):
    write_cohort(tmp_path / "cohort", each=4, rhythm=60, classes=("control", "患者"))
    table = pd.read_csv(tmp_path / "cohort/cohort.tsv", sep="\t")
    table.assign(score=[3, 9, 1, 7, 2, 8, 4, 6]).to_csv(tmp_path / "cohort/cohort.tsv", sep="\t", index=False)
    printed = command("compare cohort --recipe mine.toml --correlate score --out out --json --jobs 1")
    found = json.loads(printed.out)
    assert (found["classes"], found["test"]) == (["control", "患者"], "Welch's t-test")
    assert "The column score alone predicts the label" in found["warnings"][0] in printed.err
    features, subjects, correlations = (
        pd.read_csv(tmp_path / f"out/{name}.tsv", sep="\t", index_col=index)
        for name, index in (("features", "feature"), ("subject_means", "label"), ("correlations", "feature"))
    )
    patients, controls = (subjects.loc[label, features.index] for label in ("患者", "control"))
    assert features["p"].tolist() == pytest.approx(
        ttest_ind(patients, controls, equal_var=False).pvalue, 1e-3
    )
    assert features["mean_患者"].tolist() == pytest.approx(patients.mean().tolist(), abs=1e-5)
    assert features.loc["covariance/alpha/O1~O2", "effect_low"] > 0
    assert found["significant"] == (features["q"] < 0.05).sum() > 0
    assert correlations["p"].idxmin() == found["correlations"][0]["strongest"][0]["feature"]

    report = (tmp_path / "out/report.html").read_text("utf-8")
    assert "covariance/" not in re.sub("<img.*?>", "", report)
    drawn = [base64.b64decode(each).decode() for each in re.findall(r'svg\+xml;base64,([^"]+)', report)]
    assert len(drawn) == 3
    assert all("患者</text>" in each for each in drawn)
    assert "Alpha log covariance" in command("compare cohort --recipe mine.toml --out out --jobs 1").out
    assert not (tmp_path / "out/correlations.tsv").exists()


def test_compare_leaves_out_a_dead_channel_and_keeps_its_recording(command, tmp_path):
    data = signal(0, 0)
    data[0] = 0
    write_edf(tmp_path / "cohort/s0.edf", data)
    out = command("compare cohort --recipe mine.toml --out out --json --jobs 1").out
    means = pd.read_csv(tmp_path / "out/subject_means.tsv", sep="\t", index_col="subject").filter(like="/")
    assert (len(means), "F3" in " ".join(json.loads(out)["warnings"])) == (8, True)
    assert means.loc["s0"].isna().tolist() == ["F3" in name for name in means]
    assert pd.read_csv(tmp_path / "out/features.tsv", sep="\t")["p"].notna().all()
