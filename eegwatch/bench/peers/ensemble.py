"""The shipped model's members in ONNX, against the same sums in NumPy, which is the fastest way by hand.

A model file holds graphs, not weights. So the recipe that it records is fitted again, to simulated rows
as many and as wide as those it was trained on, and exported as ``train`` does. Both sides then hold the
same weights.
"""

import numpy as np
from msgspec.structs import replace

from eegwatch.bench.peers.row import Implementations, Row


def _prepare() -> Implementations:
    """Return one row's pass through members like those of the shipped model."""
    from classifier.model.archive import Graph
    from classifier.model.file import load_model
    from classifier.model.runtime import Ensemble
    from classifier.model.schema import Member
    from classifier.training import fitted_members, to_onnx
    from classifier.training.recipe import parse_recipe

    model = load_model()
    recipe = parse_recipe(model.recipe, model.name)
    labels = np.repeat([0, 1], model.cohort.subjects)
    groups = np.arange(len(labels)).repeat(1 if recipe.average_windows else recipe.windows_per_subject)
    rng = np.random.default_rng(0)
    n_features = len(model.rule.feature_names)
    # As in EEG, a few factors drive the features, and subjects differ by more than the classes do.
    factors = rng.normal(size=(len(labels), 20)) + 0.5 * labels[:, None]
    factors = factors[groups] + 0.7 * rng.normal(size=(len(groups), 20))
    features = factors @ rng.normal(size=(20, n_features)) + 3 * rng.normal(size=(len(groups), n_features))
    rows = fitted_members.Rows(features.astype(np.float32), labels[groups], groups)

    settings = {member.name: member for member in recipe.members}
    fitted, members = [], []
    for voter, member in zip(model.rule.voting.voters, model.members, strict=True):
        columns = np.array(member.columns, dtype=np.intp)
        trained = fitted_members.fit_member(
            settings[voter.name], recipe.classifier(voter.name, 0), columns, rows, 0
        )
        graph = to_onnx.export(voter.name, trained.pipeline, rows.columns(columns))
        fitted.append(trained)
        members.append(Member(columns=member.columns, graph=Graph(graph)))
    ensemble = Ensemble(replace(model, members=tuple(members)))
    # Midway between the classes, so that probabilities do not agree merely by being 0 or 1.
    row = rows.X.mean(axis=0, keepdims=True).astype(np.float64)
    # Each member is a scaler and a logistic regression, which fold into one row of weights.
    weights, offsets = np.zeros((len(fitted), n_features)), np.zeros(len(fitted))
    for index, trained in enumerate(fitted):
        scaler, linear = trained.pipeline[0], trained.pipeline[-1]
        weights[index, trained.columns] = slopes = linear.coef_[0] / scaler.scale_
        offsets[index] = linear.intercept_[0] - slopes @ scaler.mean_
    return Implementations(
        ours=lambda: ensemble(row),
        peer=lambda: 1 / (1 + np.exp(-(row @ weights.T + offsets))),
        tolerance=to_onnx.TOLERANCE,
    )


ROWS = (Row(name="ensemble", work="one row, the shipped model's members", peer="numpy", prepare=_prepare),)
