"""How far a subject's mean features lie from the training cohort."""

import numpy as np
from msgspec import Struct

from classifier.odds import Array


class View(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """The cohort's spread over one group of standardised features.

    Its covariance is the identity but along ``axes``, orthonormal (axes, columns), where the cohort varies
    more and a deviation is discounted by the factor ``keep``. Distances are Mahalanobis distances under it.
    """

    name: str
    columns: tuple[int, ...]
    axes: Array
    keep: Array
    limits: tuple[float, ...]
    """The largest familiar distance at each of :attr:`Familiarity.clean_s`."""

    def __post_init__(self) -> None:
        if self.keep.ndim != 1 or self.axes.shape != (len(self.keep), len(self.columns)):
            raise ValueError(f"the axes of {self.name} do not match its features")
        if not self.columns or min(self.limits, default=0) <= 0:
            raise ValueError(f"{self.name} needs features and positive limits")

    def whiten(self, z: Array) -> Array:
        """Return (..., columns) deviations, given in this view's columns, with usual variation taken out."""
        return np.asarray(z - (z @ self.axes.T * (1 - self.keep)) @ self.axes)

    def distance(self, z: Array) -> Array:
        return np.asarray(np.sqrt(np.mean(self.whiten(z) ** 2, axis=-1)))


class Familiarity(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """A subject is familiar while every view's distance is within its limit."""

    views: tuple[View, ...]
    clean_s: tuple[float, ...]

    def __post_init__(self) -> None:
        if not self.views or any(len(view.limits) != len(self.clean_s) for view in self.views):
            raise ValueError("familiarity needs views, each with one limit for each length of signal")


class Gauge:
    """Measures standardised features against a :class:`Familiarity`."""

    def __init__(self, familiarity: Familiarity) -> None:
        self._views = [(view, np.array(view.columns)) for view in familiarity.views]
        self._clean_s = familiarity.clean_s

    def strangeness(self, z: Array, clean_s: float) -> float:
        """Return the distance of a mean over ``clean_s`` seconds, as a multiple of the limit."""
        return max(self._ratios(z, clean_s))

    def strangest(self, z: Array, clean_s: float, count: int = 3) -> list[int]:
        """Return the features that add most to the distance."""
        view, columns = self._views[int(np.argmax(self._ratios(z, clean_s)))]
        return [int(i) for i in columns[np.argsort(-np.abs(view.whiten(z[columns])))[:count]]]

    def _ratios(self, z: Array, clean_s: float) -> list[float]:
        return [
            float(view.distance(z[columns]) / np.interp(clean_s, self._clean_s, view.limits))
            for view, columns in self._views
        ]
