from typing import get_args

import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from classifier.model.runtime import JoinedGraphs
from classifier.training.fitted_members import Rows, fit_member
from classifier.training.members import AnyMember
from classifier.training.recipe import parse_recipe
from classifier.training.to_onnx import export

MODELS = [member.__struct_config__.tag for member in get_args(AnyMember)]
OPTIONS = {
    "forest": "trees = 10",
    "extra_trees": "trees = 10",
    "gradient_boosting": "trees = 10",
    "adaboost": "trees = 10",
    "mlp": "units = 5",
    "search": "trials = 2\nfolds = 2",
    "logistic": "components = 3",
}
ENSEMBLE = 'of = ["svm", "knn", "extra_trees", "lda"]'
RECIPE = parse_recipe(
    '[[families]]\nfamily = "covariance"\n'
    + "".join(
        f'[[members]]\nname = "{model}"\nmodel = "{model}"\n'
        f"{ENSEMBLE if i > MODELS.index('search') else OPTIONS.get(model, '')}\n"
        for i, model in enumerate(MODELS)
    )
)


def rows(seed):
    """Features as awkward as real ones: huge, tiny, far from zero, counted and constant."""
    rng = np.random.default_rng(seed)
    groups = np.arange(24).repeat(5)
    X = rng.standard_normal((len(groups), 6)) + 0.7 * (groups % 2)[:, None]
    X = X * [1, 1e8, 1e-8, 1, 1, 0] + [0, 0, 0, 1e4, 0, 3]
    X[:, 4] = X[:, 4].round()
    return Rows(X.astype(np.float32), groups % 2, groups)


def exported(trained):
    graph = export(trained.settings.name, trained.pipeline, rows(0).columns(trained.columns))
    width = len(trained.columns)
    run = JoinedGraphs([(graph, range(width))], width)
    return lambda X: run(X)[:, 0]


@pytest.mark.parametrize("member", RECIPE.members, ids=MODELS)
def test_every_member_gives_the_probabilities_of_scikit_learn(member):
    trained = fit_member(member, RECIPE.classifier(member.name, 0), np.arange(6), rows(0), 0)
    session = exported(trained)
    new = rows(1).X
    assert np.ptp(trained.predict(new)) > 0.2
    np.testing.assert_allclose(session(new), trained.predict(new), atol=2e-5)
    np.testing.assert_allclose(session(new[:1]), session(new)[:1], atol=1e-7)


def test_neighbours_agree_where_all_distances_tie():
    member = next(each for each in RECIPE.members if each.name == "knn")
    trained = fit_member(member, RECIPE.classifier("knn", 0), np.array([4]), rows(0), 0)
    session = exported(trained)
    np.testing.assert_allclose(session(rows(1).X[:, [4]]), trained.predict(rows(1).X), atol=1e-6)


def test_a_graph_that_differs_is_refused():
    class Altered(LinearDiscriminantAnalysis):
        def predict_proba(self, X):
            return 0.99 * super().predict_proba(X)

    X = rows(0).columns(np.array([0, 4]))
    with pytest.raises(RuntimeError, match="member odd differs"):
        export("odd", Altered().fit(X, rows(0).y), X)
