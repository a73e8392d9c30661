"""The part of scikit-learn's classifier interface that all of ours share."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets, type_of_target
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from streamer.source import Floats, Indices


class BinaryClassifier(ClassifierMixin, BaseEstimator, ABC):  # type: ignore[misc]
    """The base of our classifiers. A subclass gets float64 rows, labels 0 and 1, and each row's subject."""

    @abstractmethod
    def _fit(self, X: Floats, y: Indices, groups: Indices) -> None: ...

    @abstractmethod
    def _positive(self, X: Floats) -> Floats: ...

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Fit to rows whose subjects are ``groups``. Without it, every row is a subject of its own."""
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        check_classification_targets(labels)
        if (kind := type_of_target(labels, input_name="y")) != "binary":
            raise ValueError(f"Only binary classification is supported. The type of the target is {kind}.")
        self.classes_, encoded = np.unique(labels, return_inverse=True)
        if len(self.classes_) < 2:
            raise ValueError("y has one class, and two are needed.")
        subjects = np.arange(len(rows)) if groups is None else np.unique(groups, return_inverse=True)[1]
        check_consistent_length(rows, subjects)
        self._fit(rows, encoded, subjects)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        check_is_fitted(self)
        p = self._positive(validate_data(self, X, dtype=np.float64, reset=False))
        return np.column_stack([1 - p, p])

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        second = self.predict_proba(X).argmax(axis=1)
        return np.asarray(self.classes_[second])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags
