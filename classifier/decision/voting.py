"""From the members' probabilities to one probability per window, and how much that window should count."""

from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np
from msgspec import Struct

from classifier.decision.log_odds import expit, logit
from streamer.source import Floats

Method: TypeAlias = Literal["confidence", "soft", "hard", "stacking", "cascade"]


class Voter(Struct, frozen=True, forbid_unknown_fields=True):
    """A member's place in the vote. Under ``cascade``, stage 2 is the second ensemble."""

    name: str
    family: str
    stage: Literal[1, 2] = 1


class Voting(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, dict=True):
    """A fitted vote. Each method takes ``members``, the (windows, members) positive-class probabilities.

    ``confidence``  mean weighted by ``weights`` and by how far each member is from 0.5 on this window
    ``soft``        mean weighted by ``weights``
    ``hard``        weighted share of members above 0.5
    ``stacking``    logistic model of the probabilities, with coefficients ``weights`` and ``bias``
    ``cascade``     soft vote of stage 1, or of stage 2 where stage 1's posterior is under ``cascade_below``

    >>> voters = Voter("a", "ste"), Voter("b", "mvar")
    >>> Voting(method="soft", voters=voters, weights=(1, 1)).vote(np.array([[0.9, 0.4]])).round(2)
    array([0.65])
    >>> Voting(method="confidence", voters=voters, weights=(1, 1)).vote(np.array([[0.9, 0.4]])).round(2)
    array([0.78])
    """

    method: Method
    voters: tuple[Voter, ...]
    weights: tuple[float, ...]
    bias: float = 0.0
    cascade_below: float = 0.9
    calibration: tuple[float, float] | None = None
    """Slope and intercept applied to the vote's log-odds."""
    threshold: float = 0.5
    """A window counts as positive above this."""

    def __post_init__(self) -> None:
        if not self.voters or len(self.weights) != len(self.voters):
            raise ValueError("voting needs one weight for each member")
        if self.method != "stacking" and min(self.weights) <= 0:
            raise ValueError("voting weights must be positive")
        if all(voter.stage == 2 for voter in self.voters):
            raise ValueError("voting needs a member in stage 1")

    @cached_property
    def families(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(voter.family for voter in self.voters))

    def vote(self, members: Floats) -> Floats:
        """Return each window's probability."""
        p = self._combine(members)
        if self.calibration is None:
            return p
        slope, intercept = self.calibration
        return expit(slope * logit(p) + intercept)

    def trust(self, members: Floats) -> Floats:
        """Return how far each window's members are sure and agree, from 0.25 to 1.

        The floor keeps doubtful windows in the evidence: doubt about a subject is evidence too.
        """
        weights, leaning = np.abs(self.weights) + 1e-12, 2 * members - 1
        total = weights.sum()
        confidence, agreement = np.abs(leaning) @ weights / total, np.abs(np.sign(leaning) @ weights) / total
        return np.asarray((1 + confidence) * (1 + agreement) / 4)

    def by_family(self, members: Floats) -> Floats:
        """Return (windows, families): the mean of each family's members."""
        belongs, sizes = self._membership
        return np.asarray(members @ belongs / sizes)

    @cached_property
    def _membership(self) -> tuple[Floats, Floats]:
        belongs = np.array([[v.family == name for name in self.families] for v in self.voters], np.float64)
        return belongs, belongs.sum(axis=0)

    def _combine(self, members: Floats) -> Floats:
        weights = np.array(self.weights)
        if self.method == "stacking":
            return stacked(members, np.append(weights, self.bias))
        if self.method == "hard":
            return hard_vote(members, weights)
        if self.method == "confidence":
            return soft_vote(members, weights * (0.1 + np.abs(2 * members - 1)))
        second = np.array([voter.stage == 2 for voter in self.voters])
        if self.method == "soft" or not second.any():
            return soft_vote(members, weights)
        first = soft_vote(members, weights * ~second)
        sure = np.maximum(first, 1 - first) >= self.cascade_below
        return np.where(sure, first, soft_vote(members, weights * second))


def soft_vote(members: Floats, weights: Floats | None = None) -> Floats:
    if weights is None:
        return np.asarray(members.mean(axis=-1))
    return np.asarray((members * weights).sum(axis=-1) / weights.sum(axis=-1))


def hard_vote(members: Floats, weights: Floats | None = None, above: float = 0.5) -> Floats:
    return soft_vote(np.asarray(members > above, dtype=np.float64), weights)


def stacked(members: Floats, coefficients: Floats) -> Floats:
    """Return the stacked probability, for ``coefficients`` as ``log_odds.fit_linear`` gives them."""
    return expit(members @ coefficients[:-1] + coefficients[-1])
