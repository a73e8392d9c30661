"""river's logistic regression on log band powers, which learns two conditions in equal measure."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from river import linear_model, optim, preprocessing

LEARNING_RATE = 0.5
LARGEST_SD = 3.0
"""One loud electrode must not outvote the rest."""

Features: TypeAlias = dict[int, float]


def log_powers(band_powers: bytes) -> Features:
    """Return the logarithms by column. A bad channel's are absent, which river takes as no evidence."""
    powers = np.frombuffer(band_powers, "<f4").tolist()
    return {column: math.log10(power) for column, power in enumerate(powers) if 0 < power < math.inf}


class Learner:
    """Tells B from A, given the ``band_powers`` of frames."""

    def __init__(self) -> None:
        self._scaler = preprocessing.StandardScaler()
        # The classes are equally common and the inputs centred, so there is no intercept to learn.
        self._regression = linear_model.LogisticRegression(optim.SGD(LEARNING_RATE), intercept_lr=0.0)
        self._has_learnt = False

    def learn(self, of_a: Sequence[bytes], of_b: Sequence[bytes]) -> None:
        """Learn a window of each in turn. The fewer are gone through again, so that neither is favoured."""
        sides = [list(map(log_powers, windows)) for windows in (of_a, of_b)]
        steps = range(max(map(len, sides)))
        lessons = [(sides[is_b][step % len(sides[is_b])], is_b) for step in steps for is_b in (False, True)]
        for features, _ in lessons:
            self._scaler.learn_one(features)
        for features, is_b in lessons:
            self._regression.learn_one(self._scaled(features), is_b)
        self._has_learnt = True

    def p(self, band_powers: bytes) -> float | None:
        """Return the probability of B. None before it has learnt, or if no channel is left."""
        if not (self._has_learnt and (features := log_powers(band_powers))):
            return None
        return float(self._regression.predict_proba_one(self._scaled(features))[True])

    def _scaled(self, features: Features) -> Features:
        """Scale to about unit length, so that one learning rate suits any number of channels."""
        norm, scaled = math.sqrt(len(features)), self._scaler.transform_one(features)
        return {column: min(max(z, -LARGEST_SD), LARGEST_SD) / norm for column, z in scaled.items()}
