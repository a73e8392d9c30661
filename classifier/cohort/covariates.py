"""How well something other than the EEG predicts the label: a table's column, or a property of the files."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import Literal

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from scipy import stats

from classifier.cohort.columns import is_blank, read_column, recurs
from classifier.cohort.spelling import fold, some
from streamer.source import Floats, Indices

PREDICTIVE_AUC = 0.7
PREDICTIVE_P = 0.05
_SHUFFLES = 1999


class Covariate(Struct, frozen=True, kw_only=True):
    """How well one value per subject predicts the label, among the ``subjects`` that have a value."""

    auc: float | None
    """0.5 is chance. None if a class has fewer than two values."""
    p: float | None = None
    """Of a test of ranks for a number, and of Fisher's or a chi-square test for categories."""
    kind: Literal["number", "category"]
    subjects: int
    by_class: tuple[str, ...]
    """Each class's values in a few words, negative first."""

    @property
    def predicts_label(self) -> bool:
        """Whether it predicts the label well enough for a model to lean on it."""
        return (self.auc or 0) >= PREDICTIVE_AUC and self.p is not None and self.p < PREDICTIVE_P


def assess(values: Sequence[str], labels: Indices, unit: str = "") -> Covariate:
    """Return how well one value a subject tells the classes apart.

    Of three or more it is the two that differ most surely, and p allows for the number of pairs.

    >>> found = assess(["a"] * 5 + ["b"] * 5, np.repeat([0, 1], 5))
    >>> found.auc, found.predicts_label, found.by_class
    (1.0, True, ('a (5)', 'b (5)'))
    """
    if (count := int(labels.max(initial=0)) + 1) <= 2:
        return _assess_two(values, labels, unit)
    pairs = {}
    for a, b in combinations(range(count), 2):
        own = np.flatnonzero(np.isin(labels, (a, b)))
        pairs[a, b] = _assess_two([values[i] for i in own.tolist()], (labels[own] == b).astype(np.intp), unit)
    best = min(pairs.values(), key=lambda each: 2 if each.p is None else each.p)
    return replace(
        best,
        p=None if best.p is None else min(best.p * len(pairs), 1.0),
        subjects=sum(each.subjects for each in pairs.values()) // (count - 1),
        by_class=(pairs[0, 1].by_class[0], *(pairs[0, b].by_class[1] for b in range(1, count))),
    )


def _assess_two(values: Sequence[str], labels: Indices, unit: str) -> Covariate:
    column = read_column(values)
    filled = np.array([not is_blank(value) for value in values], bool)
    # Where codes are part numbers and part words, none of them is a stray.
    readings = () if column.strays and recurs(values) else column.readings
    known = np.isfinite(readings[0]) if readings else filled
    texts, y = np.array(values, str)[known], labels[known]
    views: list[tuple[float | None, float | None]] = []
    numbers = readings[0][known] if readings else None
    if np.bincount(y, minlength=2).min() >= 2:
        views += (ranked := [_ranked(each[known], y) for each in readings])
        if ranked:
            numbers = readings[ranked.index(max(ranked))][known]
        codes = np.unique([fold(text) for text in texts], return_inverse=True)[1]
        # Numbers that keep recurring may be codes, whose order means nothing.
        if not readings or (codes.max() > 1 and recurs(texts.tolist())):
            views.append(_categorical(codes, y))
    if numbers is None:
        first, second = (_counted(texts[y == label].tolist()) for label in (0, 1))
    else:
        first, second = (_spanned(texts[y == label], numbers[y == label], unit) for label in (0, 1))
    auc, p = min(views, key=lambda view: view[1] or 0.0, default=(None, None))
    return Covariate(
        auc=auc,
        p=None if p is None else min(p * len(views), 1.0),
        kind="category" if numbers is None else "number",
        subjects=len(y),
        by_class=(first, second),
    )


def _ranked(numbers: Floats, y: Indices) -> tuple[float, float]:
    if np.ptp(numbers) == 0:
        return 0.5, 1.0
    test = stats.mannwhitneyu(numbers[y == 1], numbers[y == 0])
    auc = float(test.statistic / np.bincount(y).prod())
    p = float(test.pvalue)
    # Mann and Whitney's p is too small where the smaller class varies more, and Brunner and Munzel's among
    # very few. The latter has none for classes that do not overlap.
    if 0 < auc < 1:
        p = max(p, float(stats.brunnermunzel(numbers[y == 1], numbers[y == 0]).pvalue))
    return max(auc, 1 - auc), p


def _categorical(codes: Indices, y: Indices) -> tuple[float, float]:
    """Hold out one subject of each class at a time, and rank the two by their categories among the rest.

    A column with a value of its own for each subject then scores 0.5, and not 1.
    """
    negative, positive = (np.bincount(codes[y == label], minlength=codes.max() + 1) for label in (0, 1))
    if len(negative) < 2:
        return 0.5, 1.0

    def share(negatives: Indices, positives: Indices) -> Floats:
        first, second = negatives / (negative.sum() - 1), positives / (positive.sum() - 1)
        return np.asarray((second - first) / np.maximum(first + second, 1e-12)).round(9)

    wins = (np.sign(share(negative, positive - 1) - share(negative - 1, positive)[:, None]) + 1) / 2
    np.fill_diagonal(wins, 0.5)
    auc = float(negative @ wins @ positive / (negative.sum() * positive.sum()))
    return max(auc, 0.5), _p_of_counts(np.array([negative, positive]))


def _p_of_counts(table: Indices) -> float:
    """Test a (2, categories) table. Chi-square's own distribution needs five expected in every cell."""
    if table.shape[1] == 2:
        return float(stats.fisher_exact(table).pvalue)
    test = stats.chi2_contingency(table)
    if test.expected_freq.min() >= 5:
        return float(test.pvalue)
    first = np.random.default_rng(0).multivariate_hypergeometric(table.sum(axis=0), table[0].sum(), _SHUFFLES)
    chance = ((first - test.expected_freq[0]) ** 2 * (1 / test.expected_freq).sum(axis=0)).sum(axis=1)
    return float(((chance >= test.statistic - 1e-9).sum() + 1) / (_SHUFFLES + 1))


def _counted(texts: Sequence[str]) -> str:
    return some([f"{text} ({count})" for text, count in Counter(texts).most_common()], limit=3) or "none"


def _spanned(texts: np.ndarray, numbers: Floats, unit: str) -> str:
    if not len(texts):
        return "none"
    low, middle, high = texts[np.argsort(numbers)[[0, (len(texts) - 1) // 2, -1]]]
    return f"{low}{unit}" if low == high else f"median {middle}{unit}, from {low} to {high}"
