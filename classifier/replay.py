"""The decision rule over a whole subject at once, from member probabilities that are already known."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from classifier.evidence import DEFAULT_ERROR_RATE
from classifier.messages import Decision
from classifier.odds import Array, Floats
from classifier.rule import Rule
from classifier.tally import Tally


class Scored(Struct, frozen=True, kw_only=True, eq=False):
    """One subject's windows in order. Several recordings follow one another, each with its own times."""

    positive: bool
    t_end: Array
    quality: Array
    """0 for a window that is unusable. Its features and probabilities are then ignored."""
    features: Floats
    """(windows, features), as frames hold them."""
    members: Array
    """(windows, members): probabilities of the positive class, from members that never saw this subject."""


class Replay(Struct, frozen=True, kw_only=True, eq=False):
    """What a live run would have shown."""

    p: Array
    """For each window. NaN where it is unusable."""
    decisions: Sequence[Decision]
    """After each window."""
    decision: Decision
    """At the end."""


def replay(rule: Rule, subject: Scored, error_rate: float = DEFAULT_ERROR_RATE) -> Replay:
    """Return what :class:`classifier.judge.Judge` would say of ``subject``, whose label is not read."""
    usable = subject.quality > 0
    p, trust = np.full((2, len(usable)), np.nan)
    p[usable] = rule.voting.vote(subject.members[usable])
    trust[usable] = rule.voting.trust(subject.members[usable])
    tally = Tally(rule, error_rate)
    decisions = []
    for i, (t_end, quality) in enumerate(zip(subject.t_end.tolist(), subject.quality.tolist(), strict=True)):
        if usable[i]:
            tally.add(t_end, float(p[i]), quality, float(trust[i]), rule.standardise(subject.features[i]))
        else:
            tally.skip()
        decisions.append(tally.decision)
    return Replay(p=p, decisions=decisions, decision=tally.decision)
