"""The decision rule over a whole subject at once, from member probabilities that are already known."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from classifier.decision.accumulator import Accumulator
from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.decision.rule import Rule
from classifier.messages import Decision
from classifier.training.decision_rule.scored import ScoredSubject
from streamer.source import Floats


class Replay(Struct, frozen=True, kw_only=True, eq=False):
    """What a live run would have shown."""

    p: Floats
    """For each window. NaN where it is unusable."""
    decisions: Sequence[Decision]
    """After each window."""
    decision: Decision
    """At the end."""


def replay(rule: Rule, subject: ScoredSubject, error_rate: float = DEFAULT_ERROR_RATE) -> Replay:
    """Return what :class:`classifier.judge.Judge` would say of ``subject``, whose label is not read."""
    usable = subject.quality > 0
    p, trust = np.full((2, len(usable)), np.nan)
    p[usable] = rule.voting.vote(subject.members[usable])
    trust[usable] = rule.voting.trust(subject.members[usable])
    accumulator = Accumulator(rule, error_rate)
    decisions = []
    for i, (t_end, quality) in enumerate(zip(subject.t_end.tolist(), subject.quality.tolist(), strict=True)):
        if usable[i]:
            accumulator.add(
                t_end, float(p[i]), quality, float(trust[i]), rule.standardise(subject.features[i])
            )
        else:
            accumulator.skip()
        decisions.append(accumulator.decision)
    return Replay(p=p, decisions=decisions, decision=accumulator.decision)
