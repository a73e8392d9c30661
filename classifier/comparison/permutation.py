"""The p of a correlation, by shuffling the scores among the subjects.

Every order is tried if there are at most 8! of them, so a perfect rank among six people gets 2 / 6! and no
less. Otherwise 8,192 shuffles are drawn, and up to 524,288 for a small p, which is then known to about a
tenth if it is above 0.0002. A correlation that no shuffle reaches gets the normal tail, if that is smaller.
"""

import math
from collections.abc import Iterator
from itertools import permutations, product

import numpy as np
from scipy import stats

from classifier.comparison.least_squares import without
from streamer.source import Floats, Indices

_ALL_UP_TO = math.factorial(8)
_BATCH = 2**13
_BATCHES = 64
_ENOUGH = 100
"""Once so many shuffles have matched a feature, its p is known to about a tenth."""
_AT_ONCE = 2**18
_TINY = 1e-9


def shuffle_test(
    features: Floats, scores: Floats, others: Floats, classes: Indices, seed: int
) -> tuple[Floats, Floats]:
    """Return each feature's two-sided p, and the ``fisher_z`` that it must exceed for a p below 0.05.

    ``features`` (subjects, features) and ``scores`` have unit length, and are orthogonal to the orthonormal
    ``others``. Scores move only within their class, so classes may differ in level and spread. With no column
    besides the classes the test is exact. With more, it is residuals that move, and they are not quite
    exchangeable, so each correlation is judged against its own robust error.
    """
    groups = [np.flatnonzero(classes == each) for each in np.unique(classes)]
    robust = others.shape[1] > len(groups)
    # The cap keeps the number within a float's range.
    ways = math.prod(math.factorial(min(len(group), 80)) for group in groups)
    # Among shuffles drawn at random, the true order counts as one more.
    drawn = int(ways > _ALL_UP_TO)
    observed = _t_squared(features, scores[:, None], robust)[:, 0]
    matched, tried, critical, typical = np.zeros((4, len(observed)))
    batches = _orders(groups, ways, seed)
    while len(unsettled := np.flatnonzero(matched < _ENOUGH)) and (orders := next(batches, None)) is not None:
        dealt = without(scores[orders].T, others)
        dealt /= np.maximum(np.linalg.norm(dealt, axis=0), _TINY)
        for part in np.array_split(unsettled, -(-len(unsettled) * len(orders) // _AT_ONCE)):
            chance = _t_squared(features[:, part], dealt, robust)
            matched[part] += (chance >= observed[part, None] * (1 - 1e-5) - _TINY).sum(axis=1)
            if not tried.any():
                place = len(orders) + drawn - math.ceil((len(orders) + drawn) / 20)
                usual = np.partition(chance, place, axis=1)[:, place]
                # Among few or tied scores, even the most extreme order may be too common.
                critical[part] = np.where(usual < chance.max(axis=1) * (1 - 1e-5), usual, np.inf)
                typical[part] = (chance / (1 + chance)).mean(axis=1)
        tried[unsettled] += len(orders)
    p = (matched + drawn) / (tried + drawn)
    # Beyond the reach of the shuffles the normal tail takes over. That of shuffled ranks is thinner.
    tail = 2 * stats.norm.sf(np.sqrt(observed / (1 + observed) / np.maximum(typical, _TINY)))
    p = np.where(matched == 0, np.minimum(p, tail), p).clip(min(2 / ways, 1), 1)
    rho = scores @ features
    noise = _noise(features, scores[:, None], rho[:, None], robust)[:, 0]
    needed = np.arcsinh(np.sqrt(critical * (1 + 1e-5) * noise / (1 - rho**2 + _TINY)))
    return p, needed


def fisher_z(rho: Floats) -> Floats:
    """Return artanh(rho), kept finite at 1."""
    return np.asarray(np.arcsinh(rho / np.sqrt(1 + _TINY - rho**2)))


def _orders(groups: list[Indices], ways: int, seed: int) -> Iterator[Indices]:
    """Yield (shuffles, subjects) orders that keep each subject within their group: all, if they are few."""
    back = np.argsort(np.concatenate(groups))
    if ways <= _ALL_UP_TO:
        every = product(*(permutations(group.tolist()) for group in groups))
        yield np.array([sum(parts, ()) for parts in every])[:, back]
        return
    rng = np.random.default_rng(seed)
    for _ in range(_BATCHES):
        yield np.hstack([rng.permuted(np.tile(group, (_BATCH, 1)), axis=1) for group in groups])[:, back]


def _t_squared(features: Floats, scores: Floats, robust: bool) -> Floats:
    """Return (features, columns of scores) squared correlations, each over its noise."""
    rho = features.T @ scores
    noise = _noise(features, scores, rho, robust)
    return np.divide(np.square(rho, out=rho), noise, out=noise)


def _noise(features: Floats, scores: Floats, rho: Floats, robust: bool) -> Floats:
    """Return the sum of squares that the scores leave of a feature, if robust weighted by their squares."""
    if not robust:
        return 1 + _TINY - rho**2
    squares = scores**2
    # In place, since a new array of this size costs more than the arithmetic on it.
    explained = 2 * features.T @ (squares * scores)
    explained -= rho * (squares**2).sum(axis=0)
    explained *= rho
    weighted = features.T**2 @ squares
    weighted -= explained
    weighted *= len(scores)
    weighted += _TINY
    return weighted
