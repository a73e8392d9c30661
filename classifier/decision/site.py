"""What ``adapt`` has learnt about one lab. It sits on top of the trained rule, which stays as it was."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.decision.constants import MIN_EACH
from classifier.decision.equipment import Equipment
from classifier.decision.evidence import NO_LABEL, Evidence
from classifier.decision.familiarity import View
from classifier.decision.log_odds import expit, logit
from classifier.decision.rule import Rule
from streamer.source import Floats

FAMILY = "site"
"""The name under which the online member appears among the families."""


class LocalSubject(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """What is kept of a subject, so that a later ``adapt`` can carry on without the recordings."""

    positive: bool
    clean_s: float
    mean: Floats
    """Standardised features, averaged over the subject's windows."""
    score: float | None
    """Mean log-odds before the model learnt from this subject. None if it then knew too little of the lab."""
    span: tuple[float, float] | None = None
    """The lowest and highest that ``score`` was while a decision was allowed. Format 1 did not keep it."""
    fingerprints: tuple[str, ...]
    simulated: bool = False
    level_uv: float | None = None


class OnlineMember(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """A logistic model of standardised features, and its share of each window's log-odds."""

    weights: Floats
    intercept: float
    share: float

    def __call__(self, z: Floats) -> float:
        return float(expit(z @ self.weights + self.intercept))

    def blend(self, vote: float, own: float) -> float:
        return float(expit((1 - self.share) * logit(vote) + self.share * logit(own)))


class Widening(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How much more a lab's subjects vary in one view than the cohort's did."""

    added: float = 0.0
    """To the usual squared distance."""
    spread: float = 1.0
    """The factor on the spread of distances."""

    def __post_init__(self) -> None:
        if self.added < 0 or self.spread < 1:
            raise ValueError("adaptation cannot narrow familiarity")

    def apply(self, view: View) -> View:
        usual = np.log(np.exp(2 * np.array(view.usual)) + self.added) / 2
        return replace(view, usual=tuple(usual.tolist()), spread=tuple(self.spread * s for s in view.spread))


class Validation(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """How well the model parted the lab's classes, on pairs of subjects that it had not yet learnt from."""

    pairs: int
    auc: float
    interval: tuple[float, float]
    """95%."""

    @property
    def carries_over(self) -> bool:
        return self.interval[0] > 0.5


class Site(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """A lab's normalisation, online member, calibration and familiarity."""

    subjects: tuple[LocalSubject, ...]
    offset: Floats
    """How far this lab's features lie from the cohort's, standardised. It is taken off every frame."""
    online: OnlineMember | None
    evidence: Evidence
    widenings: tuple[Widening, ...]
    """One for each view of familiarity."""
    validation: Validation | None = None
    """None until the lab has shown both classes, and in format 1."""

    @property
    def counts(self) -> tuple[int, int]:
        positive = sum(subject.positive for subject in self.subjects)
        return len(self.subjects) - positive, positive

    def refusal(self) -> str | None:
        """Return why the model has not earned labels in this lab, or None if it has."""
        if self.validation and not self.validation.carries_over:
            return (
                f"{NO_LABEL}the model does not carry over to this lab, where it has not told the "
                "groups apart better than chance. Train a model on your own subjects."
            )
        if self.validation or (self.evidence.thresholds and min(self.counts) >= MIN_EACH):
            return None
        return (
            f"{NO_LABEL}the model has not been tested on both groups in this lab, and controls alone "
            "cannot show that it works here. Adapt it on subjects of both, or train your own."
        )

    def fits(self, rule: Rule) -> bool:
        """Tell whether its arrays and views have the sizes that ``rule`` needs."""
        arrays = [self.offset, *(subject.mean for subject in self.subjects)]
        arrays += [self.online.weights] if self.online else []
        same_views = len(self.widenings) == len(rule.familiarity.views)
        return same_views and all(array.shape == rule.centre.shape for array in arrays)

    def amend(self, rule: Rule) -> Rule:
        """Return the rule as it holds in this lab, for features from which the offset has been taken.

        The lab's equipment takes the place of the cohort's once the model has earned labels on it.
        """
        views = tuple(map(Widening.apply, self.widenings, rule.familiarity.views))
        online, influence = self.online, rule.influence
        own = Equipment.of(each.level_uv for each in self.subjects)
        return replace(
            rule,
            equipment=rule.equipment if self.refusal() else own,
            evidence=self.evidence,
            familiarity=replace(rule.familiarity, views=views),
            influence=influence + online.share * (online.weights - influence) if online else influence,
        )
