"""Everything fitted that stands between the members' probabilities and a subject's decision."""

import numpy as np
from msgspec import Struct

from classifier.decision.equipment import Equipment
from classifier.decision.evidence import Evidence
from classifier.decision.familiarity import Familiarity
from classifier.decision.follower import FollowerSettings
from classifier.decision.log_odds import FeatureRows
from classifier.decision.voting import Voting
from streamer.source import Floats


class Rule(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """The fitted decision rule: voting, evidence and familiarity. Arrays hold one number per feature."""

    classes: tuple[str, str]
    """Negative, then positive."""
    feature_names: tuple[str, ...]
    window_s: float
    voting: Voting
    evidence: Evidence
    familiarity: Familiarity
    centre: Floats
    """Midway between the two classes' means."""
    scale: Floats
    """The standard deviation over training windows."""
    contrast: Floats
    """The positive class's mean less the negative's, standardised, as it is expected of new subjects."""
    jitter: Floats
    """The standard deviation among one subject's windows, standardised."""
    influence: Floats
    """Log-odds per standard deviation, in a linear model of the vote."""
    equipment: Equipment | None = None
    """None in formats 1 and 2."""
    following: FollowerSettings | None = None
    """Present in a model of conditions, which uses neither ``evidence`` nor ``familiarity``."""

    def __post_init__(self) -> None:
        count = len(self.feature_names)
        arrays = self.centre, self.scale, self.contrast, self.jitter, self.influence
        if any(array.shape != (count,) for array in arrays):
            raise ValueError("the rule's arrays do not match its features")
        if not (self.scale > 0).all() or self.window_s <= 0:
            raise ValueError("scales and the window must be positive")
        if not all(0 <= column < count for view in self.familiarity.views for column in view.columns):
            raise ValueError("familiarity uses features that the model lacks")

    def standardise(self, features: FeatureRows) -> Floats:
        return np.asarray((features - self.centre) / self.scale)
