"""A user's scikit-learn estimators as members."""

import warnings
import zipfile

import numpy as np
import pytest
from sklearn import ensemble, preprocessing
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.decomposition import PCA, KernelPCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier, SGDClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold
from sklearn.naive_bayes import GaussianNB
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC

import eegwatch
from classifier.model import graph_check
from classifier.model.file import load_model
from classifier.training import workspace
from classifier.training.estimators.by_subject import BySubject
from classifier.training.fitted_members import fit_member
from classifier.training.own_members import own_members
from streamer.errors import InputError
from tests.classifier.simulated_cohort import RECIPE, write_cohort
from tests.classifier.training.test_to_onnx import exported, rows


def scaled(*steps):
    return make_pipeline(StandardScaler(), *steps)


PROBABILISTIC = [
    scaled(LogisticRegression()),
    LinearDiscriminantAnalysis(),
    GaussianNB(),
    ensemble.RandomForestClassifier(5, random_state=0),
    ensemble.GradientBoostingClassifier(n_estimators=5, random_state=0),
    ensemble.HistGradientBoostingClassifier(max_iter=5),
    scaled(MLPClassifier((6, 4), "tanh", solver="lbfgs", max_iter=20, random_state=0)),
    scaled(KNeighborsClassifier()),
    scaled(SGDClassifier("log_loss", alpha=0.1, random_state=0)),
    scaled(SelectKBest(k=4), PCA(2, whiten=True), "passthrough", LogisticRegression()),
    make_pipeline(SimpleImputer(), preprocessing.MinMaxScaler(clip=True), LogisticRegression()),
    make_pipeline(preprocessing.RobustScaler(), preprocessing.MaxAbsScaler(), LogisticRegression()),
    make_pipeline(StandardScaler(with_mean=False), LinearDiscriminantAnalysis()),
    scaled(
        ensemble.VotingClassifier(
            [("a", LogisticRegression()), ("b", GaussianNB())], voting="soft", weights=np.array([1, 3])
        )
    ),
]
CALIBRATED = [
    *(scaled(SVC(kernel=kernel)) for kernel in ("rbf", "linear", "poly", "sigmoid")),
    scaled(LinearSVC()),
    scaled(RidgeClassifier()),
    scaled(CalibratedClassifierCV(SVC(), cv=2)),
    GridSearchCV(scaled(SVC(probability=True)), {"svc__C": [0.1, 1]}, cv=2),
]


def last_step(estimator):
    return type(estimator[-1] if hasattr(estimator, "steps") else estimator).__name__


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator", PROBABILISTIC + CALIBRATED, ids=last_step)
def test_the_graph_gives_the_estimators_probabilities(estimator):
    (member,), train, new = own_members(estimator), rows(0), rows(1).X
    trained = fit_member(member, member.build(0, ()), np.arange(6), train, 0)
    expected = trained.predict(new)
    if estimator in PROBABILISTIC:
        alone = clone(estimator).fit(train.X.astype(float), train.y)
        expected = alone.predict_proba(new.astype(float))[:, 1]
    assert np.ptp(expected) > 0.2
    np.testing.assert_allclose(exported(trained)(new), expected, atol=2e-5)
    assert not hasattr(estimator, "classes_")


@pytest.mark.parametrize("cv", [None, 3, GroupKFold(3)])
def test_a_search_cannot_score_by_recognising_subjects(cv):
    rng, groups = np.random.default_rng(0), np.arange(60).repeat(5)
    order = rng.permutation(300)
    X, groups = (rng.normal(size=(60, 8))[groups] + rng.normal(0, 0.01, (300, 8)))[order], groups[order]
    search = GridSearchCV(KNeighborsClassifier(), {"n_neighbors": [1]}, cv=cv)
    assert BySubject(search).fit(X, groups % 2, groups).estimator_.best_score_ < 0.7
    assert search.set_params(cv=3).fit(X, groups % 2).best_score_ > 0.95


@pytest.mark.filterwarnings("ignore")
def test_a_search_that_only_the_cohort_leaves_without_a_score_names_its_member():
    groups = np.arange(4).repeat(5)
    search = GridSearchCV(GaussianNB(), {}, scoring="roc_auc", cv=GroupKFold(3))
    with pytest.raises(InputError, match=r"member mine .*both classes in each fold"):
        BySubject(search, name="mine").fit(np.random.default_rng(0).normal(size=(20, 2)), groups % 2, groups)


class Altered(LogisticRegression):
    def predict_proba(self, X):
        return 0.9 * super().predict_proba(X)


@pytest.mark.parametrize(
    ("members", "problem"),
    [
        (scaled(KernelPCA(2), LogisticRegression()), "step KernelPCA cannot be exported"),
        (ensemble.BaggingClassifier(), "step BaggingClassifier cannot be exported"),
        (scaled(Altered()), "step Altered .*other probabilities"),
        (scaled(LinearDiscriminantAnalysis(), GaussianNB()), "LinearDiscriminantAnalysis .*last step"),
        (GridSearchCV(KNeighborsClassifier(), {"weights": ["uniform", "distance"]}), "uniform weights"),
        (GridSearchCV(LogisticRegression(), {"C": 1}), "member LogisticRegression .*'C' needs to be a list"),
        (GridSearchCV(GaussianNB(), ["priors"]), "member GaussianNB .*not a dict"),
        (GridSearchCV(GaussianNB(), {}, cv=KFold(3)), "GridSearchCV has a KFold as cv"),
        (GridSearchCV(CalibratedClassifierCV(SVC()), {}), "CalibratedClassifierCV splits the rows inside"),
        (GridSearchCV(SVC(), {}, scoring="neg_log_loss"), "GridSearchCV gets no score"),
        (ensemble.VotingClassifier([("a", GaussianNB())]), "VotingClassifier needs soft voting"),
        (MLPClassifier(early_stopping=True), "MLPClassifier stops early"),
        (make_pipeline(FrozenEstimator(StandardScaler()), GaussianNB()), "FrozenEstimator is fitted already"),
        (make_pipeline(SimpleImputer(missing_values=0), GaussianNB()), "SimpleImputer .*only with NaN"),
        (LogisticRegression(C=-1), "LogisticRegression.*'C' parameter"),
        (Ridge(), "a Ridge is not a scikit-learn classifier"),
        (GaussianNB, "the class GaussianNB is not"),
        ([], "members is empty"),
        (["absent"], "none named 'absent'"),
        ([("a", GaussianNB()), ("a", GaussianNB())], "Two members have the name 'a'"),
    ],
)
def test_a_member_is_refused_before_the_cohort_is_read(tmp_path, members, problem):
    with pytest.raises(InputError, match=problem):
        eegwatch.train(tmp_path / "absent.tsv", tmp_path / "lab.model", members=members)


def test_a_graph_that_the_loader_would_refuse_is_refused_first(monkeypatch):
    monkeypatch.setattr(graph_check, "MAX_VALUES", 200)
    with pytest.raises(InputError, match=r"step MLPClassifier .*over 200 numbers"):
        own_members(MLPClassifier(max_iter=1))


@pytest.mark.usefixtures("brief_confounds")
def test_members_are_trained_alike_on_any_number_of_cores_and_evaluated(tmp_path, monkeypatch):
    # Members have no part in computing features, so only the fitting gets processes of its own.
    compute, here = workspace.compute, workspace.Workers(jobs=1)
    monkeypatch.setattr(workspace, "compute", lambda *given, **rest: compute(*given[:-1], here, **rest))
    cohort, recipe = write_cohort(tmp_path / "cohort"), tmp_path / "mine.toml"
    recipe.write_text('figures = ["feature_count", "importance"]\n' + RECIPE)
    select = SelectKBest(lambda X, y: abs(X[y == 1].mean(0) - X[y == 0].mean(0)), k=8)
    members = [
        ("mine", scaled(select, PCA(3), LogisticRegression())),
        ensemble.RandomForestClassifier(3),
        "linear",
    ]
    for jobs in 1, 2:
        found = eegwatch.train(cohort, tmp_path / f"{jobs}.model", recipe=recipe, members=members, jobs=jobs)
    assert found["scores"]["subject_auc"] > 0.9
    assert (tmp_path / "1.model").read_bytes() == (tmp_path / "2.model").read_bytes()
    with zipfile.ZipFile(tmp_path / "1.model") as archive:
        assert {name.rpartition(".")[2] for name in archive.namelist()} <= {"json", "onnx", "f32"}
    names = ["mine", "RandomForestClassifier", "linear"]
    assert [voter.name for voter in load_model(tmp_path / "1.model").rule.voting.voters] == names

    out = tmp_path / "out"
    found = eegwatch.evaluate(cohort, recipe=recipe, members=members, folds=2, repeats=1, jobs=1, out=out)
    assert [member["name"] for member in found["members"]] == names
    assert "PCA(n_components=3)" in (out / "report.html").read_text("utf-8")


def test_a_class_weight_by_label_is_told_the_numbers():
    with pytest.raises(InputError, match="Use 1 for the positive group"):
        own_members(LogisticRegression(class_weight={"control": 1, "patient": 2}))


def test_the_step_that_cannot_be_fitted_is_named():
    train = rows(0)
    with pytest.raises(InputError, match="at its step PCA: n_components=3000"):
        BySubject(scaled(PCA(3000), LogisticRegression())).fit(train.X, train.y, train.groups)


def test_a_coming_change_in_scikit_learn_is_warned_of_once(monkeypatch):
    def fit(self, X, y, fit=GaussianNB.fit):
        warnings.warn("A default will change.", FutureWarning, stacklevel=1)
        return fit(self, X, y)

    monkeypatch.setattr(GaussianNB, "fit", fit)
    with pytest.warns(FutureWarning) as said:
        (member,), train = own_members(GaussianNB()), rows(0)
    assert [str(each.message) for each in said] == ["The member GaussianNB: A default will change."]
    with warnings.catch_warnings(action="error"):
        fit_member(member, member.build(0, ()), np.arange(train.X.shape[1]), train, 0)
