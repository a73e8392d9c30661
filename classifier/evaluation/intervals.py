"""95% intervals that hold in small cohorts, and at scores of 0 and 1.

People are given random weights, as in the Bayesian bootstrap, and one imaginary person joins them: the worst
possible for one limit, and the best possible for the other. For a plain proportion that is exactly the
Clopper-Pearson interval. It extends to any score, and to people with many windows, repeats or two labels.

In cross-validation each subject also trains the models that score the others, which ties their errors
together: hardly at all for a good classifier, and about doubling the variance at chance. So there a person
counts as 1 / (1 + 2 x the error rate) of one.
"""

from functools import lru_cache

import numpy as np

from streamer.source import Floats, Indices

DRAWS = 10_000


def draw_weights(people: Indices, tied_error: float = 0.0, draws: int = DRAWS) -> tuple[Floats, Floats]:
    """Return (draws, subjects) weights, the same for the two sides of a pair, and the imaginary person's.

    ``tied_error`` is the error rate of a cross-validation, and 0 for a model that was fitted on other people.
    """
    weights = _gamma(1 / (1 + 2 * min(tied_error, 0.5)), draws, int(people.max()) + 1)
    # Evenly spaced quantiles, since the limits rest on the tail of this one weight.
    return weights[:, people], -np.log((np.arange(draws) + 0.5) / max(draws, 1))


@lru_cache(maxsize=2)
def _gamma(shape: float, draws: int, people: int) -> Floats:
    """Return seeded (draws, people) weights. All the intervals of a saved model ask for the same ones."""
    return np.random.default_rng(0).gamma(shape, size=(draws, people))


def limits(draws: Floats, estimate: float) -> tuple[float, float]:
    """Return the widest limits of (kinds of imaginary person, draws) scores."""
    low, high = np.percentile(draws[np.isfinite(draws).all(axis=1)], [2.5, 97.5], axis=1)
    return min(float(low.min()), estimate), max(float(high.max()), estimate)


def share_interval(
    hits: Floats, totals: Floats, people: Indices, *, refitted: bool = False
) -> tuple[float, float] | None:
    """Return the interval of sum(hits) / sum(totals), where a subject's total is at most 1.

    >>> np.round(share_interval(np.ones(28), np.ones(28), np.arange(28)), 2)
    array([0.88, 1.  ])
    """
    if not totals.any():
        return None
    estimate = float(hits.sum() / totals.sum())
    weights, extra = draw_weights(people, refitted * (1 - estimate))
    shares = np.array([weights @ hits, weights @ hits + extra]) / (weights @ totals + extra)
    return limits(shares.clip(0, 1), estimate)
