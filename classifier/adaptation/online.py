"""The online member: river's logistic regression, which learns the lab's own contrast between the classes."""

import math
from collections.abc import Sequence

import numpy as np
from river import linear_model, optim, preprocessing

from classifier.decision.auc import auc_with_interval
from classifier.decision.constants import LEARNING_RATE, MAX_ONLINE_SHARE, MIN_EACH
from classifier.decision.site import LocalSubject, OnlineMember
from streamer.source import Floats


class OnlineLearner:
    """The logistic regression that ``adapt`` trains on each of a lab's subjects' mean features.

    Its share of the vote depends on how well it predicted those subjects before it learnt from them.
    """

    def __init__(self) -> None:
        # The features are already on one scale, and a few subjects could not estimate a better one.
        self._scaler = preprocessing.StandardScaler(with_std=False)
        # The classes are equally common and the inputs centred, so there is no intercept to learn.
        self._regression = linear_model.LogisticRegression(optim.SGD(LEARNING_RATE), intercept_lr=0.0)
        self._scores: list[float] = []
        self._labels: list[bool] = []

    def catch_up(self, subjects: Sequence[LocalSubject]) -> None:
        """Score and then learn from those of ``subjects`` that it has not seen. The list may only grow."""
        pipeline = self._scaler | self._regression
        for subject in subjects[len(self._scores) :]:
            features = dict(enumerate((subject.mean / math.sqrt(len(subject.mean))).tolist()))
            self._scores.append(pipeline.predict_proba_one(features)[True])
            self._labels.append(subject.positive)
            pipeline.learn_one(features, subject.positive)

    def member(self, offset: Floats) -> OnlineMember | None:
        """Return what it has learnt, for standardised features less ``offset``. None for too few pairs."""
        if len(self._scores) < 2 * MIN_EACH:
            return None
        learnt, norm = self._regression.weights, math.sqrt(len(offset))
        weights = np.array([learnt[i] for i in range(len(offset))]) / norm
        centre = np.array([self._scaler.means[i] for i in range(len(offset))]) * norm
        auc, _ = auc_with_interval(self._scores, self._labels)
        return OnlineMember(
            weights=weights,
            intercept=float(weights @ (offset - centre)),
            share=min(max(2 * auc - 1, 0.0), MAX_ONLINE_SHARE),
        )
