"""Adapts a model to a lab from its labelled subjects, one at a time, without the original cohort."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from river import linear_model, optim
from scipy import stats

from classifier.evidence import DEFAULT_ERROR_RATE, Calibration, Evidence, Thresholds
from classifier.judge import Judge
from classifier.messages import Decision
from classifier.model import Model
from classifier.odds import SUREST, Array, expit, fit_logistic
from classifier.rule import Rule
from classifier.site import LocalSubject, OnlineMember, Site
from processor.messages import Frame
from streamer.errors import InputError
from streamer.source import SourceInfo

MIN_EACH = 3
"""Subjects of a class below which their spread is not estimated, and nothing supervised is learnt."""
MAX_WIDENING = 1.5
"""A lab more varied than this is better served by a model of its own."""

_KNOWN_AFTER = 2
_REHEARSED = 16
_LEARNING_RATE = 2.0
_INTERCEPT_INPUT = 0.1


class Lesson(Struct, frozen=True, kw_only=True, eq=False):
    """One subject's outcome."""

    before: Decision
    """What the model said before it saw the label."""
    model: Model
    skipped: str | None = None
    """Why nothing was learnt. ``model`` is then the one that was given."""


def learn_subject(
    model: Model,
    frames: Iterable[Frame],
    label: str,
    sources: Sequence[SourceInfo],
    *,
    error_rate: float = DEFAULT_ERROR_RATE,
) -> Lesson:
    """Score one subject, then return a new model that has learnt from them and from their true ``label``.

    ``frames`` are those of all the subject's ``sources``, one after another.
    """
    rule = model.rule
    if label not in rule.classes:
        raise InputError(f"The label {label!r} is not one of this model's: {' or '.join(rule.classes)}.")
    judge = Judge(model, error_rate=error_rate, watch_drift=False)
    for frame in frames:
        judge.judge(frame)
    before, totals = judge.decision, judge.totals
    if any(model.trained_on(info) for info in sources):
        return Lesson(before=before, model=model, skipped="the model has already learnt from this recording")
    if totals is None or before.state == "insufficient":
        return Lesson(before=before, model=model, skipped="too little clean signal")

    site, (score, mean) = model.site, totals
    earlier = site.subjects if site else ()
    subject = LocalSubject(
        positive=label == rule.classes[1],
        clean_s=before.clean_s,
        mean=mean + site.offset if site else mean,
        score=score if len(earlier) >= _KNOWN_AFTER else None,
        fingerprints=tuple(info.fingerprint for info in sources if info.fingerprint),
        simulated=any(info.simulated for info in sources),
    )
    subjects = (*earlier, subject)
    residuals = np.array([s.mean - rule.contrast * (0.5 if s.positive else -0.5) for s in subjects])
    offset = _offset(residuals.sum(axis=0), len(subjects))
    updated = Site(
        subjects=subjects,
        offset=offset,
        online=_learn_online(rule, subjects, offset, site.online if site else None),
        evidence=_recalibrate(rule.evidence, subjects),
        widening=_widen(rule, subjects, residuals),
    )
    return Lesson(before=before, model=replace(model, site=updated))


def unchecked(model: Model) -> list[str]:
    """Return what the lab's subjects so far could not check or improve."""
    if model.site is None:
        return []
    notes = []
    for count, name, measure in zip(
        model.site.counts, model.rule.classes, ("specificity", "sensitivity"), strict=True
    ):
        if count < MIN_EACH:
            notes.append(
                f"With {count or 'no'} {name} subject{'s' * (count != 1)}, it could not check how often {name} "
                f"is recognised in this lab ({measure}). It assumes that the groups differ here as they did "
                f"in {model.cohort.name}."
            )
    if notes:
        notes.append(f"The online member and the calibration curve need {MIN_EACH} subjects of each class.")
    if model.site.widening >= MAX_WIDENING:
        notes.append(
            "These subjects vary far more than the training cohort did, so some will stay unfamiliar. "
            "A model of your own would serve better: see `eegwatch train`."
        )
    return notes


def _offset(residual_sum: Array, count: int) -> Array:
    # Half an imaginary subject with no shift keeps one odd person from defining the lab.
    return residual_sum / (count + 0.5)


def _widen(rule: Rule, subjects: Sequence[LocalSubject], residuals: Array) -> float:
    """Widen the limit to cover the lab's subjects, each measured with the offset that the others give."""
    if len(subjects) < MIN_EACH:
        return 1.0
    total = residuals.sum(axis=0)
    ratios = [
        rule.familiarity.strangeness(subject.mean - _offset(total - own, len(subjects) - 1), subject.clean_s)
        for subject, own in zip(subjects, residuals, strict=True)
    ]
    # Median and MAD, so that one spoilt recording does not open the door to others like it.
    spread = stats.median_abs_deviation(ratios, scale="normal")
    return float(np.clip(np.median(ratios) + 2.5 * spread, 1, MAX_WIDENING))


def _learn_online(
    rule: Rule, subjects: Sequence[LocalSubject], offset: Array, member: OnlineMember | None
) -> OnlineMember | None:
    """Take a gradient step for the newest subject, and rehearse recent ones so that the classes stay level.

    The member starts as the linear model of the trained vote, so it departs from that only on evidence.
    """
    groups = [[subject for subject in subjects if subject.positive == side] for side in (False, True)]
    fewest = min(map(len, groups))
    if fewest < MIN_EACH:
        return None
    start, intercept = (member.weights, member.intercept) if member else (rule.influence, 0.0)
    learner = linear_model.LogisticRegression(optimizer=optim.SGD(_LEARNING_RATE), intercept_lr=0.0)
    norm = math.sqrt(len(start))
    recent = min(fewest, _REHEARSED // 2)
    for pair in zip(*(group[-recent:] for group in groups), strict=True):
        for subject in pair:
            z = subject.mean - offset
            # river's weights begin at zero, so it learns the change, and is given the rest as its intercept.
            learner.intercept = float(z @ start + intercept)
            learner.learn_one(dict(enumerate([*(z / norm).tolist(), _INTERCEPT_INPUT])), subject.positive)
    *change, shift = (value for _, value in sorted(learner.weights.items()))
    return OnlineMember(
        weights=start + np.array(change) / norm,
        intercept=intercept + _INTERCEPT_INPUT * shift,
        share=min(fewest / (fewest + 15), 0.5),
    )


def _recalibrate(evidence: Evidence, subjects: Sequence[LocalSubject]) -> Evidence:
    scored = [subject for subject in subjects if subject.score is not None]
    scores = np.array([subject.score for subject in scored], dtype=np.float64)
    labels = np.array([subject.positive for subject in scored], dtype=bool)
    evidence = replace(
        evidence,
        calibrations=tuple(_update(row, scores, labels, len(subjects)) for row in evidence.calibrations),
    )
    last = evidence.calibrations[-1]
    log_odds = last.slope * scores + last.intercept
    thresholds = tuple(
        Thresholds(
            error_rate=row.error_rate,
            low=min(row.low, 1 - _reach(-log_odds[labels], row.error_rate)),
            high=max(row.high, _reach(log_odds[~labels], row.error_rate)),
        )
        for row in evidence.thresholds
    )
    return replace(evidence, thresholds=thresholds)


def _update(row: Calibration, scores: Array, labels: Array, count: int) -> Calibration:
    """Take the cohort's curve as a prior that is less sure in a new lab, and update it if both classes can."""
    mode = np.array([row.slope, row.intercept])
    covariance = np.array([[row.slope_variance, row.covariance], [row.covariance, row.intercept_variance]])
    # The offset is a mean over `count` people, whose calibrated log-odds have an SD of about 3.
    covariance = 2 * covariance + np.diag([1e-6, 9 / count])
    if min(labels.sum(), (~labels).sum()) >= MIN_EACH:
        weights = 0.5 / np.where(labels, labels.mean(), 1 - labels.mean())
        design = np.column_stack([scores, np.ones(len(scores))])
        mode, covariance = fit_logistic(design, labels, weights, mode, covariance)
    return Calibration.of(row.clean_s, mode, covariance)


def _reach(log_odds: Array, rate: float) -> float:
    """Return the probability that a share ``rate`` of further subjects of this one class would pass."""
    count = len(log_odds)
    if count < MIN_EACH:
        return 0.5
    margin = stats.t.ppf(1 - rate, count - 1) * log_odds.std(ddof=1) * math.sqrt(1 + 1 / count)
    return min(float(expit(log_odds.mean() + margin)), SUREST)
