"""No fitted step may receive a held-out subject."""

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from classifier.cohort.labelled import load_cohort
from classifier.evaluation import folds
from classifier.evaluation.evaluate import cross_validate
from classifier.training.estimators.feature_bagging import FeatureBagging
from classifier.training.estimators.search import FAMILIES, BayesianSearch
from classifier.training.estimators.segment_bagging import SegmentBagging
from classifier.training.estimators.voting import Stacking
from classifier.training.recipe import parse_recipe
from classifier.training.workspace import Workers, prepare
from tests.classifier.simulated_cohort import RECIPE, signal, write_cohort, write_edf

# One of every kind of fitted step: maps, selectors, scalers, components, tuning, ensembles and the rule.
EVERYTHING = parse_recipe(
    """
selection = [
    { method = "variance" },
    { method = "chi_square", keep = 60 },
    { method = "mutual_information", keep = 50 },
    { method = "rfe", keep = 40 },
    { method = "mrmr", keep = 30 },
    { method = "relief", keep = 20, outer = 2, inner = 2 },
]
decision = { voting = "stacking", calibrate = true, tune_threshold = true }
"""
    + RECIPE.replace("c = 0.1", "components = 5").replace("inner_folds = 3", "inner_folds = 2")
    + """
[[families]]
family = "microstates"
restarts = 2

[[members]]
name = "search"
model = "search"
trials = 1
features = ["microstates/*"]
"""
    + "".join(
        f'[[members]]\nname = "{model}"\nmodel = "{model}"\nof = ["linear"]\n'
        for model in ("stacking", "feature_bagging", "segment_bagging")
    )
)


def test_a_folds_model_depends_on_its_training_subjects_alone(tmp_path, monkeypatch):
    """Replace the held-out subjects' samples and labels, and the model is the same to the byte."""
    models, fit = [], folds.fit

    def watched(*arguments, **options):
        fitted = fit(*arguments, **options)
        models.append(fitted.model.sha256)
        return fitted

    def run():
        dataset = prepare(EVERYTHING, load_cohort(folder), Workers(jobs=1))
        fold = folds.Fold(number=0, held_out=np.array([0, 1]), seed=0)
        return folds.run_fold(fold, 0.05, EVERYTHING, dataset).judged[0].decision.p

    monkeypatch.setattr(folds, "fit", watched)
    folder = write_cohort(tmp_path)
    before = run()
    write_edf(folder / "s0.edf", 3 * signal(100, 20))
    write_edf(folder / "s1.edf", 3 * signal(101, 0))
    table = folder / "cohort.tsv"
    table.write_text(table.read_text().replace("s0\tcontrol", "s0\tcase").replace("s1\tcase", "s1\tcontrol"))
    assert run() != before
    assert models[0] == models[1]
    write_edf(folder / "s2.edf", signal(102, 0))
    run()
    assert models[2] != models[0]


def test_the_decision_rule_learns_from_members_that_never_saw_the_subject(tmp_path, monkeypatch):
    """One nearest neighbour is perfect on its own training windows, and guesses on others."""
    from classifier.training import fit

    recipe = parse_recipe(RECIPE.replace('model = "svm"', 'model = "knn"\nneighbors = 1'))
    given, fit_rule = [], fit.fit_rule
    monkeypatch.setattr(
        fit, "fit_rule", lambda scored, **rest: given.extend(scored) or fit_rule(scored, **rest)
    )
    dataset = prepare(recipe, load_cohort(write_cohort(tmp_path, rhythm=0)), Workers(jobs=1))
    fitted = fit.fit(recipe, dataset, 0)
    assert (fitted.ensemble[1].predict(fitted.rows.X) == fitted.rows.y).all()
    assert np.mean([each.members[:, 1] == each.positive for each in given]) < 0.8


class Spy(LogisticRegression):
    """Reads the subject from every column, and notes being asked about one that it was fitted on."""

    asked = None

    def fit(self, X, y):
        self.subjects_ = set(X[:, 0].round())
        return super().fit(X / 100, y)

    def predict_proba(self, X):
        Spy.asked.append(bool(self.subjects_ & set(X[:, 0].round())))
        return super().predict_proba(X / 100)

    def predict(self, X):
        return self.predict_proba(X).argmax(axis=1)


@pytest.mark.parametrize("estimator", [Stacking([Spy()]), FeatureBagging([Spy()]), BayesianSearch(trials=1)])
def test_inner_splits_are_by_subject(estimator, monkeypatch):
    monkeypatch.setitem(FAMILIES, "lda", lambda trial, seed: Spy())
    groups = np.arange(12).repeat(8)
    X = groups[:, None] + np.random.default_rng(0).uniform(-0.1, 0.1, (len(groups), 2))
    for subjects, leaks in (groups, False), (None, True):
        monkeypatch.setattr(Spy, "asked", [])
        estimator.fit(X, groups % 2, subjects)
        assert set(Spy.asked) == {leaks}


def test_segments_share_no_subject(monkeypatch):
    monkeypatch.setattr(Spy, "asked", [])
    groups = np.arange(12).repeat(8)
    segments = SegmentBagging([Spy()]).fit(groups[:, None], groups % 2, groups).segments_
    assert sorted(subject for (spy,) in segments for subject in spy.subjects_) == list(range(12))


@pytest.mark.usefixtures("brief_confounds")
def test_groups_that_do_not_differ_score_at_chance_while_the_leaky_split_does_not(tmp_path):
    recipe = parse_recipe('selection = [{ method = "chi_square", keep = 20 }]' + RECIPE)
    cohort = load_cohort(write_cohort(tmp_path, each=16, rhythm=0))
    found = cross_validate(recipe, cohort, Workers(jobs=1), folds=4, repeats=1, permutations=2).evaluation
    assert found.leaky.auc > 0.9
    assert abs(np.mean([found.subject.auc, *found.permutation.shuffled_auc]) - 0.5) < 0.15
    assert found.decided.share < 0.2
