import numpy as np
import pytest
from scipy.special import expit
from sklearn.metrics import roc_auc_score

from classifier.adaptation.online import OnlineLearner
from classifier.adaptation.outcome import conclusion, unchecked
from classifier.adaptation.progressive import Adaptation
from classifier.decision.auc import auc_with_interval
from classifier.decision.constants import LEARNING_RATE, MAX_ONLINE_SHARE
from classifier.decision.site import LocalSubject
from classifier.judge import Judge
from classifier.model import archive
from classifier.model.schema import Model
from streamer.errors import InputError
from streamer.source import SourceInfo
from tests.classifier import toy

# A lab in which everyone looks like a case, and strange besides.
SHIFT = 2 * toy.EFFECT + 2 * np.random.default_rng(0).standard_normal(len(toy.NAMES)) * (toy.EFFECT == 0)
WINDOWS = 21


def local(i, positive):
    return toy.features(2 * positive - 1, (7, i), WINDOWS) + SHIFT


def alike(i, positive):
    """A lab whose two classes do not differ."""
    return toy.features(0, (6, i), WINDOWS) + SHIFT


def source(fingerprint):
    return [SourceInfo(name="x", sfreq=128, channels=(), fingerprint=fingerprint)]


def adapted(labels, model=None, make=local, first=0):
    adaptation = Adaptation(model or toy.model())
    for i, y in enumerate(labels, first):
        adaptation.learn(toy.frames(make(i, y)), toy.CLASSES[y], source(str(i)))
    return adaptation.model


def endings(model, make=local, error_rate=0.05):
    """Return the last decisions on 40 further subjects, controls and cases in turn."""
    return [toy.decisions(make(100 + i, i % 2), model, error_rate)[-1] for i in range(40)]


def accuracy(ends):
    return np.mean([(d.p > 0.5) == i % 2 for i, d in enumerate(ends)])


def test_controls_alone_make_a_lab_familiar_and_never_unlock_a_label():
    assert np.mean([d.state == "unfamiliar" for d in endings(toy.model())]) > 0.9
    model = adapted([0] * 25)
    ends = endings(model, error_rate=0.3)
    assert np.mean([d.state == "undecided" for d in ends]) >= 0.8
    assert accuracy(ends) >= 0.85
    assert not any(d.label or d.shows_p or d.thresholds for d in ends)
    assert all("controls alone" in d.reason for d in ends if d.state == "undecided")
    assert "no case subjects" in unchecked(model.site, model.rule)[0]
    assert "20 of each" in conclusion(model.site, 0.05)


def test_both_classes_earn_labels_at_the_rate_that_their_number_can_afford():
    few = adapted([0, 1] * 10)
    assert "carries over" in conclusion(few.site, 0.05)
    ends = endings(few)
    assert not any(d.label for d in ends)
    assert all(d.shows_p and "--error-rate 0.1)" in d.reason for d in ends if d.state == "undecided")
    assert any(d.label for d in endings(few, error_rate=0.1))

    ends = endings(adapted([0, 1] * 10, few, first=20))
    right = [d.label == toy.CLASSES[i % 2] for i, d in enumerate(ends) if d.label]
    assert len(right) >= 20
    assert right.count(False) <= 2


def test_a_model_that_does_not_carry_over_says_so_and_labels_nobody():
    model = adapted([0, 1] * 20, make=alike)
    assert "does not carry over" in conclusion(model.site, 0.05)
    assert "eegwatch train" in conclusion(model.site, 0.05)
    ends = endings(model, local, error_rate=0.3)
    assert not any(d.label or d.shows_p for d in ends)


def test_a_run_of_cases_after_a_run_of_controls_proves_nothing():
    model = adapted([0] * 22 + [1] * 22, make=alike)
    scored = model.site.subjects[2:]
    # The model's own movement parts them, though they do not differ.
    assert roc_auc_score([s.positive for s in scored], [s.score for s in scored]) > 0.6
    assert model.site.validation is None
    assert model.site.refusal()


def test_the_online_member_learns_a_difference_that_the_cohort_lacked():
    novel = np.array([1.0 * ("/e/" in name) for name in toy.NAMES])

    def make(i, positive):
        return toy.features(0, (8, i), WINDOWS) + (2 * positive - 1) * novel

    model = adapted([0, 1] * 12, make=make)
    assert accuracy(endings(toy.model(), make)) < 0.65
    assert accuracy(endings(model, make)) >= 0.85
    verdict, _ = Judge(model).judge(toy.frames(make(99, 1))[0])
    assert tuple(verdict.families) == model.summary.families == ("multiscale", "mvar", "site")
    assert unchecked(model.site, model.rule) == []


def test_the_online_members_share_is_the_auc_of_its_scores_before_each_label():
    labels = np.arange(40) % 2 == 1
    means = np.random.default_rng(3).standard_normal((40, 4)) + 0.5 * labels[:, None]
    subjects = [
        LocalSubject(positive=bool(y), clean_s=60.0, mean=x, score=None, span=None, fingerprints=())
        for x, y in zip(means, labels, strict=True)
    ]
    learner = OnlineLearner()
    learner.catch_up(subjects[:10])
    learner.catch_up(subjects)

    inputs, weights, centre, scores = means / 2, np.zeros(4), np.zeros(4), []
    for i, (x, y) in enumerate(zip(inputs, labels, strict=True)):
        scores.append(weights @ (x - centre))
        centre = inputs[: i + 1].mean(axis=0)
        weights += LEARNING_RATE * (y - expit(weights @ (x - centre))) * (x - centre)
    member = learner.member(np.zeros(4))
    assert member.weights == pytest.approx(weights / 2)
    assert member.share == pytest.approx(2 * roc_auc_score(labels, scores) - 1)
    assert 0 < member.share < MAX_ONLINE_SHARE


def test_a_varied_lab_becomes_familiar():
    def make(i, positive):
        return toy.features(2.6 * positive - 1.3, (9, i), person=1 + (toy.EFFECT == 0))

    for model, strangers in ((toy.model(), range(37, 41)), (adapted([0] * 8, make=make), range(8))):
        assert sum(d.state == "unfamiliar" for d in endings(model, make)) in strangers


def test_a_subject_is_scored_before_their_label_is_used():
    model, values = adapted([0, 1, 0, 1]), local(50, 1)
    for label, counts in zip(toy.CLASSES, [(3, 2), (2, 3)], strict=True):
        adaptation = Adaptation(model)
        assert adaptation.learn(toy.frames(values), label, []).before == toy.decisions(values, model)[-1]
        assert adaptation.model.site.counts == counts


def test_adapting_in_two_sittings_equals_one():
    labels = [0, 1] * 6
    saved = archive.unpack(archive.pack(adapted(labels[:9])), Model, "saved")
    once, twice = adapted(labels), adapted(labels[9:], saved, first=9)
    assert once.site.online.share > 0
    assert toy.decisions(alike(60, 0), twice)[-1].p == pytest.approx(
        toy.decisions(alike(60, 0), once)[-1].p, abs=1e-5
    )


@pytest.mark.parametrize(
    ("fingerprint", "windows", "why"),
    [("known", 51, "already"), ("0", 51, "already"), ("new", 3, "too little")],
)
def test_nothing_is_learnt_twice_or_from_too_little(fingerprint, windows, why):
    adaptation = Adaptation(model := adapted([0]))
    lesson = adaptation.learn(toy.frames(local(1, 0)[:windows]), "control", source(fingerprint))
    assert adaptation.model is model
    assert why in lesson.skipped


def test_a_label_that_the_model_lacks_is_refused():
    with pytest.raises(InputError, match="control or case"):
        Adaptation(toy.model()).learn([], "other", [])


def test_the_auc_agrees_with_scikit_learn_and_its_interval_covers_the_truth():
    rng, y = np.random.default_rng(0), np.arange(24) % 3 == 0
    tied = rng.integers(4, size=24) + y
    assert auc_with_interval(tied, y)[0] == pytest.approx(roc_auc_score(y, tied))
    for gap, truth in ((0, 0.5), (1, 0.760), (2.5, 0.961)):
        found = np.array([auc_with_interval(rng.standard_normal(24) + gap * y, y)[1] for _ in range(500)])
        assert np.mean((found[:, 0] <= truth) & (truth <= found[:, 1])) >= 0.93
