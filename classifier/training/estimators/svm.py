"""A support vector machine whose probabilities are calibrated on held-out subjects."""

import numpy as np
from scipy.special import expit
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.svm import SVC

from classifier.training.estimators.binary import BinaryClassifier
from classifier.training.estimators.calibration import platt
from classifier.training.splits import Indices, Matrix, Vector, subject_folds

MAX_GRAM_ROWS = 6000
"""Above this the kernel matrix would pass 288 MB, so libsvm computes its entries as it goes."""


class RbfSvm(BinaryClassifier):
    """An RBF machine with balanced classes. ``gamma`` multiplies the usual 1 / (features x variance).

    ``SVC(probability=True)`` calibrates on a random split of rows, which puts one subject's windows on both
    sides and makes it overconfident. Here the split is by subject, and all its fits share one kernel matrix.
    """

    def __init__(self, *, c: float = 1.0, gamma: float = 1.0, folds: int = 5, random_state: int = 0) -> None:
        self.c = c
        self.gamma = gamma
        self.folds = folds
        self.random_state = random_state

    def _fit(self, X: Matrix, y: Indices, groups: Indices) -> None:
        self.gamma_ = self.gamma / (X.shape[1] * (float(X.var()) or 1.0))
        gram = rbf_kernel(X, gamma=self.gamma_) if len(X) <= MAX_GRAM_ROWS else None

        def solve(rows: Indices) -> tuple[Indices, Vector, float]:
            kernel = "rbf" if gram is None else "precomputed"
            machine = SVC(C=self.c, kernel=kernel, gamma=self.gamma_, class_weight="balanced")
            machine.fit(X[rows] if gram is None else gram[np.ix_(rows, rows)], y[rows])
            return rows[machine.support_], machine.dual_coef_[0], float(machine.intercept_[0])

        margins = np.empty(len(y))
        for train, test in subject_folds(y, groups, self.folds, self.random_state):
            support, weights, bias = solve(train)
            similarity = (
                rbf_kernel(X[test], X[support], self.gamma_) if gram is None else gram[np.ix_(test, support)]
            )
            margins[test] = similarity @ weights + bias
        slope, offset = platt(margins, y, groups)
        support, weights, bias = solve(np.arange(len(y)))
        self.support_vectors_ = X[support]
        self.weights_ = slope * weights
        self.offset_ = slope * bias + offset

    def _positive(self, X: Matrix) -> Vector:
        return np.asarray(
            expit(rbf_kernel(X, self.support_vectors_, self.gamma_) @ self.weights_ + self.offset_)
        )
