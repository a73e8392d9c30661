import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.meta_analysis import effectsize_smd
from statsmodels.stats.multitest import multipletests
from statsmodels.stats.weightstats import DescrStatsW, ttest_ind

from classifier.cohort.labelled import load_cohort
from classifier.comparison.compare import compare
from classifier.comparison.statistics import compare_groups, correlate
from classifier.training.recipe import parse_recipe
from classifier.training.workspace import Workers
from streamer.errors import InputError

RNG = np.random.default_rng(0)
LABELS, PEOPLE = np.repeat([0, 1], [12, 18]), np.arange(30)
AGE = RNG.normal(40, 10, 30) + 5 * LABELS
VALUES = (
    RNG.normal(size=(30, 8)) * (1 + LABELS[:, None]) + np.outer(LABELS, np.arange(8) / 3) + AGE[:, None] / 20
)


def test_two_groups_agree_with_statsmodels():
    found = compare_groups(VALUES, LABELS, PEOPLE)
    first, second = VALUES[:12], VALUES[12:]
    t, p, _ = ttest_ind(second, first, usevar="unequal")
    g, variance = effectsize_smd(
        second.mean(0), second.std(0, ddof=1), 18, first.mean(0), first.std(0, ddof=1), 12
    )
    margin = stats.norm.ppf(0.975) * np.sqrt(variance)
    np.testing.assert_allclose([found.t, found.p, found.q], [t, p, multipletests(p, method="fdr_bh")[1]])
    np.testing.assert_allclose([found.effect, found.low, found.high], [g, g - margin, g + margin])


def test_adjustment_agrees_with_statsmodels_and_leaves_out_who_lacks_a_value():
    sex = PEOPLE % 2
    covariates = np.column_stack([np.append(AGE[:-1], np.nan), sex, 1 - sex])
    found = compare_groups(VALUES, LABELS, PEOPLE, covariates)
    for column, values in enumerate(VALUES[:-1].T):
        fit = sm.OLS(values, sm.add_constant(np.column_stack([LABELS, AGE, sex])[:-1])).fit()
        assert (found.t[column], found.p[column]) == pytest.approx((fit.tvalues[1], fit.pvalues[1]))
        assert found.effect[column] == pytest.approx(fit.params[1] / np.sqrt(fit.scale), rel=0.04)
    with pytest.raises(InputError, match="together they fix the label"):
        compare_groups(VALUES, LABELS, PEOPLE, 3.0 * LABELS[:, None] + 1)


def test_pairs_agree_with_statsmodels_in_any_order():
    people = np.concatenate([np.arange(12), np.arange(18)[::-1]])
    found = compare_groups(VALUES, LABELS, people)
    t, p, _ = DescrStatsW(VALUES[:17:-1] - VALUES[:12]).ttest_mean()
    np.testing.assert_allclose([found.t, found.p], [t, p])
    assert (found.paired, len(found.used)) == (True, 24)


def test_a_constant_feature_has_no_test_and_costs_the_others_nothing():
    found = compare_groups(np.column_stack([VALUES, np.full(30, 0.1), np.zeros(30)]), LABELS, PEOPLE)
    assert np.isnan([found.effect[8:], found.q[8:]]).all()
    np.testing.assert_allclose(found.q[:8], compare_groups(VALUES, LABELS, PEOPLE).q)


def test_correlation_agrees_with_scipy_and_partials_the_groups_out():
    found = correlate(VALUES, AGE.round(), np.empty((30, 0)))
    expected = [stats.spearmanr(values, AGE.round()) for values in VALUES.T]
    np.testing.assert_allclose(np.transpose([found.rho, found.p]), expected)
    fit = sm.OLS(
        stats.rankdata(VALUES[:, 7]), np.column_stack([stats.rankdata(AGE), LABELS, np.ones(30)])
    ).fit()
    assert correlate(VALUES, AGE, LABELS[:, None]).p[7] == pytest.approx(fit.pvalues[0])


def test_moscow_is_read_whole_and_differs_while_its_shuffles_do_not(data):
    recipe = parse_recipe(
        'hop_s = 10\nfamilies = [{ family = "covariance" }]\nmembers = [{ name = "a", model = "logistic" }]'
    )
    cohort = load_cohort(data / "moscow")
    assert (cohort.name, cohort.classes, len(cohort.rows)) == ("moscow", ("healthy", "schizophrenia"), 64)
    assert len({row.subject for row in cohort.rows}) == 63
    found = compare(recipe, cohort, Workers(jobs=1))
    assert found.comparison.significant > 20
    assert found.comparison.warnings == ()
    own, rng = found.portrait, np.random.default_rng(0)
    shuffled = [compare_groups(own.means, rng.permutation(own.labels), own.people) for _ in range(20)]
    assert sum(np.nanmin(each.q) >= 0.05 for each in shuffled) >= 18
