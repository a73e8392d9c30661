"""Paired designs, whole sites held out, and the learning curve."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from classifier.cohort.labelled import load_cohort
from classifier.evaluation import learning_curve
from classifier.evaluation.evaluate import cross_validate
from classifier.evaluation.folds import plan, shuffle_labels
from classifier.evaluation.learning_curve import CurvePoint, project
from classifier.training import fit
from classifier.training.recipe import parse_recipe
from classifier.training.splits import subject_folds
from classifier.training.workspace import Workers
from streamer.errors import InputError
from tests.classifier.simulated_cohort import (
    LINEAR_RECIPE,
    SFREQ,
    signal,
    write_cohort,
    write_edf,
    write_study,
)

HERE = Workers(jobs=1)
LINEAR = parse_recipe(LINEAR_RECIPE)

pytestmark = pytest.mark.usefixtures("brief_confounds")


def test_before_and_after_folders_are_paired_in_every_split(tmp_path, monkeypatch):
    for half, label in enumerate(["before", "after"]):
        (tmp_path / label).mkdir()
        for person in range(6):
            samples = signal(person, 12 * half, 60)[:, 30 * SFREQ * half :][:, : 30 * SFREQ]
            write_edf(tmp_path / label / f"p{person}_{label}.edf", samples)
    trained_on, fit_members = [], fit.fit_members
    monkeypatch.setattr(fit, "fit_members", lambda *args: trained_on.append(args[3]) or fit_members(*args))
    findings = cross_validate(LINEAR, load_cohort(tmp_path), HERE, folds=3, repeats=1)
    found = findings.evaluation
    assert (found.classes, found.paired, found.subjects) == (("before", "after"), True, 6)
    assert "same people in a paired design" in found.warnings[0]
    assert len({(row["subject"], row["fold"]) for row in findings.predictions()}) == 6
    assert {len(set(rows.groups)) for rows in trained_on} == {2, 3, 4}
    assert all(set(rows.groups[rows.y == 0]) == set(rows.groups[rows.y == 1]) for rows in trained_on)
    assert found.subject.auc > 0.9


def test_shuffling_swaps_labels_within_pairs():
    labels, people = np.repeat([0, 1], 20), np.tile(np.arange(20), 2)
    shuffled = shuffle_labels(labels, people, plan(labels, 5, 0, people), np.random.default_rng(0))
    assert (shuffled[:20] != shuffled[20:]).all()
    assert 0 < shuffled[:20].sum() < 20


def test_a_site_is_held_out_whole(tmp_path):
    table = write_study(tmp_path) / "cohort.tsv"
    findings = cross_validate(LINEAR, load_cohort(table), HERE, by="Site")
    assert [row["fold"] for row in findings.predictions()] == [0] * 4 + [1] * 4
    assert [(g.name, g.subjects_by_class) for g in findings.evaluation.by.groups] == [
        ("north", (2, 2)),
        ("south", (2, 2)),
    ]
    assert set(findings.evaluation.covariates) == {"age", "site"}
    with pytest.raises(InputError, match=r"no column device for --by\. Its other columns are: age, site"):
        cross_validate(LINEAR, load_cohort(table), HERE, by="device")
    header, *rows = table.read_text().splitlines()
    table.write_text("\n".join([f"{header}\tdevice", *(f"{row}\t{i % 2}" for i, row in enumerate(rows))]))
    with pytest.raises(InputError, match="Without the device 0, 0 control subjects are left"):
        cross_validate(LINEAR, load_cohort(table), HERE, by="device")


def test_the_learning_curve_rises_over_balanced_parts_of_each_training_set(tmp_path, monkeypatch):
    sizes, fit_members = [], learning_curve.fit_members

    def watched(recipe, members, names, rows, *rest):
        sizes.append(np.bincount(rows.y[np.unique(rows.groups, return_index=True)[1]]).tolist())
        return fit_members(recipe, members, names, rows, *rest)

    monkeypatch.setattr(learning_curve, "fit_members", watched)
    cohort = load_cohort(write_cohort(tmp_path, each=18, rhythm=5))
    curve = cross_validate(LINEAR, cohort, HERE, folds=3, repeats=1).evaluation.learning_curve
    assert sizes == [[4, 4], [7, 7]] * 3
    assert [point.subjects for point in curve.points] == [8, 14, 24]
    assert curve.points[0].auc < curve.points[-1].auc
    assert {each.error_rate: each.subjects_per_class for each in curve.needed}[0.05] == 19


def test_a_power_law_is_projected_and_a_flat_curve_is_not():
    def points(law):
        return [CurvePoint(subjects=n, auc=law(n), accuracy=0, interval=(0.6, 1)) for n in (10, 20, 40)]

    found = project(points(lambda n: 1 - n**-0.5), 50)
    assert [(each.subjects, each.auc) for each in found] == [
        (100, pytest.approx(0.9)),
        (200, pytest.approx(0.9293, 1e-3)),
    ]
    assert project(points(lambda n: 0.8), 50) == ()


@given(kinds=st.lists(st.sampled_from([[0], [1], [0, 1]]), max_size=8), seed=st.integers(0, 9))
def test_inner_folds_of_a_partly_paired_cohort_part_nobody_and_lack_no_class(kinds, seed):
    kinds = [[0], [1], [0, 1], *kinds]
    y, people = np.concatenate(kinds), np.arange(len(kinds)).repeat(list(map(len, kinds)))
    for train, test in subject_folds(y, people, 5, seed):
        assert set(y[train]) == set(y[test]) == {0, 1}
        assert not set(people[train]) & set(people[test])
