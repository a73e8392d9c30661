import numpy as np
import pytest
from msgspec.structs import replace
from scipy.stats import binomtest
from sklearn import metrics

from benchmarks import intervals
from classifier.evaluation.decision_scores import summarise_decisions
from classifier.evaluation.held_out import HeldOutResult
from classifier.evaluation.metrics import Guess, score
from classifier.messages import Decision

LABELS = np.arange(40) % 2


def guesses(seed):
    rng = np.random.default_rng(seed)
    # Rounded, so that there are ties. Some subjects have no window.
    return [Guess((0.7 * rng.random(i % 5) + 0.3 * y).round(1), 0.45) for i, y in enumerate(LABELS)]


def expected(guesses):
    y, p = LABELS.repeat([len(g.p) for g in guesses]), np.concatenate([g.p for g in guesses])
    return {
        "sensitivity": metrics.recall_score(y, p > 0.45),
        "specificity": metrics.recall_score(y, p > 0.45, pos_label=0),
        "precision": metrics.precision_score(y, p > 0.45),
        "accuracy": metrics.accuracy_score(y, p > 0.45),
        "f1": metrics.f1_score(y, p > 0.45),
        "mcc": metrics.matthews_corrcoef(y, p > 0.45),
        "auc": metrics.roc_auc_score(y, p),
        "brier": metrics.brier_score_loss(y, p),
        "confusion": metrics.confusion_matrix(y, p > 0.45),
    }


def test_scores_are_the_means_over_repeats_of_those_of_scikit_learn():
    found = score([guesses(0), guesses(1)], LABELS)
    first, second = expected(guesses(0)), expected(guesses(1))
    for name in first:
        np.testing.assert_allclose(getattr(found, name), (first[name] + second[name]) / 2)
    assert all(low < getattr(found, name) < high for name, (low, high) in found.intervals.items())


def test_more_windows_or_repeats_of_the_same_subjects_do_not_narrow_an_interval():
    once = [Guess(np.array([float(y if i >= 8 else 1 - y)])) for i, y in enumerate(LABELS)]
    low, high = score([once], LABELS).intervals["accuracy"]
    assert (low, high) == pytest.approx(binomtest(32, 40).proportion_ci(), abs=0.006)
    often = [Guess(each.p.repeat(50)) for each in once]
    assert score([often] * 3, LABELS).intervals["accuracy"] == pytest.approx((low, high))
    pairs = score([once * 2], np.tile(LABELS, 2), people=np.tile(np.arange(40), 2))
    assert pairs.intervals["accuracy"] == pytest.approx((low, high))


def test_a_perfect_score_is_not_certain():
    found = score([[Guess(np.array([float(y)])) for y in LABELS[:28]]], LABELS[:28]).intervals
    assert found["accuracy"] == pytest.approx(binomtest(28, 28).proportion_ci(), abs=0.006)
    assert found["sensitivity"] == pytest.approx(binomtest(14, 14).proportion_ci(), abs=0.006)
    assert found["auc"][0] < 0.9


def test_each_class_has_the_scores_of_scikit_learn():
    y, p = LABELS.repeat([len(g.p) for g in guesses(0)]), np.concatenate([g.p for g in guesses(0)])
    found = [[c.precision, c.recall, c.f1, c.support] for c in score([guesses(0)], LABELS).by_class]
    np.testing.assert_allclose(found, np.transpose(metrics.precision_recall_fscore_support(y, p > 0.45)))


@pytest.mark.parametrize("subjects", [28, 84])
def test_intervals_cover_the_truth(subjects):
    found = intervals.coverage(subjects, trials=150, resamples=400)
    assert set(found) == {"saved model", "cross-validated"}
    assert min(share for kind in found.values() for share in kind.values()) >= 0.93


def test_undefined_scores_are_none():
    found = score([[Guess(np.array([0.2])), Guess(np.array([0.3]))]], np.zeros(2, int))
    assert (found.specificity, found.sensitivity, found.auc, found.mcc) == (1, None, None, None)
    assert score([[Guess(np.empty(0))] * 2], np.arange(2)).accuracy is None


def test_decisions_over_time():
    def subject(label, said, state):
        return HeldOutResult(
            subject="s",
            label=label,
            fold=0,
            decision=Decision(state=state, reason=""),
            t_end=10.0 * np.arange(1, len(said) + 1),
            said=np.array(said),
            p=np.empty(0),
            threshold=0.5,
            members={},
        )

    subjects = [
        subject(1, [1, -1, 1], "decided"),
        subject(0, [-1, 1], "decided"),
        subject(0, [-1, 0, -1], "unfamiliar"),
        subject(0, [-1], "insufficient"),
    ]
    found = summarise_decisions([subjects], ("control", "case"))
    assert [(m.seconds, m.share, m.accuracy) for m in found.by_seconds] == [
        (10, 0.25, 1),
        (20, 0.5, 0.5),
        (30, 0.5, 0.5),
    ]
    assert (found.share, found.accuracy, found.unfamiliar, found.median_s) == (0.5, 0.5, 0.25, 25)
    assert found.ever_wrong == {"control": 1 / 3, "case": 0}

    passing = subject(0, [1, -1, 0], "decided")
    twice = replace(subjects[3], recordings=(subjects[3], passing))
    found = summarise_decisions([[twice, subjects[2]]], ("control", "case"))
    assert (found.share, found.accuracy, found.ever_wrong) == (0.25, 1, {"control": 0.5, "case": None})
