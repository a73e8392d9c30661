import math
from functools import cache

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
from streamer.readers import open_recording

RNG = np.random.default_rng(0)
LABELS, PEOPLE = np.repeat([0, 1], [12, 18]), np.arange(30)
AGE = RNG.normal(40, 10, 30) + 5 * LABELS
VALUES = (
    RNG.normal(size=(30, 8)) * (1 + LABELS[:, None]) + np.outer(LABELS, np.arange(8) / 3) + AGE[:, None] / 20
)


def test_two_groups_agree_with_statsmodels():
    found = compare_groups(VALUES, LABELS, PEOPLE)
    first, second = VALUES[:12], VALUES[12:]
    t, p, freedom = ttest_ind(second, first, usevar="unequal")
    g, _ = effectsize_smd(second.mean(0), second.std(0, ddof=1), 18, first.mean(0), first.std(0, ddof=1), 12)
    np.testing.assert_allclose([found.t, found.p, found.q], [t, p, multipletests(p, method="fdr_bh")[1]])
    np.testing.assert_allclose(found.effect, g)
    t_per_sd = t / g * (1 - 3 / (4 * 28 - 1))
    for end, below in (found.low, 0.975), (found.high, 0.025):
        np.testing.assert_allclose(stats.nct.cdf(t, freedom, end * t_per_sd), below, atol=1e-4)


def test_groups_of_very_different_sizes_get_the_larger_of_welchs_and_students_p():
    labels = np.repeat([0, 1], [6, 24])
    welch, student = (ttest_ind(VALUES[6:], VALUES[:6], usevar=each) for each in ("unequal", "pooled"))
    found = compare_groups(VALUES, labels, PEOPLE)
    np.testing.assert_allclose([found.t, found.p], [welch[0], np.maximum(welch[1], student[1])])


def test_adjustment_agrees_with_statsmodels_and_leaves_out_who_lacks_a_value():
    sex = PEOPLE % 2
    covariates = np.column_stack([np.append(AGE[:-1], np.nan), sex, 1 - sex])
    found = compare_groups(VALUES, LABELS, PEOPLE, covariates)
    for column, values in enumerate(VALUES[:-1].T):
        fit = sm.OLS(values, sm.add_constant(np.column_stack([LABELS, AGE, sex])[:-1])).fit()
        robust = fit.get_robustcov_results("HC3", use_t=True)
        assert found.t[column] == pytest.approx(robust.tvalues[1])
        # The degrees of freedom lie between those of the fit and about those of the smaller class.
        assert robust.pvalues[1] < found.p[column] < 2 * stats.t.sf(abs(robust.tvalues[1]), 8)
        assert found.effect[column] == pytest.approx(fit.params[1] / np.sqrt(fit.scale), rel=0.04)
    with pytest.raises(InputError, match="together they already give the label"):
        compare_groups(VALUES, LABELS, PEOPLE, 3.0 * LABELS[:, None] + 1)
    with pytest.raises(InputError, match="rests on a single subject"):
        compare_groups(VALUES, LABELS, PEOPLE, 1.0 * (PEOPLE[:, None] > 12))


def test_a_category_of_one_subject_only_takes_that_subject_out():
    found = compare_groups(VALUES, LABELS, PEOPLE, np.column_stack([AGE, PEOPLE == 29]))
    expected = compare_groups(VALUES[:29], LABELS[:29], PEOPLE[:29], AGE[:29, None])
    np.testing.assert_allclose([found.t, found.p], [expected.t, expected.p])


def test_adjusted_pairs_agree_with_statsmodels_and_a_steady_column_changes_nothing():
    values, labels, people = VALUES[:24], LABELS[:24], np.tile(np.arange(12), 2)
    found = compare_groups(values, labels, people, AGE[:24, None])
    fit = sm.OLS(values[12:, 0] - values[:12, 0], sm.add_constant(AGE[12:24] - AGE[:12])).fit(cov_type="HC3")
    assert found.t[0] == pytest.approx(fit.tvalues[0])
    steady = compare_groups(values, labels, people, AGE[people, None])
    np.testing.assert_allclose(steady.p, stats.ttest_rel(values[12:], values[:12]).pvalue)


@pytest.mark.timeout(20)
def test_a_vast_effect_has_an_interval():
    found = compare_groups(LABELS[:, None] + 1e-6 * VALUES, LABELS, PEOPLE)
    assert ((found.effect / 2 < found.low) & (found.low < found.effect) & (found.effect < found.high)).all()


@pytest.mark.parametrize(("count", "columns"), [(2, 0), (3, 0), (3, 1), (4, 1)])
def test_the_effect_of_very_few_pairs_lies_in_its_interval(count, columns):
    labels, people = np.repeat([0, 1], count), np.tile(np.arange(count), 2)
    values = VALUES[: 2 * count] + 100 * labels[:, None]
    found = compare_groups(values, labels, people, AGE[: 2 * count, None][:, :columns])
    assert ((found.low < found.effect) & (found.effect < found.high) & (found.effect != 0)).all()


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
    np.testing.assert_allclose(found.rho, [each.statistic for each in expected])
    # SciPy's p is the t approximation, which is too small in the far tail.
    np.testing.assert_allclose(found.p, [each.pvalue for each in expected], rtol=0.1, atol=1e-4)
    others = np.column_stack([LABELS, stats.rankdata(VALUES[:, 0]), np.ones(30)])
    left = [sm.OLS(stats.rankdata(each), others).fit().resid for each in (VALUES[:, 7], AGE)]
    assert correlate(VALUES, AGE, VALUES[:, :1], LABELS).rho[7] == pytest.approx(np.corrcoef(left)[0, 1])


@pytest.mark.parametrize("scores", [[3, 1, 4, 15, 9, 2, 6], [1, 1, 1, 2, 2, 3, 7]], ids=["distinct", "tied"])
def test_a_small_groups_p_is_scipys_exact_one(scores):
    found = correlate(VALUES[:7].round(), np.array(scores, float), np.empty((7, 0)))
    for p, ranks in zip(found.p, stats.rankdata(VALUES[:7].round(), axis=0).T, strict=True):
        exact = stats.permutation_test(
            [stats.rankdata(scores)],
            lambda dealt, axis, ranks=ranks: np.abs((dealt - 4) @ (ranks - 4)),
            permutation_type="pairings",
            alternative="greater",
        )
        assert p == pytest.approx(exact.pvalue)


@pytest.mark.parametrize("count", [5, 6, 8, 9, 12, 60])
def test_a_perfect_rank_is_no_rarer_than_it_can_be(count):
    scores, least = np.arange(count, dtype=float), 2 / math.factorial(count)
    found = correlate(scores[:, None] ** 2, scores, np.empty((count, 0)))
    assert least <= found.p[0] <= max(least * (1 if count < 9 else 4), 2e-6 if count < 60 else 1e-12)
    assert 0 < found.low[0] < found.high[0] == pytest.approx(1)


def test_moscow_is_read_whole_and_differs_while_its_shuffles_do_not(data):
    recipe = parse_recipe(
        'hop_s = 10\nfamilies = [{ family = "covariance" }]\nmembers = [{ name = "a", model = "logistic" }]'
    )
    opened_once = cache(open_recording)
    cohort = load_cohort(data / "moscow", opener=opened_once)
    assert (cohort.name, cohort.classes, len(cohort.rows)) == ("moscow", ("healthy", "schizophrenia"), 64)
    assert len({row.subject for row in cohort.rows}) == 63
    found = compare(recipe, cohort, Workers(jobs=1, opener=opened_once))
    assert found.comparison.significant > 20
    assert found.comparison.warnings == ()
    own, rng = found.cohort_means, np.random.default_rng(0)
    shuffled = [compare_groups(own.means, rng.permutation(own.labels), own.people) for _ in range(20)]
    assert sum(np.nanmin(each.q) >= 0.05 for each in shuffled) >= 18
