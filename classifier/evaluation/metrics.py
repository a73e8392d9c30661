"""Classification scores, with intervals that count people and not windows."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from classifier.evaluation.intervals import DRAWS, draw_weights, limits
from streamer.source import Floats, Indices

METRICS = {
    "sensitivity": "Sensitivity",
    "specificity": "Specificity",
    "precision": "Precision",
    "accuracy": "Accuracy",
    "f1": "F1",
    "mcc": "MCC",
    "auc": "AUC",
    "brier": "Brier score",
}
"""Titles by key."""
_IMAGINARY_IN_AUC = 0.5
"""AUC has two classes to be wrong about, so the imaginary person weighs half in each."""


class ClassScores(Struct, frozen=True, kw_only=True):
    """The scores with one class taken as the one to find. ``support`` is its count."""

    precision: float | None
    recall: float | None
    f1: float | None
    support: float


class Scores(Struct, frozen=True, kw_only=True):
    """The classification scores, as means over repeats. None where undefined, as AUC is for one class."""

    sensitivity: float | None
    specificity: float | None
    precision: float | None
    accuracy: float | None
    f1: float | None
    mcc: float | None
    auc: float | None
    brier: float | None
    confusion: tuple[tuple[float, float], tuple[float, float]]
    """A row for each true class and a column for each predicted one, negative first."""
    by_class: tuple[ClassScores, ClassScores]
    intervals: dict[str, tuple[float, float]]
    """95%, of each score that is defined."""


class Guess(Struct, frozen=True, eq=False):
    """One subject's probabilities, which may be none. They count as positive above ``threshold``."""

    p: Floats
    threshold: float = 0.5


def score(
    repeats: Sequence[Sequence[Guess]],
    labels: Indices,
    *,
    people: Indices | None = None,
    refitted: bool = False,
    resamples: int = DRAWS,
) -> Scores:
    """Score a guess per subject per repeat. ``people`` gives the two sides of a pair one number.

    ``refitted`` says that the guesses come from cross-validation, which widens the intervals.

    >>> guesses = [Guess(np.array([p])) for p in (0.1, 0.6, 0.4, 0.9)]
    >>> scores = score([guesses], np.array([0, 0, 1, 1]))
    >>> scores.accuracy, scores.auc
    (0.5, 0.75)
    """
    wrong = [(g.p > g.threshold) != y for each in repeats for g, y in zip(each, labels, strict=True)]
    tied_error = refitted * sum(map(np.sum, wrong)) / max(sum(map(len, wrong)), 1)
    people = np.arange(len(labels)) if people is None else people
    drawn, extra = draw_weights(people, tied_error, resamples)
    weights = np.vstack([np.ones(len(labels)), drawn])
    extra = np.append(0.0, extra * len(people) / len(set(people.tolist())))
    with np.errstate(invalid="ignore", divide="ignore"):
        table = np.array([_weighted(guesses, labels, weights, extra) for guesses in repeats])
        means = np.nansum(table, axis=0) / np.isfinite(table).sum(axis=0)
    estimates = [value if np.isfinite(value) else None for value in means[:, 0, 0].tolist()]
    values = dict(zip(METRICS, estimates, strict=False))
    negative_precision, negative_f1 = estimates[-2:]
    tn, fp, fn, tp = means[len(METRICS) : -2, 0, 0].tolist()
    return Scores(
        **values,
        confusion=((tn, fp), (fn, tp)),
        by_class=(
            ClassScores(
                precision=negative_precision, recall=values["specificity"], f1=negative_f1, support=tn + fp
            ),
            ClassScores(
                precision=values["precision"], recall=values["sensitivity"], f1=values["f1"], support=fn + tp
            ),
        ),
        intervals={
            name: limits(draws[:, 1:], value)
            for (name, value), draws in zip(values.items(), means, strict=False)
            if resamples and value is not None
        },
    )


def _weighted(guesses: Sequence[Guess], labels: Indices, weights: Floats, extra: Floats) -> Floats:
    """Return (scores, 4, draws): the metrics, the four counts, and the negative class's precision and F1.

    The imaginary person, who weighs ``extra``, is in turn a true negative, a false positive, a false negative
    and a true positive.
    """
    sizes = np.array([len(guess.p) for guess in guesses])
    called = np.array([(guess.p > guess.threshold).sum() for guess in guesses])
    squares = np.array([((guess.p - y) ** 2).sum() for guess, y in zip(guesses, labels, strict=True)])
    own = np.array(
        [(sizes - called) * (1 - labels), called * (1 - labels), (sizes - called) * labels, called * labels]
    )
    real = own @ weights.T
    extra = extra * sizes.sum() / max(np.count_nonzero(sizes), 1)
    tn, fp, fn, tp = real[:, None] + np.eye(4)[:, :, None] * extra
    is_positive, is_wrong = np.array([[0, 0, 1, 1], [0, 1, 1, 0]])[:, :, None]
    total, both = tp + fn + fp + tn, (tp + fn) * (tn + fp)
    spread = np.sqrt(both * (tp + fp) * (tn + fn))
    mcc = np.where(spread > 0, (tp * tn - fp * fn) / spread, np.where(both > 0, 0.0, np.nan))
    negatives, positives = real[:2].sum(axis=0), real[2:].sum(axis=0)
    wins = (weights[:, labels == 0] @ _wins(guesses, labels) * weights[:, labels == 1]).sum(axis=1)
    met = _IMAGINARY_IN_AUC * extra * np.where(is_positive, negatives, positives)
    auc = (wins + (1 - is_wrong) * met) / (negatives * positives + met)
    brier = (weights @ squares + is_wrong * extra) / total
    rates = tp / (tp + fn), tn / (tn + fp), tp / (tp + fp), (tp + tn) / total, 2 * tp / (2 * tp + fp + fn)
    return np.array([*rates, mcc, auc, brier, tn, fp, fn, tp, tn / (tn + fn), 2 * tn / (2 * tn + fp + fn)])


def _wins(guesses: Sequence[Guess], labels: Indices) -> Floats:
    """Return, for each negative and each positive subject, how many of their pairs are in the right order."""
    positives = [guesses[i].p for i in np.flatnonzero(labels).tolist()]
    p = np.concatenate([np.empty(0), *positives])
    owner = np.arange(len(positives)).repeat([len(each) for each in positives])
    wins = np.zeros((len(labels) - len(positives), len(positives)))
    for row, i in enumerate(np.flatnonzero(labels == 0).tolist()):
        ranked = np.sort(guesses[i].p)
        below = (ranked.searchsorted(p, "left") + ranked.searchsorted(p, "right")) / 2
        wins[row] = np.bincount(owner, below, len(positives))
    return wins
