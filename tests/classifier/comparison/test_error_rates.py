"""Every test that ``compare`` makes, on simulated cohorts in which there is nothing to find."""

import numpy as np
import pytest

from classifier.cohort.covariates import assess
from classifier.comparison.statistics import compare_groups, correlate

SIZES = [(6, 6), (6, 15), (6, 50), (12, 48), (50, 50)]
SPREADS = [1, 4, 1 / 4]
"""The first class's SD, beside the second's of 1."""


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def assert_honest(found, truth=0.0):
    p, low, high = (np.concatenate([getattr(each, key) for each in found]) for key in ("p", "low", "high"))
    tested = np.isfinite(p)
    assert tested.mean() > 0.85
    p, low, high = p[tested], low[tested], high[tested]
    assert ((low <= truth) & (truth <= high)).mean() >= 0.93
    assert ((p < 0.05) == ((low > 0) | (high < 0))).mean() > 0.999
    # A test that finds nothing would keep every promise.
    assert (p < 0.05).mean() > 0.3 if truth else (p < 0.05).mean() <= 0.07


def two_classes(sizes, spread):
    labels = np.repeat([0, 1], sizes)
    return labels, np.where(labels, 1, spread)[:, None]


def columns(kind, labels, rng):
    """Return (subjects, regressors) covariates, of which age goes with the label."""
    age = rng.normal(size=(len(labels), 1)) + labels[:, None]
    site = np.eye(3)[rng.permutation(len(labels)) % 3]
    return {"none": age[:, :0], "age": age, "skewed": np.exp(age), "both": np.hstack([age, site])}[kind]


@pytest.mark.parametrize("kind", ["none", "age", "skewed", "both"])
@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("sizes", SIZES, ids=str)
def test_two_groups(sizes, spread, kind, rng):
    (labels, sds), found = two_classes(sizes, spread), []
    for _ in range(5):
        covariates = columns(kind, labels, rng)
        values = rng.normal(size=(len(labels), 800)) * sds + covariates[:, :1].sum(axis=1, keepdims=True)
        found.append(compare_groups(values, labels, np.arange(len(labels)), covariates))
    assert_honest(found)


@pytest.mark.parametrize("kind", ["none", "age"])
@pytest.mark.parametrize("sizes", [(6, 6), (6, 9), (6, 50), (12, 48), (33, 50)], ids=str)
def test_skewed_values(sizes, kind, rng):
    labels = np.repeat([0, 1], sizes)
    values = rng.lognormal(size=(len(labels), 4000))
    found = compare_groups(values, labels, np.arange(len(labels)), columns(kind, labels, rng))
    assert_honest([found])
    assert found.q.min() >= 0.05


@pytest.mark.parametrize("kind", ["none", "age", "skewed"])
@pytest.mark.parametrize("spread", [1, 4])
@pytest.mark.parametrize("count", [6, 12, 50])
def test_pairs(count, spread, kind, rng):
    (labels, sds), people, found = two_classes((count, count), spread), np.tile(np.arange(count), 2), []
    for _ in range(5):
        covariates = columns(kind, labels, rng)
        values = rng.normal(size=(2 * count, 800)) * sds + 3 * rng.normal(size=(count, 800))[people]
        found.append(
            compare_groups(values + covariates.sum(axis=1, keepdims=True), labels, people, covariates)
        )
    assert_honest(found)


@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("sizes", SIZES, ids=str)
def test_a_true_effect_is_found_and_covered(sizes, spread, rng):
    labels, sds = two_classes(sizes, spread)
    pooled = np.sqrt(np.average([spread**2, 1], weights=np.subtract(sizes, 1)))
    values = rng.normal(size=(len(labels), 4000)) * sds + 2 * pooled * labels[:, None]
    assert_honest([compare_groups(values, labels, np.arange(len(labels)))], truth=2)


@pytest.mark.parametrize("count", [6, 50])
def test_a_true_change_is_found_and_covered(count, rng):
    values = np.vstack([np.zeros((count, 4000)), rng.normal(1.5, size=(count, 4000))])
    assert_honest([compare_groups(values, np.repeat([0, 1], count), np.tile(np.arange(count), 2))], truth=1.5)


def correlations(sizes, spread, kind, rng, *, slope=1.0, tied=False, shared=0.0):
    """Scores and features differ alike between the classes, in level and spread, and both follow age."""
    (labels, sds), found = two_classes(sizes, spread), []
    for seed in range(10):
        covariates = columns(kind, labels, rng)
        values = rng.normal(size=(len(labels), 201)) * sds
        values[:, 1:] += shared * values[:, :1]
        values += 3 * labels[:, None] + slope * covariates[:, :1].sum(axis=1, keepdims=True)
        values = values.round() if tied else values
        found.append(correlate(values[:, 1:], values[:, 0], covariates, labels, seed))
    return list(filter(None, found))


@pytest.fixture
def few_shuffles(monkeypatch):
    """Further batches only refine a p that is far below 0.05."""
    monkeypatch.setattr("classifier.comparison.permutation._BATCHES", 1)
    monkeypatch.setattr("classifier.comparison.permutation._BATCH", 2000)


@pytest.mark.usefixtures("few_shuffles")
@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("kind", ["none", "age"])
@pytest.mark.parametrize("count", [6, 7, 12, 50])
def test_correlations_in_one_group_or_of_changes(count, kind, tied, rng):
    assert_honest(correlations((count, 0), 1, kind, rng, tied=tied))


@pytest.mark.usefixtures("few_shuffles")
@pytest.mark.parametrize(("kind", "slope"), [("none", 0), ("age", 0), ("age", 2), ("both", 1)])
@pytest.mark.parametrize("spread", SPREADS)
@pytest.mark.parametrize("sizes", [(6, 6), (6, 50), (50, 50)], ids=str)
def test_correlations_in_two_groups(sizes, spread, kind, slope, rng):
    assert_honest(correlations(sizes, spread, kind, rng, slope=slope))


@pytest.mark.usefixtures("few_shuffles")
@pytest.mark.parametrize("kind", ["none", "age"])
def test_a_true_correlation_is_found(kind, rng):
    assert np.mean([each.p < 0.05 for each in correlations((15, 15), 1, kind, rng, shared=1)]) > 0.7


@pytest.mark.parametrize("count", [6, 8, 10, 14])
def test_random_scores_seldom_give_a_finding_among_thousands_of_features(count, rng):
    values = rng.normal(size=(count, 4000 if count < 8 else 1000))
    found = correlate(values, rng.normal(size=count), np.empty((count, 0)))
    assert found.q.min() >= 0.05


@pytest.mark.parametrize("kind", ["number", "wider", "two categories", "eight categories"])
@pytest.mark.parametrize("sizes", [(6, 6), (6, 50), (25, 25)], ids=str)
def test_a_column_against_the_label(sizes, kind, rng):
    labels, sds = two_classes(sizes, 4 if kind == "wider" else 1)
    shape = 600, len(labels)
    if "categories" in kind:
        cells = rng.choice(list("ab" if "two" in kind else "aaaabbcdefgh"), shape)
    else:
        cells = (rng.normal(size=shape) * sds.T).round(2).astype(str)
    assert np.mean([assess(each.tolist(), labels).p < 0.05 for each in cells]) <= 0.07
