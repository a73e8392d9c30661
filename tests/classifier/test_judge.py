import itertools
import pickle
from types import SimpleNamespace

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.special import expit, logit

from classifier.decision.accumulator import Accumulator
from classifier.judge import Judge
from streamer.errors import InputError
from tests.classifier import toy
from tests.classifier.replay import replay

CASE, CONTROL = toy.features(1.3, 1, person=0.5), toy.features(-1.3, 2, person=0.5)


def feed(judge, frames):
    return [judge.judge(frame)[0] for frame in frames]


def changes(decisions):
    return [key for key, _ in itertools.groupby(d.label or d.state for d in decisions)]


def test_clear_subjects_are_decided_once_there_is_enough_signal():
    assert changes(toy.decisions(CASE)) == ["insufficient", "case"]
    assert changes(toy.decisions(CONTROL)) == ["insufficient", "control"]
    first = toy.decisions(CASE)[0]
    assert (first.clean_s, first.label) == (10, None)
    assert first.interval[0] < first.p < first.interval[1]


def test_replay_says_what_the_judge_says():
    verdicts = feed(Judge(toy.model()), toy.frames(CASE))
    batch = replay(toy.model().rule, toy.scored(CASE))
    assert batch.p == pytest.approx([v.p for v in verdicts], abs=1e-6)
    assert [d.p for d in batch.decisions] == pytest.approx([v.decision.p for v in verdicts], abs=1e-6)
    assert changes(batch.decisions) == changes(v.decision for v in verdicts)


def test_half_an_hour_of_one_doubtful_minute_gives_no_certainty():
    minute = 0.2 * toy.features(0, 3, windows=60, person=0)
    minute += (0.06 - minute.mean(axis=0) @ toy.EFFECT / (toy.EFFECT @ toy.EFFECT)) * toy.EFFECT
    decisions = toy.decisions(np.tile(minute, (30, 1)))
    assert 0.55 < decisions[59].p < 0.8
    assert decisions[-1].p == pytest.approx(decisions[59].p, abs=0.01)
    assert changes(decisions[59:]) == ["undecided"]


def test_a_probability_that_hovers_at_the_threshold_does_not_flicker():
    rule = toy.model().rule
    high, curve = rule.evidence.limits(0.05)[1], rule.evidence.calibrations[-1]
    count = np.arange(1, 301)
    mean = (logit(high) + 0.1 * np.cos(count / 4) - curve.intercept) / curve.slope
    accumulator, decisions = Accumulator(rule), []
    for i, log_odds in enumerate(np.diff(count * mean, prepend=0)):
        accumulator.add(10.0 + i, expit(log_odds), quality=1, trust=1, z=np.zeros(len(toy.NAMES)))
        decisions.append(accumulator.decision)
    assert np.count_nonzero(np.diff([d.p > high for d in decisions])) >= 10
    assert len(changes(decisions)) <= 3


def test_unusable_windows_add_nothing_and_poor_ones_add_less():
    judge = Judge(toy.model())
    before = feed(judge, toy.frames(CASE))[-1].decision
    verdict = feed(judge, toy.frames(CONTROL, 60, usable=False, quality=0.0, reason="flat: O1"))[-1]
    assert (verdict.p, verdict.weight, verdict.reason) == (None, 0, "flat: O1")
    assert verdict.decision == replace(before, windows=102)
    clean, poor = (feed(Judge(toy.model()), toy.frames(CASE[:1], quality=q))[0] for q in (1.0, 0.5))
    assert poor.weight == pytest.approx(clean.weight / 2)


def test_a_stranger_keeps_probabilities_but_gets_no_label_and_is_told_why():
    values = CASE.copy()
    values[:, toy.NAMES.index("mvar/d/O1")] += 25
    verdicts = feed(Judge(toy.model()), toy.frames(values))
    assert changes(v.decision for v in verdicts) == ["insufficient", "unfamiliar"]
    assert None not in (verdicts[-1].p, verdicts[-1].decision.p)
    assert not any(v.decision.shows_p for v in verdicts)
    last = verdicts[-1].decision
    assert all(word in last.reason for word in ("adapt", "train"))
    assert not set("`/") & set(last.reason)
    assert last.deviations[0].feature == "mvar/d/O1"
    assert last.deviations[0].sd > 10


def test_a_cap_that_comes_off_late_is_noticed_and_its_windows_do_not_count():
    worn = toy.features(-1.3, 2, windows=1200, person=0.5)
    decisions = toy.decisions(np.vstack([worn, toy.features(12, 4, windows=30, person=6)]))
    assert changes(decisions) == ["insufficient", "control", "unfamiliar"]
    assert decisions[-1].p == pytest.approx(decisions[1199].p, rel=0.01)


def test_at_the_edge_of_the_cohort_only_the_negative_label_is_given():
    rule = toy.model().rule
    everyone_at_edge = replace(rule.familiarity, edges=(-1.0,) * len(rule.familiarity.edges))
    rule = replace(rule, familiarity=everyone_at_edge)
    assert replay(rule, toy.scored(CONTROL)).decision.label == "control"
    withheld = replay(rule, toy.scored(CASE))
    assert changes(withheld.decisions) == ["insufficient", "undecided"]
    assert "only just familiar" in withheld.decision.reason


def test_a_verdict_names_the_features_that_moved_it():
    values = np.zeros((1, len(toy.NAMES)))
    values[0, [toy.NAMES.index(name) for name in ("mvar/a/C3", "multiscale/a/O2", "mvar/e/F3")]] = 6, -3, 6
    (verdict,) = feed(Judge(toy.model()), toy.frames(values))
    assert verdict.families["multiscale"] < 0.5 < verdict.families["mvar"]
    first, second, *_ = verdict.influences
    assert (first.feature, second.feature) == ("mvar/a/C3", "multiscale/a/O2")
    assert first.effect > 0 > second.effect


def drifts(values, hop=1):
    judge = Judge(toy.model())
    return [event for frame in toy.frames(values)[::hop] for event in judge.judge(frame)[1]]


@pytest.mark.parametrize("hop", [1, 10])
def test_a_lasting_change_raises_one_drift_event_that_names_the_electrode(hop):
    values = toy.features(0, 5, windows=600)
    values[200:, [name.endswith("/C3") for name in toy.NAMES]] += 8
    (event,) = drifts(values, hop)
    assert event.kind == "drift"
    assert 210 < event.t < 270
    assert "Most of it is at C3" in event.text


def test_neither_a_steady_half_hour_nor_a_huge_burst_is_drift():
    values = toy.features(0, 6, windows=1800)
    values[900:920] += 1000
    assert drifts(values) == []


def test_memory_does_not_grow():
    def size(windows):
        judge = Judge(toy.model())
        feed(judge, toy.frames(toy.features(1, 7, windows=windows)))
        return len(pickle.dumps(SimpleNamespace(accumulator=judge._subject, drift=judge._drift)))

    assert size(1000) == pytest.approx(size(100), abs=100)


@pytest.mark.parametrize(
    "change",
    [
        {"spec_hash": "other"},
        {"data": b"abc"},
        {"data": np.full(80, np.nan, "f4").tobytes()},
        {"quality": 9.0},
    ],
)
def test_a_frame_that_does_not_fit_is_refused_and_changes_nothing(change):
    judge = Judge(toy.model())
    with pytest.raises(InputError):
        judge.judge(replace(toy.frames(CASE)[0], **change))
    assert judge.decision.windows == 0


@pytest.mark.parametrize("rate", [0, 5, float("nan")])
def test_an_impossible_error_rate_is_refused(rate):
    with pytest.raises(InputError, match="--error-rate"):
        Judge(toy.model(), error_rate=rate)
