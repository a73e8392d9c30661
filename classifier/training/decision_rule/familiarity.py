"""Describes a cohort's spread, and measures on held-out subjects how far from it a familiar one may lie."""

import math
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace
from scipy import linalg, stats

from classifier.decision.constants import FAMILIAR_SHARE, TYPICAL_SHARE
from classifier.decision.evidence import checkpoints, fresh_seconds, running_means
from classifier.decision.familiarity import Familiarity, View
from classifier.decision.log_odds import FeatureRows
from classifier.training.decision_rule.scored import ScoredSubject
from processor.features.names import split
from streamer.source import Floats

_FOLDS = 7
_AXES = 64
_STRETCHES = 4
_MAX_ROWS = 600
_SDS_IN_80_PERCENT = 2.563
_MIN_SPREAD = 0.02
_FLOOR = 0.01
"""No direction counts as tighter than this share of the mean variance."""


def fit_familiarity(
    subjects: Sequence[ScoredSubject],
    feature_names: Sequence[str],
    window_s: float,
    centre: Floats,
    scale: Floats,
    ignored: Sequence[str] = (),
) -> Familiarity:
    """Return a view of each family, and one of each quantity's mean over channels, with their joint limit.

    An amplifier's filters move every channel alike. That is one direction among a family's thousands, and
    would be lost in its distance, but it stands out among the few dozen means.
    """
    clean = [np.cumsum(fresh_seconds(subject.t_end, window_s)) for subject in subjects]
    seconds = checkpoints(clean, window_s)
    running = [running_means(s.features, s.quality, c, seconds) for s, c in zip(subjects, clean, strict=True)]
    means = (np.array(running) - centre) / scale
    # Means of stretches, not single windows, since a subject is judged by a mean.
    each = min(max(_MAX_ROWS // len(subjects), 1), _STRETCHES)
    rows = (np.array([_stretches(subject.features, each) for subject in subjects]) - centre) / scale

    fold = np.empty(len(subjects), dtype=int)
    fold[np.argsort([s.positive for s in subjects], kind="stable")] = np.arange(len(subjects)) % _FOLDS
    views, excesses = [], []
    for blank in _blank_views(feature_names, ignored):
        distances = np.empty(means.shape[:2])
        for k in np.unique(fold):
            # `centre` has seen the held-out subjects, which would make them look nearer than new ones are.
            middle = rows[fold != k].mean(axis=(0, 1))
            distances[fold == k] = _fit_view(blank, rows[fold != k] - middle).log_distance(
                means[fold == k] - middle
            )
        low, usual, high = np.quantile(distances, (0.1, 0.5, 0.9), axis=0)
        spread = np.maximum((high - low) / _SDS_IN_80_PERCENT, _MIN_SPREAD)
        views.append(
            replace(_fit_view(blank, rows), usual=tuple(usual.tolist()), spread=tuple(spread.tolist()))
        )
        excesses.append(np.maximum(distances - usual, 0) / spread)

    joint = np.linalg.norm(excesses, axis=0)
    limits = _bound(joint, FAMILIAR_SHARE)
    # Distances are in standard deviations at every length, so all lengths can steady this one estimate.
    edge = _bound(joint.reshape(-1, 1), TYPICAL_SHARE)
    return Familiarity(
        views=tuple(views),
        clean_s=tuple(seconds),
        limits=tuple(limits.tolist()),
        edges=tuple(np.minimum(edge / limits, 1).tolist()),
    )


def _bound(distances: Floats, share: float) -> Floats:
    """Return, for each column, the distance within which ``share`` of further subjects should fall."""
    count = len(distances)
    if share * (count + 1) <= count:
        return np.asarray(np.maximum(np.quantile(distances, share, axis=0, method="weibull"), 1.0))
    # Too few subjects for that quantile to lie among them.
    margin = stats.t.ppf(share, count - 1) * math.sqrt(1 + 1 / count)
    return np.asarray(np.maximum(distances.mean(axis=0) + margin * distances.std(axis=0, ddof=1), 1.0))


def _stretches(features: FeatureRows, count: int) -> Floats:
    length = max(len(features) // 3, 1)
    starts = np.linspace(0, len(features) - length, count).astype(int)
    return np.array([features[start : start + length].mean(axis=0, dtype=np.float64) for start in starts])


def _blank_views(feature_names: Sequence[str], ignored: Sequence[str]) -> list[View]:
    families: dict[str, list[int]] = {}
    quantities: dict[str, list[int]] = {}
    for column, name in enumerate(map(split, feature_names)):
        families.setdefault(name.family, []).append(column)
        quantities.setdefault(name.quantity if name.place else name.family, []).append(column)

    def blank(name: str, columns: Sequence[int], pools: tuple[int, ...] = ()) -> View:
        axes = np.empty((0, len(pools or columns)))
        return View(name=name, columns=tuple(columns), pools=pools, axes=axes, keep=np.empty(0))

    views = [blank(name, columns) for name, columns in families.items() if name not in ignored]
    if 4 * len(quantities) <= len(feature_names):
        pooled = [column for columns in quantities.values() for column in columns]
        views.append(blank("channel means", pooled, tuple(map(len, quantities.values()))))
    return views


def _fit_view(blank: View, rows: Floats) -> View:
    """Return probabilistic PCA of (subjects, stretches, features): leading axes, one variance beyond."""
    inputs = blank.inputs(rows.reshape(-1, rows.shape[-1]))
    count, size = inputs.shape
    variances, vectors = linalg.eigh(inputs @ inputs.T / count)
    kept = min(_AXES, size, len(rows), count // 2)
    leading, vectors = variances[::-1][:kept], vectors[:, ::-1][:, :kept]
    total = max(float(variances.sum()), 1e-12)
    rest = max((total - leading.sum()) / max(size - kept, 1), _FLOOR * total / size)
    wide = leading > rest
    axes = vectors[:, wide].T @ inputs / np.sqrt(count * leading[wide])[:, None]
    return replace(blank, axes=axes, keep=np.sqrt(rest / leading[wide]))
