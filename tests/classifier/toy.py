"""A model of simulated feature vectors, for testing the decision without computing features."""

from functools import cache

import numpy as np
from msgspec.structs import replace
from onnx import TensorProto, helper, numpy_helper
from scipy.special import expit

from classifier.decision.voting import Voter
from classifier.judge import Judge
from classifier.model.archive import Graph
from classifier.model.schema import Member, Model, TrainingCohort
from classifier.training.decision_rule.rule import DecisionSettings, fit_rule
from classifier.training.decision_rule.scored import ScoredSubject
from processor.features.registry import FAMILIES
from processor.messages import Frame
from processor.spec import Spec

CHANNELS = "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"
NAMES = tuple(f"{f}/{b}/{c}" for f in ("multiscale", "mvar") for b in "abcde" for c in CHANNELS)
SPEC = Spec(channels=CHANNELS, sfreq=128.0, families=(FAMILIES["multiscale"](), FAMILIES["mvar"]()))
CLASSES = "control", "case"
VOTERS = Voter("first", "multiscale"), Voter("second", "mvar")
COLUMNS = tuple(range(40)), tuple(range(40, 80))
# The classes differ in the first band of each family, and the members know it.
EFFECT = np.array([0.6 * ("/a/" in name) for name in NAMES])
WEIGHTS = EFFECT * 0.6


def features(lean, seed, windows=51, person=1.0):
    """Return one subject's windows. ``lean`` is -1 for a typical control and 1 for a typical case."""
    rng = np.random.default_rng(seed)
    own = person * rng.standard_normal(len(NAMES))
    seconds = rng.standard_normal((windows + 9, len(NAMES)))
    noise = np.lib.stride_tricks.sliding_window_view(seconds, 10, axis=0).sum(axis=-1) / np.sqrt(10)
    return (lean * EFFECT + own + noise).astype(np.float32)


def scored(values, positive=False):
    members = np.column_stack([expit(values[:, c] @ WEIGHTS[list(c)]) for c in COLUMNS])
    t_end = 10.0 + np.arange(len(values))
    return ScoredSubject(
        positive=positive, t_end=t_end, quality=np.ones(len(values)), features=values, members=members
    )


def cohort(count=60, seed=0, gap=1.0, windows=51):
    return [scored(features(gap * (i % 2 * 2 - 1), (seed, i), windows), bool(i % 2)) for i in range(count)]


def rule_for(subjects, **settings):
    return fit_rule(
        subjects,
        voters=VOTERS,
        classes=CLASSES,
        feature_names=NAMES,
        window_s=10.0,
        settings=DecisionSettings(**settings),
    )


def graph(nodes, weights):
    body = helper.make_graph(
        nodes,
        "toy",
        [helper.make_tensor_value_info("features", TensorProto.FLOAT, [None, len(weights)])],
        [helper.make_tensor_value_info("p", TensorProto.FLOAT, [None])],
        [numpy_helper.from_array(np.float32(weights), "w")],
    )
    return helper.make_model(body, opset_imports=[helper.make_opsetid("", 17)], ir_version=9)


def linear(weights):
    return graph(
        [helper.make_node("MatMul", ["features", "w"], ["z"]), helper.make_node("Sigmoid", ["z"], ["p"])],
        weights,
    )


@cache
def model():
    return Model(
        name="toy",
        spec=SPEC,
        cohort=TrainingCohort(name="toys", subjects=(30, 30), fingerprints=("known",), simulated=True),
        members=tuple(
            Member(columns=c, graph=Graph(linear(WEIGHTS[list(c)]).SerializeToString())) for c in COLUMNS
        ),
        rule=rule_for(cohort()),
    )


def model_of(spec, names, examples):
    """Return a model of other features, whose cohort lies around the rows of ``examples``."""
    mean, sd, rng = examples.mean(axis=0), examples.std(axis=0), np.random.default_rng(0)
    weights = rng.standard_normal(len(names)) / (sd * len(names))
    weights -= mean * (mean @ weights) / (mean @ mean)
    subjects = []
    for number in range(40):
        person = mean + sd * (rng.standard_normal(len(names)) + (number % 2 - 0.5) * np.sign(weights))
        values = np.float32(person + sd * rng.standard_normal((40, len(names))))
        members, t_end = expit(values @ weights)[:, None], spec.window_s + np.arange(40)
        subjects.append(
            ScoredSubject(
                positive=bool(number % 2), t_end=t_end, quality=np.ones(40), features=values, members=members
            )
        )
    voters = (Voter("only", spec.families[0].name),)
    rule = fit_rule(
        subjects,
        voters=voters,
        classes=CLASSES,
        feature_names=names,
        window_s=spec.window_s,
        settings=DecisionSettings(),
    )
    member = Member(columns=tuple(range(len(names))), graph=Graph(linear(weights).SerializeToString()))
    return replace(model(), spec=spec, members=(member,), rule=rule)


def frames(values, start_s=0.0, **fields):
    digest = SPEC.digest()
    return [
        Frame(index=i, t_end=start_s + 10 + i, spec_hash=digest, data=np.float32(row).tobytes(), **fields)
        for i, row in enumerate(values)
    ]


def decisions(values, using=None, error_rate=0.05):
    judge = Judge(using or model(), error_rate=error_rate, watch_drift=False)
    return [judge.judge(frame)[0].decision for frame in frames(values)]
