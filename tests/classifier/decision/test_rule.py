"""The fitted rule, on simulated subjects whose truth is known."""

import numpy as np
import pytest
from msgspec.structs import replace
from sklearn.linear_model import LogisticRegression

from classifier.decision.conformal import conformal_bound
from classifier.decision.log_odds import fit_logistic
from classifier.training.decision_rule.rule import DecisionSettings
from streamer.errors import InputError
from tests.classifier import toy
from tests.classifier.replay import replay


def test_the_logistic_fit_agrees_with_scikit_learn():
    rng = np.random.default_rng(0)
    design, weights = rng.standard_normal((50, 2)), rng.uniform(0.5, 2, 50)
    y = design[:, 0] + rng.standard_normal(50) > 0
    mode, _ = fit_logistic(design, y, weights, np.zeros(2), 4 * np.eye(2))
    peer = LogisticRegression(C=4, fit_intercept=False, tol=1e-10).fit(design, y, sample_weight=weights)
    assert mode == pytest.approx(peer.coef_[0], abs=1e-5)


def test_the_conformal_bound_is_passed_at_the_stated_rate():
    rng = np.random.default_rng(0)
    for count, rate, exact in ((19, 0.05, 1 / 20), (30, 0.05, 1 / 31), (39, 0.05, 2 / 40), (9, 0.3, 3 / 10)):
        # For uniform extremes, the chance of passing a bound is 1 less the bound.
        passed = [1 - conformal_bound(rng.random(count), rate) for _ in range(2000)]
        assert np.mean(passed) == pytest.approx(exact, rel=0.07)


def test_new_subjects_keep_to_the_error_rate_at_every_moment_and_are_mostly_familiar():
    wrong, ends = [], []
    for seed in range(12):
        rule = toy.rule_for(toy.cohort(40, seed, gap=0.6, windows=31))
        for subject in toy.cohort(30, 100 + seed, gap=0.6, windows=31):
            run = replay(rule, subject)
            wrong.append(any(d.label == toy.CLASSES[not subject.positive] for d in run.decisions))
            ends.append(run.decision.state)
    assert np.mean(wrong) <= 0.05
    assert ends.count("decided") >= 0.3 * len(ends)
    assert ends.count("unfamiliar") <= 0.12 * len(ends)


def test_the_thresholds_are_the_cohorts_own_extremes_beyond_a_floor():
    subjects = toy.cohort(78, gap=0.6)
    rule = toy.rule_for(subjects)
    courses = [[d.p for d in replay(rule, s).decisions if d.state != "insufficient"] for s in subjects]
    highest, lowest = sorted(map(max, courses[::2])), sorted(map(min, courses[1::2]))
    assert rule.evidence.limits(0.025) == pytest.approx((lowest[0], highest[-1]))
    assert rule.evidence.limits(0.05) == pytest.approx((min(lowest[1], 0.15), max(highest[-2], 0.85)))
    assert rule.evidence.limits(0.3) == (0.15, 0.85)


def test_a_subjects_worst_recording_gives_the_extreme():
    subjects = toy.cohort(40)
    both = toy.scored(np.vstack([toy.features(-2, 0), toy.features(2, 1, person=0)]))
    quality = np.append(np.zeros(5), both.quality[5:])
    subjects[0] = replace(both, t_end=np.tile(both.t_end[:51], 2), quality=quality, starts=(0, 51))
    rule = toy.rule_for(subjects)
    second = replay(rule, toy.scored(both.features[51:])).decisions[10:]
    assert len(rule.evidence.extremes[0]) == 20
    assert rule.evidence.extremes[0][-1] == pytest.approx(max(d.p for d in second))


def test_a_cohort_too_small_for_the_rate_gives_no_label_and_names_the_rate_that_it_can_afford():
    rule, clear = toy.rule_for(toy.cohort(29)), toy.scored(toy.features(1.5, 1, person=0.5))
    decision = replay(rule, clear).decision
    assert (decision.state, decision.thresholds) == ("undecided", None)
    assert all(part in decision.reason for part in ("needs 19", "has 14", "--error-rate 0.067"))
    assert replay(rule, clear, 0.066).decision.label is None
    assert replay(rule, clear, 0.067).decision.label == "case"


@pytest.mark.parametrize("gap", [0.0, -1.0])
def test_members_that_know_nothing_or_worse_decide_no_one(gap):
    rule = toy.rule_for(toy.cohort(gap=gap))
    assert not any(replay(rule, subject).decision.label for subject in toy.cohort(20, seed=1, gap=gap))


def test_evidence_levels_off_and_a_smaller_cohort_has_wider_intervals():
    evidence = toy.model().rule.evidence
    assert evidence.weigh(0.5, 10)[0] < evidence.weigh(0.5, 60)[0] == evidence.weigh(0.5, 1e5)[0]
    (low, high), p = evidence.weigh(0.5, 60)[1], evidence.weigh(0.5, 60)[0]
    few_low, few_high = toy.rule_for(toy.cohort(8)).evidence.weigh(0.5, 60)[1]
    assert low < p < high
    assert few_high - few_low > high - low


@pytest.mark.parametrize("voting", ["confidence", "soft", "hard", "stacking", "cascade"])
def test_four_subjects_of_one_window_each_are_enough_to_fit(voting):
    rule = toy.rule_for(toy.cohort(4, windows=1), voting=voting, calibrate=True, tune_threshold=True)
    decision = replay(rule, toy.scored(toy.features(1, 9, windows=1))).decision
    assert decision.state != "insufficient"
    assert 0 < decision.p < 1


def test_unusable_windows_and_constant_features_do_not_disturb_the_fit():
    def spoil(subject, junk):
        values, quality = subject.features.copy(), subject.quality.copy()
        values[:, 3], values[:5], quality[:5] = 7.0, junk, 0
        return replace(subject, features=values, quality=quality)

    first, second = (toy.rule_for([spoil(s, junk) for s in toy.cohort(12)]) for junk in (0, 1e30))
    assert np.array_equal(first.influence, second.influence)
    assert first.familiarity.limits == second.familiarity.limits
    assert np.isfinite(first.familiarity.limits).all()


def test_a_class_with_one_usable_subject_is_refused():
    subjects = toy.cohort(4)
    subjects[1] = replace(subjects[1], quality=np.zeros(51))
    with pytest.raises(InputError, match="Only 1 case"):
        toy.rule_for(subjects)


@pytest.mark.parametrize("option", [{"cascade_below": 2}, {"min_clean_s": -1}])
def test_bad_settings_name_their_key(option):
    with pytest.raises(InputError, match=next(iter(option))):
        DecisionSettings(**option)
