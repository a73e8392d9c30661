"""What ``adapt`` has learnt about one lab. It sits on top of the trained rule, which stays as it was."""

from msgspec import Struct
from msgspec.structs import replace

from classifier.evidence import Evidence
from classifier.odds import Array, expit, logit
from classifier.rule import Rule

FAMILY = "site"
"""The name under which the online member appears among the families."""


class LocalSubject(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """What is kept of a subject, so that a later ``adapt`` can carry on without the recordings."""

    positive: bool
    clean_s: float
    mean: Array
    """Standardised features, averaged over the subject's windows."""
    score: float | None
    """Mean log-odds before the model learnt from this subject. None if it then knew too little of the lab."""
    fingerprints: tuple[str, ...]
    simulated: bool = False


class OnlineMember(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """A logistic model of standardised features, and its share of each window's log-odds."""

    weights: Array
    intercept: float
    share: float

    def __call__(self, z: Array) -> float:
        return float(expit(z @ self.weights + self.intercept))

    def blend(self, vote: float, own: float) -> float:
        return float(expit((1 - self.share) * logit(vote) + self.share * logit(own)))


class Site(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """A lab's normalisation, online member, calibration and familiarity."""

    subjects: tuple[LocalSubject, ...]
    offset: Array
    """How far this lab's features lie from the cohort's, standardised. It is taken off every frame."""
    online: OnlineMember | None
    evidence: Evidence
    widening: float
    """The factor on the limits of familiarity."""

    @property
    def counts(self) -> tuple[int, int]:
        positive = sum(subject.positive for subject in self.subjects)
        return len(self.subjects) - positive, positive

    def fits(self, rule: Rule) -> bool:
        arrays = [self.offset, *(subject.mean for subject in self.subjects)]
        arrays += [self.online.weights] if self.online else []
        return all(array.shape == rule.centre.shape for array in arrays) and self.widening >= 1

    def amend(self, rule: Rule) -> Rule:
        """Return the rule as it holds in this lab, for features from which the offset has been taken."""
        limits = tuple(self.widening * limit for limit in rule.familiarity.limits)
        online, influence = self.online, rule.influence
        return replace(
            rule,
            evidence=self.evidence,
            familiarity=replace(rule.familiarity, limits=limits),
            influence=influence + online.share * (online.weights - influence) if online else influence,
        )
