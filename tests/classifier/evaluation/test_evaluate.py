from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

from classifier.cohort.labelled import Cohort, load_cohort
from classifier.evaluation.evaluate import cross_validate, evaluate_model
from classifier.judge import Judge
from classifier.model.file import load_model, save_model
from classifier.train import train
from classifier.training.fit import fit
from classifier.training.recipe import load_recipe, parse_recipe
from classifier.training.workspace import Workers, prepare
from processor.offline import analyse
from streamer.errors import InputError
from streamer.readers import open_recording
from tests.classifier.simulated_cohort import CHANNELS, LINEAR_RECIPE, RECIPE, signal, write_cohort, write_edf

HERE = Workers(jobs=1)
LINEAR = parse_recipe(LINEAR_RECIPE)


def live(model, file):
    judge = Judge(model, watch_drift=False)
    return [judge.judge(frame)[0] for frame in analyse(model.spec, open_recording(file))]


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    return load_cohort(write_cohort(tmp_path_factory.mktemp("cohort")))


@pytest.fixture(scope="module")
def model(cohort):
    return train(parse_recipe(RECIPE), cohort, HERE)


@pytest.mark.usefixtures("brief_confounds")
def test_a_real_difference_is_found_and_the_manifest_holds_held_out_scores(cohort, model):
    found = cross_validate(parse_recipe(RECIPE), cohort, HERE, repeats=1).evaluation
    assert found.subject.auc > 0.9
    assert model.scores["subject_auc"] == round(found.subject.auc, 4)
    assert model.scores["window_accuracy"] == round(found.window.accuracy, 4)
    assert [member.name for member in found.members] == ["linear", "kernel"]


@pytest.mark.usefixtures("brief_confounds")
def test_a_saved_model_is_scored_as_it_runs_live(model, tmp_path):
    other = load_cohort(write_cohort(tmp_path, each=2, seed=1), classes=model.rule.classes)
    findings = evaluate_model(model, other, HERE)
    (too_few,) = findings.evaluation.warnings
    assert too_few.startswith("4 of the recordings got no label. An error rate of 0.05 needs 19 scored")
    assert "and the smaller has 6" in too_few
    for row, judged in zip(other.rows, findings.repeats[0], strict=True):
        verdicts = live(model, row.file)
        assert judged.p.tolist() == [verdict.p for verdict in verdicts]
        assert judged.decision == verdicts[-1].decision


def test_each_of_a_subjects_recordings_is_judged_from_a_fresh_start(model, tmp_path):
    folder = write_cohort(tmp_path, each=1, seed=1)
    (folder / "cohort.tsv").write_text("file\tsubject\tlabel\ns0.edf\tann\tcase\ns1.edf\tann\tcase\n")
    (ann,) = evaluate_model(model, load_cohort(folder, classes=model.rule.classes), HERE).repeats[0]
    alone = [live(model, folder / name)[-1].decision for name in ("s0.edf", "s1.edf")]
    assert [run.decision for run in ann.runs] == alone
    assert alone[0].p < ann.decision.p < alone[1].p
    assert ann.decision.label is None


def test_testing_on_the_training_set_or_on_one_class_is_said_plainly(model, cohort):
    found = evaluate_model(model, Cohort("control only", cohort.classes, cohort.rows[::2]), HERE).evaluation
    assert "6 of these subjects were in the model's training set" in found.warnings[0]
    assert (found.subject.auc, found.subject.specificity, found.confounds) == (None, 1, {})


@pytest.mark.usefixtures("brief_confounds")
def test_a_person_who_was_trained_on_under_both_labels_is_counted_once(model, cohort):
    rows = tuple(replace(row, subject=f"p{i // 2}") for i, row in enumerate(cohort.rows[:4]))
    found = evaluate_model(model, replace(cohort, rows=rows), HERE).evaluation
    assert "2 of these subjects were in the model's training set (p0, p1)" in found.warnings[0]


def test_a_model_computes_only_the_features_that_it_uses(cohort):
    text = 'selection = [{ method = "mrmr", keep = 4 }]\nfeatures = ["covariance/*"]' + RECIPE
    recipe = parse_recipe(text + '[[families]]\nfamily = "ste"')
    spec = fit(recipe, prepare(recipe, cohort, HERE), 0).model.spec
    assert len(spec.features) == 4
    assert [family.name for family in spec.families] == ["covariance"]


def test_the_confound_check_sees_mains_in_one_group(tmp_path):
    cohort = load_cohort(write_cohort(tmp_path, rhythm=0, hum=4))
    found = cross_validate(LINEAR, cohort, HERE, folds=2, repeats=1).evaluation.confounds
    assert found["mains"].auc == 1
    assert max(found["amplitude"].auc, found["out_of_band"].auc) < 0.85


@pytest.mark.usefixtures("brief_confounds")
def test_an_untidy_cohort_left_out_one_at_a_time(tmp_path):
    """One subject has two recordings, one is flat throughout, and one lacks a channel."""
    folder = write_cohort(tmp_path, each=4)
    write_edf(folder / "again.edf", signal(50, 0))
    write_edf(folder / "s1.edf", signal(1, 12) * (np.arange(8) > 2)[:, None])
    write_edf(folder / "s2.edf", signal(2, 0)[1:], CHANNELS[1:])
    with (folder / "cohort.tsv").open("a") as table:
        table.write("again.edf\ts0\tcontrol\n")
    findings = cross_validate(LINEAR, load_cohort(folder), HERE, folds=None)
    rows = findings.predictions()
    assert sorted(row["fold"] for row in rows) == list(range(8))
    assert [row["usable_windows"] for row in rows[:3]] == [12, 0, 6]
    assert (rows[1]["p"], rows[1]["state"]) == (None, "insufficient")
    assert "no usable window (s1)" in findings.evaluation.warnings[0]


def test_refusals_name_the_cause(cohort):
    with pytest.raises(InputError, match=r"s0\.edf has no unbroken stretch as long as the window of 60 s"):
        prepare(load_recipe("vazquez"), cohort, HERE)
    with pytest.raises(InputError, match=r"training set has 1 control subjects.*Raise --folds"):
        cross_validate(parse_recipe(RECIPE), Cohort("few", cohort.classes, cohort.rows[:6]), HERE, folds=2)


@pytest.fixture(scope="module")
def few(data, tmp_path_factory):
    """Three of each group of the Moscow cohort."""
    rows = [
        f"{path}\t{path.stem}\t{label}\n"
        for folder, label in (("norm", "healthy"), ("sch", "schizophrenia"))
        for path in sorted((data / "moscow" / folder).glob("*.eea"))[:3]
    ]
    table = tmp_path_factory.mktemp("moscow") / "few.tsv"
    table.write_text("".join(["file\tsubject\tlabel\n", *rows]), "utf-8")
    return load_cohort(table)


@pytest.fixture(scope="module")
def reading_once():
    return Workers(jobs=1, opener=cache(open_recording))


@pytest.mark.parametrize("name", ["ciprian", "ciprian-published", "vazquez", "keihani", "emara", "resting"])
def test_each_papers_recipe_trains_to_a_model_that_runs(name, few, reading_once, tmp_path):
    recipe = load_recipe(name)
    fitted = fit(recipe, dataset := prepare(recipe, few, reading_once), 0)
    save_model(fitted.model, tmp_path / "m")
    verdicts = live(load_model(tmp_path / "m"), few.rows[0].file)
    windows = dataset.windows(dataset.subjects[0], fitted.spec)
    members = np.column_stack([trained.predict(windows.values) for trained in fitted.ensemble])
    expected = fitted.model.rule.voting.vote(members)[windows.quality > 0]
    assert len(expected)
    np.testing.assert_allclose([v.p for v in verdicts if v.usable], expected, atol=1e-4)
