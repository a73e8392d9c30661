"""How far a lab's features lie from the cohort's, and how much more its subjects vary."""

import math
from collections.abc import Sequence

import numpy as np

from classifier.decision.constants import MAX_WIDENING, MIN_EACH, PRIOR_SUBJECTS
from classifier.decision.familiarity import View
from classifier.decision.rule import Rule
from classifier.decision.site import LocalSubject, Widening
from streamer.source import Floats


def normalise(rule: Rule, subjects: Sequence[LocalSubject]) -> tuple[Floats, tuple[Widening, ...]]:
    """Return the lab's offset, (features,) standardised, and a widening for each view of familiarity."""
    residuals = np.array([s.mean - rule.contrast * (0.5 if s.positive else -0.5) for s in subjects])
    others = _offset(residuals.sum(axis=0) - residuals, len(subjects) - 1)
    apart = np.array([each.mean for each in subjects]) - others
    widenings = tuple(_widen(view, apart) for view in rule.familiarity.views)
    return _offset(residuals.sum(axis=0), len(subjects)), widenings


def widening_factors(widenings: Sequence[Widening], rule: Rule) -> list[float]:
    """Return the lab's usual distance in each view, as a multiple of the cohort's."""
    pairs = zip(widenings, rule.familiarity.views, strict=True)
    return [math.exp(each.apply(view).usual[-1] - view.usual[-1]) for each, view in pairs]


def _offset(residual_sum: Floats, count: int) -> Floats:
    # Half an imaginary subject with no shift keeps one odd person from defining the lab.
    return residual_sum / (count + 0.5)


def _widen(view: View, apart: Floats) -> Widening:
    """Return the widening of one view. ``apart`` is each subject's distance from the others' offset."""
    count = len(apart)
    if count < MIN_EACH:
        return Widening()
    distances = view.log_distance(apart)
    usual = min(float(np.median(distances)), view.usual[-1] + math.log(MAX_WIDENING))
    spread = math.sqrt(
        (PRIOR_SUBJECTS + count * distances.var() / view.spread[-1] ** 2) / (PRIOR_SUBJECTS + count - 1)
    )
    return Widening(
        added=max(math.exp(2 * usual) - math.exp(2 * view.usual[-1]), 0.0),
        spread=min(max(spread, 1.0), MAX_WIDENING),
    )
