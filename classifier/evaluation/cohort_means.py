"""Each subject's mean features, for comparisons and figures. No classification score comes from these."""

import numpy as np
from msgspec import Struct

from classifier.cohort.features import Dataset, Windows
from classifier.training.feature_patterns import matching
from classifier.training.fit import tabulate
from classifier.training.fitted_members import subject_means
from classifier.training.recipe import Recipe
from processor.features.microstates.settings import MicrostateSettings
from processor.means import MeanOfWindows, is_inner
from processor.spec import Spec
from streamer.source import Floats, Indices

_MAP_COUNTS = range(2, 9)
_MOST_PEAKS = 10_000
_RESTARTS = 5


class CohortMeans(Struct, frozen=True, kw_only=True, eq=False):
    """Each subject's mean of each feature, with the whole cohort's microstate maps."""

    spec: Spec
    names: tuple[str, ...]
    means: Floats
    """(subjects, names). NaN for a subject with no usable window."""
    labels: Indices
    people: Indices
    maps_by_class: tuple[Floats, ...] = ()
    """Microstate maps fitted to each class alone, as (4, channels)."""
    explained_by_count: dict[int, float] = {}
    """The share of the variance at GFP peaks that so many microstate maps explain."""


def average_subjects(seed: int, figures: tuple[str, ...], recipe: Recipe, dataset: Dataset) -> CohortMeans:
    """Return each subject's mean of the recipe's features, and what ``figures`` need besides."""
    spec, names, windows = tabulate(dataset, seed)
    shown = tuple(
        names[i] for i in matching(names, recipe.features, recipe.exclude) if not is_inner(names[i])
    )
    learnt = any(isinstance(each, MicrostateSettings) and each.needs_fit for each in dataset.spec.families)
    return CohortMeans(
        spec=spec,
        names=shown,
        means=_means(spec, shown, names, windows),
        labels=dataset.labels,
        people=dataset.people,
        maps_by_class=_maps_by_class(dataset, seed) if learnt and "maps" in figures else (),
        explained_by_count=_explained_by_count(dataset, seed) if learnt and "map_count" in figures else {},
    )


def _means(spec: Spec, shown: tuple[str, ...], names: tuple[str, ...], subjects: list[Windows]) -> Floats:
    """Return (subjects, shown). A model's windows have no inner features, and are just averaged."""
    columns = {name: column for column, name in enumerate(names)}
    if not any(map(is_inner, names)):
        return subject_means(subjects)[:, [columns[name] for name in shown]].astype(np.float64)
    means = [MeanOfWindows(spec, shown) for _ in subjects]
    for mean, windows in zip(means, subjects, strict=True):
        mean.add(windows.values[windows.quality > 0][:, [columns[name] for name in mean.features]])
    return np.array([mean.values() for mean in means])


def _maps_by_class(dataset: Dataset, seed: int) -> tuple[Floats, ...]:
    specs = (dataset.only(np.flatnonzero(dataset.labels == label)).fit_spec(seed) for label in (0, 1))
    return tuple(
        np.array(f.maps) for spec in specs for f in spec.families if isinstance(f, MicrostateSettings)
    )


def _explained_by_count(dataset: Dataset, seed: int) -> dict[int, float]:
    from processor.features.microstates.incomplete import fit_known

    peaks = np.concatenate([e.summaries["microstates"] for s in dataset.subjects for e in s.entries])
    peaks = peaks[:: -(-len(peaks) // _MOST_PEAKS)].T
    counts = (count for count in _MAP_COUNTS if count <= peaks.shape[1])
    return {count: fit_known(peaks, count, _RESTARTS, seed)[1] for count in counts}
