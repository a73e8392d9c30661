"""The overall tests of several groups and conditions: against statsmodels, and with nothing to find."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import stats
from statsmodels.stats.anova import AnovaRM
from statsmodels.stats.oneway import anova_oneway

from classifier.comparison.designs import Pair, analyse
from classifier.comparison.overall import overall_test
from streamer.errors import InputError


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def people(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def plain(values, groups):
    return overall_test(values, groups, np.empty((len(groups), 0)))


@pytest.mark.parametrize("sizes", [(7, 9, 10), (6, 9, 30, 12)], ids=str)
def test_groups_get_welchs_anova_and_unequal_ones_the_pooled_test_too(sizes, rng):
    groups = people(sizes)
    values = rng.normal(size=(len(groups), 1, 8)) * (1 + groups[:, None, None])
    values[3, 0, 0], values[:, 0, 7] = np.nan, 2.0
    found = plain(values, groups)
    for i in range(7):
        samples = [own[np.isfinite(own)] for own in (values[groups == g, 0, i] for g in range(len(sizes)))]
        welch, counts = anova_oneway(samples, use_var="unequal"), list(map(len, samples))
        pooled = stats.f_oneway(*samples).pvalue * (max(counts) > 1.5 * min(counts))
        assert (found.f[i], found.df2[i]) == pytest.approx((welch.statistic, welch.df_denom))
        assert found.p[i] == pytest.approx(max(welch.pvalue, pooled))
    assert np.isnan(found.p[7])


def test_adjusted_groups_get_walds_statistic_with_hc3_errors(rng):
    groups, age = people((8, 9, 10)), rng.normal(size=(27, 1))
    values = rng.normal(size=(27, 1, 1)) + (age + groups[:, None])[:, None]
    found = overall_test(values, groups, age)
    fit = sm.OLS(values.ravel(), np.hstack([np.eye(3)[groups], age])).fit(cov_type="HC3")
    wald = fit.wald_test([[1, -1, 0, 0], [1, 0, -1, 0]], use_f=True, scalar=True).statistic
    assert found.f * (found.df2 + 1) / found.df2 == pytest.approx([wald])
    with pytest.raises(InputError, match="leave nothing to compare"):
        overall_test(values, groups, (groups == 2)[:, None] * 1.0)


def test_conditions_get_the_repeated_measures_f_with_greenhouse_and_geissers_epsilon(rng):
    values = rng.normal(size=(9, 4)).cumsum(axis=1) + 0.3 * np.arange(4)
    found = plain(values[:, :, None], np.zeros(9, int))
    long = pd.DataFrame({"y": values.ravel(), "who": np.arange(36) // 4, "when": np.arange(36) % 4})
    f = AnovaRM(long, "y", "who", ["when"]).fit().anova_table["F Value"].item()
    sizes = np.linalg.eigvalsh(np.cov((values - values.mean(axis=1, keepdims=True)).T))
    epsilon = sizes.sum() ** 2 / (3 * (sizes**2).sum())
    assert (*found.f, *found.p) == pytest.approx((f, stats.f.sf(f, 3 * epsilon, 24 * epsilon)))


def test_equal_groups_by_conditions_get_the_f_of_the_interaction(rng):
    groups, values = people((8, 8, 8)), rng.normal(size=(24, 3))
    who, when = np.divmod(np.arange(72), 3)
    main = np.hstack([np.eye(24)[who], np.eye(3)[when][:, 1:]])
    crossed = np.eye(9)[3 * groups[who] + when][:, [4, 5, 7, 8]]
    f = (
        sm.OLS(values.ravel(), np.hstack([main, crossed]))
        .fit()
        .compare_f_test(sm.OLS(values.ravel(), main).fit())
    )
    assert plain(values[:, :, None], groups).f == pytest.approx([f[0]])


def test_two_groups_in_two_conditions_get_welchs_test_of_the_changes(rng):
    groups, values = people((7, 9)), rng.normal(size=(16, 2, 5))
    who, labels = np.divmod(np.arange(32), 2)
    found = analyse(values.reshape(32, 5), labels, who, np.empty((32, 0)), "ab", groups[who], "xy")
    change = values[:, 1] - values[:, 0]
    expected = stats.ttest_ind(change[7:], change[:7], equal_var=False)
    np.testing.assert_allclose([found.overall.t, found.overall.p], expected[:2])
    within = found.pairs[Pair("conditions", "a", "b", "y")]
    np.testing.assert_allclose(within.p, stats.ttest_rel(values[7:, 1], values[7:, 0]).pvalue)
    both = np.concatenate([found.pairs[Pair("conditions", "a", "b", "x")].p, within.p])
    np.testing.assert_allclose(within.q, stats.false_discovery_control(both)[5:])
    np.testing.assert_allclose(found.means[2], values[7:, 0].mean(axis=0))


GROUPS = [(6, 6, 6), (6, 6, 50), (6, 15, 50), (6, 50, 50), (50, 50, 50), (6,) * 4, (6,) * 8]
DESIGNS = {
    "groups": product(GROUPS, [1]),
    "conditions": product([(6,), (12,), (50,)], [3, 5]),
    "groups by conditions": product([(6, 6), (6, 9), (6, 50), (50, 50), (6, 6, 6), (6, 15, 50)], [2, 4]),
}
DESIGNS = {name: list(each) for name, each in DESIGNS.items()}


def simulated(sizes, conditions, spread, kind, rng, features):
    """The first group's SD is ``spread`` times the others'. Conditions drift apart, so are not spherical."""
    groups = people(sizes)
    values = rng.normal(size=(len(groups), conditions, features))
    values *= np.geomspace(1, spread, conditions)[:, None]
    values = values.cumsum(axis=1) if spread != 1 else values
    values *= np.where(groups == 0, spread, 1)[:, None, None]
    age = rng.normal(size=(len(groups), 1)) + (groups == 0)[:, None]
    columns = {
        "none": age[:, :0],
        "age": age,
        "both": np.column_stack([np.exp(age), np.arange(len(groups)) % 2]),
    }[kind]
    if len(sizes) == 1 and kind == "age":
        # Within one group only a column's change from the first condition counts.
        columns = rng.normal(0.5, size=(len(groups), conditions - 1))
        values[:, 1:] += columns[:, :, None]
    else:
        values += columns.sum(axis=1)[:, None, None] * np.arange(1, conditions + 1)[:, None]
    # A difference in level, or a change that all groups share, is no difference of changes.
    if conditions > 1 and len(sizes) > 1:
        values += groups[:, None, None] + np.arange(conditions)[:, None]
    return values, groups, columns


@pytest.mark.parametrize("kinds", [["none"], ["age", "both"]], ids=["plain", "adjusted"])
@pytest.mark.parametrize("design", DESIGNS)
def test_with_no_effect_at_most_7_percent_of_p_values_are_below_5(design, kinds, rng):
    rates = {}
    for (sizes, conditions), spread, kind in product(DESIGNS[design], [1, 4, 1 / 4], kinds):
        p = [overall_test(*simulated(sizes, conditions, spread, kind, rng, 1000)).p for _ in range(3)]
        assert np.isfinite(p).all()
        rates[sizes, conditions, spread, kind] = np.mean(np.less(p, 0.05))
    worst = max(rates, key=rates.get)
    print(f"{design}, {kinds}: {min(rates.values()):.1%} to {rates[worst]:.1%}, worst with {worst}")
    assert rates[worst] <= 0.07, worst


@pytest.mark.parametrize("kind", ["none", "age"])
@pytest.mark.parametrize(("sizes", "conditions"), [((10, 12, 20), 1), ((30,), 3), ((15, 20), 3)], ids=str)
def test_a_true_effect_is_found(sizes, conditions, kind, rng):
    values, groups, columns = simulated(sizes, conditions, 1, kind, rng, 500)
    values[groups == groups.max(), -1] += 2
    assert np.mean(overall_test(values, groups, columns).p < 0.05) > 0.7
