"""The part of scikit-learn's selector interface that all of ours share."""

from abc import abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_consistent_length, check_is_fitted, validate_data

from streamer.source import Floats, Indices


class RankingSelector(SelectorMixin, BaseEstimator):  # type: ignore[misc]
    """Keeps the first ``keep`` features of a ranking. ``order_`` lists the kept ones, best first."""

    def __init__(self, keep: int = 10) -> None:
        self.keep = keep

    @abstractmethod
    def _rank(self, X: Floats, y: Indices, groups: Indices) -> Indices:
        """Return at least the best ``keep`` columns, or all there are, best first."""

    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> Self:
        """Rank the features. ``groups`` is each row's subject, and by default every row is its own."""
        rows, labels = validate_data(self, X, y, dtype=np.float64)
        subjects = np.arange(len(rows)) if groups is None else np.unique(groups, return_inverse=True)[1]
        check_consistent_length(rows, subjects)
        self.order_ = self._rank(rows, np.unique(labels, return_inverse=True)[1], subjects)[: self.keep]
        return self

    def _get_support_mask(self) -> NDArray[np.bool_]:
        check_is_fitted(self)
        return np.isin(np.arange(self.n_features_in_), self.order_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
