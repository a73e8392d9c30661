"""A cohort's microstates: the maps, the variance that they explain, and their parameters by group."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from msgspec import Struct

from classifier.comparison.statistics import Effects, compare_groups
from classifier.evaluation.cohort_means import CohortMeans
from dashboard.reports.figures import INK, WIDTH_IN, inline, rows_of, styled, wrapped
from dashboard.reports.topography import draw_topography
from processor.features.microstates.options import STATES
from processor.features.microstates.settings import MicrostateSettings
from processor.features.names import split
from processor.features.wording import describe, unit


class ParameterRow(Struct, frozen=True):
    """One microstate parameter: each group's mean and SD, and the test between them."""

    title: str
    unit: str
    means: Sequence[float]
    sds: Sequence[float]
    effect: float
    t: float
    p: float
    bonferroni_p: float


def _settings(cohort_means: CohortMeans) -> MicrostateSettings | None:
    return next((each for each in cohort_means.spec.families if isinstance(each, MicrostateSettings)), None)


def table(cohort_means: CohortMeans, effects: Effects | None = None) -> list[ParameterRow]:
    """Return each map's five parameters by group. ``effects`` are those of all features, if already known."""
    columns = [
        column
        for column, name in enumerate(cohort_means.names)
        if split(name).family == "microstates" and split(name).place in set(STATES)
    ]
    if not (columns and (settings := _settings(cohort_means))):
        return []
    found = effects or compare_groups(cohort_means.means, cohort_means.labels, cohort_means.people)
    rows = []
    for column in columns:
        name = cohort_means.names[column]
        own = unit(name, gain_free=settings.gain_free)
        scale, shown = {"s": (1000, "ms"), "share": (100, "%")}.get(own, (1, own))
        means, sds = ((scale * each[:, column]).tolist() for each in (found.means, found.sds))
        effect, t, p = (float(each[column]) for each in (found.effect, found.t, found.p))
        rows.append(ParameterRow(describe(name), shown, means, sds, effect, t, p, min(p * len(columns), 1.0)))
    return rows


@styled()
def maps(cohort_means: CohortMeans | None, classes: Sequence[str]) -> str | None:
    if not (cohort_means and (settings := _settings(cohort_means)) and settings.maps):
        return None
    sets = [
        ("all subjects", np.array(settings.maps)),
        *zip(classes, cohort_means.maps_by_class, strict=False),
    ]
    figure = Figure(figsize=(WIDTH_IN, 0.6 + 1.6 * len(sets)))
    grid = figure.subplots(len(sets), len(STATES), squeeze=False)
    rows = []
    for row, (title, own) in zip(grid, sets, strict=True):
        for axes, state, values, shared in zip(row, STATES, own, settings.maps, strict=True):
            turned = values * np.copysign(1, values @ shared)
            draw_topography(axes, cohort_means.spec.channels, turned)
            rows += rows_of(
                {"fitted_to": title, "map": state}, channel=cohort_means.spec.channels, value=turned
            )
        row[0].text(-1.2, 0, wrapped(title, 18), ha="right", va="center")
    for axes, state in zip(grid[0], STATES, strict=True):
        axes.set_title(state)
    if settings.explained_variance is not None:
        share = settings.explained_variance
        figure.suptitle(f"The maps of all subjects explain {share:.0%} of the variance at GFP peaks")
    return inline(figure, "microstate_maps", rows)


@styled()
def map_count(cohort_means: CohortMeans | None) -> str | None:
    if not (cohort_means and (explained := cohort_means.explained_by_count)):
        return None
    figure = Figure(figsize=(WIDTH_IN, 2.2))
    axes = figure.subplots()
    axes.plot(list(explained), list(explained.values()), "o-", color=INK, markersize=4)
    axes.set(xlabel="number of maps", ylabel="explained variance", xticks=list(explained))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")
    return inline(figure, "map_count", rows_of({}, maps=explained, explained_variance=explained.values()))
