"""Describes a cohort's spread, and measures on held-out subjects how far from it a familiar one may lie."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from classifier.evidence import checkpoints, fresh_seconds, running_means
from classifier.familiarity import Familiarity, View
from classifier.odds import Array
from classifier.replay import Scored

FAMILIAR_SHARE = 0.95
_FOLDS = 7
_AXES = 96
_WINDOWS = 600


def fit_familiarity(
    subjects: Sequence[Scored], feature_names: Sequence[str], window_s: float, centre: Array, scale: Array
) -> Familiarity:
    clean = [np.cumsum(fresh_seconds(subject.t_end, window_s)) for subject in subjects]
    seconds = checkpoints(clean, window_s)
    each = max(_WINDOWS // len(subjects), 1)
    samples = [
        (s.features[np.linspace(0, len(s.t_end) - 1, each).astype(int)] - centre) / scale for s in subjects
    ]
    means = np.array(
        [
            (running_means(s.features, s.quality, c, seconds) - centre) / scale
            for s, c in zip(subjects, clean, strict=True)
        ]
    )
    groups: dict[str, list[int]] = {}
    for column, name in enumerate(feature_names):
        groups.setdefault(name.split("/")[0], []).append(column)
    views = []
    fold = np.arange(len(subjects)) % _FOLDS
    for name, columns in groups.items():
        z = np.array([rows[:, columns] for rows in samples])
        distances = np.empty((len(subjects), len(seconds)))
        for k in np.unique(fold):
            view = _fit_view(name, columns, z[fold != k].reshape(-1, len(columns)))
            distances[fold == k] = view.distance(means[fold == k][..., columns])
        limits = np.maximum(np.quantile(distances, 0.98, axis=0), 1e-3)
        views.append(
            replace(_fit_view(name, columns, z.reshape(-1, len(columns))), limits=tuple(limits.tolist()))
        )
    return Familiarity(views=tuple(views), clean_s=tuple(seconds))


def _fit_view(name: str, columns: Sequence[int], z: Array) -> View:
    _, singular, axes = np.linalg.svd(z, full_matrices=False)
    variance = singular**2 / len(z)
    count = min(_AXES, len(variance) // 2)
    rest = max(variance[count:].sum() / (len(columns) - count), 0.05)
    keep = np.sqrt(rest / np.maximum(variance[:count], rest))
    return View(name=name, columns=tuple(columns), axes=axes[:count], keep=keep, limits=(1.0,))
