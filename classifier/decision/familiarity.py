"""How far a subject's mean features lie from the training cohort."""

import bisect
import math
from functools import cached_property

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from streamer.source import Floats


def largest(values: Floats, count: int) -> list[int]:
    """Return the places of the values that lie furthest from zero, furthest first.

    >>> largest(np.array([1.0, -5.0, 3.0]), 2)
    [1, 2]
    """
    sizes, places = np.abs(values), []
    for _ in range(min(count, len(sizes))):
        places.append(int(sizes.argmax()))
        sizes[places[-1]] = -1
    return places


class View(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False, dict=True):
    """The cohort's spread over one group of standardised features.

    Its covariance is the identity but along ``axes``, orthonormal (axes, inputs), where the cohort varies
    more and a deviation is discounted by the factor ``keep``. Distances are Mahalanobis distances under it.
    """

    name: str
    columns: tuple[int, ...]
    pools: tuple[int, ...] = ()
    """If given, the inputs are the means of runs of this many columns each."""
    axes: Floats
    keep: Floats
    usual: tuple[float, ...] = ()
    spread: tuple[float, ...] = ()
    """The median and the standard deviation of held-out subjects' log distances, at each length of signal."""

    def __post_init__(self) -> None:
        if self.keep.ndim != 1 or self.axes.shape != (len(self.keep), len(self.pools or self.columns)):
            raise ValueError(f"the axes of {self.name} do not match its features")
        if self.pools and (min(self.pools) < 1 or sum(self.pools) != len(self.columns)):
            raise ValueError(f"the pools of {self.name} do not match its features")
        if not self.columns or min(self.spread, default=1) <= 0:
            raise ValueError(f"{self.name} needs features and a positive spread")

    @cached_property
    def _columns(self) -> NDArray[np.intp] | slice:
        first, count = self.columns[0], len(self.columns)
        is_run = self.columns == tuple(range(first, first + count))
        return slice(first, first + count) if is_run else np.array(self.columns, dtype=np.intp)

    @cached_property
    def _pools(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        sizes = np.array(self.pools)
        return sizes.cumsum() - sizes, sizes

    @cached_property
    def _discount(self) -> Floats:
        """The quadratic form of the projections on ``axes`` that whitening takes off a sum of squares."""
        taken = 1 - self.keep
        return np.asarray(2 * np.diag(taken) - np.outer(taken, taken) * (self.axes @ self.axes.T))

    def inputs(self, z: Floats) -> Floats:
        """Return (..., inputs) for standardised (..., features)."""
        picked = z[..., self._columns]
        if not self.pools:
            return picked
        starts, sizes = self._pools
        return np.asarray(np.add.reduceat(picked, starts, axis=-1) / sizes)

    def whiten(self, z: Floats) -> Floats:
        """Return the inputs with the cohort's usual variation taken out."""
        inputs = self.inputs(z)
        return np.asarray(inputs - (inputs @ self.axes.T * (1 - self.keep)) @ self.axes)

    def log_distance(self, z: Floats) -> Floats:
        """Return the logarithm of the RMS of :meth:`whiten`, with one pass over the axes and not two."""
        inputs = self.inputs(z)
        along = inputs @ self.axes.T
        squares = np.vecdot(inputs, inputs) - np.vecdot(along @ self._discount, along)
        return np.asarray(np.log(abs(squares) / inputs.shape[-1] + 1e-12) / 2)


class Familiarity(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, eq=False):
    """The test of whether a subject is like the training cohort.

    Each view says by how many standard deviations a subject lies further out than is usual. The subject's
    distance is the root of their sum of squares, so that both one gross difference and many slight ones
    count. Every table has an entry for each of ``clean_s``, since a longer mean is less noisy.
    """

    views: tuple[View, ...]
    clean_s: tuple[float, ...]
    limits: tuple[float, ...]
    """The largest familiar distance."""
    edges: tuple[float, ...]
    """Where the cohort's edge begins, as a share of the limit."""

    def __post_init__(self) -> None:
        tables = [self.limits, self.edges, *(t for view in self.views for t in (view.usual, view.spread))]
        if all(view.pools for view in self.views) or any(len(t) != len(self.clean_s) for t in tables):
            raise ValueError("familiarity needs views, and an entry in each table for each length of signal")
        if min(self.limits, default=0) <= 0 or min(self.clean_s) <= 0:
            raise ValueError("the limits of familiarity must be positive")

    def excesses(self, z: Floats, clean_s: float) -> list[float]:
        """Return by how many standard deviations a mean over ``clean_s`` lies too far out in each view."""
        return [
            (float(view.log_distance(z)) - self._at(view.usual, clean_s)) / self._at(view.spread, clean_s)
            for view in self.views
        ]

    def strangeness(self, excesses: list[float], clean_s: float) -> float:
        """Return the distance that some :meth:`excesses` add up to, as a multiple of the limit."""
        return math.hypot(*(max(excess, 0.0) for excess in excesses)) / self._at(self.limits, clean_s)

    def edge(self, clean_s: float) -> float:
        """Return the strangeness from which a familiar subject is no longer a typical one."""
        return self._at(self.edges, clean_s)

    def strangest(self, z: Floats, excesses: list[float], count: int = 3) -> list[int]:
        """Return the features that add most to the distance of ``z``, which has these :meth:`excesses`."""
        plain = (place for place, view in enumerate(self.views) if not view.pools)
        view = self.views[max(plain, key=excesses.__getitem__)]
        return [view.columns[i] for i in largest(view.whiten(z), count)]

    def _at(self, table: tuple[float, ...], clean_s: float) -> float:
        after = bisect.bisect(self.clean_s, clean_s)
        if not 0 < after < len(table):
            return table[-1 if after else 0]
        start, end = self.clean_s[after - 1 : after + 1]
        return table[after - 1] + (table[after] - table[after - 1]) * (clean_s - start) / (end - start)
