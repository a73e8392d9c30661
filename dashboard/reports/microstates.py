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


def _settings(portrait: CohortMeans) -> MicrostateSettings | None:
    return next((each for each in portrait.spec.families if isinstance(each, MicrostateSettings)), None)


def table(portrait: CohortMeans, effects: Effects | None = None) -> list[ParameterRow]:
    """Return each map's five parameters by group. ``effects`` are those of all features, if already known."""
    columns = [
        column
        for column, name in enumerate(portrait.names)
        if split(name).family == "microstates" and split(name).place in set(STATES)
    ]
    if not (columns and (settings := _settings(portrait))):
        return []
    found = effects or compare_groups(portrait.means, portrait.labels, portrait.people)
    rows = []
    for column in columns:
        name = portrait.names[column]
        own = unit(name, gain_free=settings.gain_free)
        scale, shown = {"s": (1000, "ms"), "share": (100, "%")}.get(own, (1, own))
        means, sds = ((scale * each[:, column]).tolist() for each in (found.means, found.sds))
        effect, t, p = (float(each[column]) for each in (found.effect, found.t, found.p))
        rows.append(ParameterRow(describe(name), shown, means, sds, effect, t, p, min(p * len(columns), 1.0)))
    return rows


@styled()
def maps(portrait: CohortMeans | None, classes: Sequence[str]) -> str | None:
    if not (portrait and (settings := _settings(portrait)) and settings.maps):
        return None
    sets = [("all subjects", np.array(settings.maps)), *zip(classes, portrait.maps_by_class, strict=False)]
    figure = Figure(figsize=(WIDTH_IN, 0.6 + 1.6 * len(sets)))
    grid = figure.subplots(len(sets), len(STATES), squeeze=False)
    rows = []
    for row, (title, own) in zip(grid, sets, strict=True):
        for axes, state, values, shared in zip(row, STATES, own, settings.maps, strict=True):
            turned = values * np.copysign(1, values @ shared)
            draw_topography(axes, portrait.spec.channels, turned)
            rows += rows_of({"fitted_to": title, "map": state}, channel=portrait.spec.channels, value=turned)
        row[0].text(-1.2, 0, wrapped(title, 18), ha="right", va="center")
    for axes, state in zip(grid[0], STATES, strict=True):
        axes.set_title(state)
    if settings.explained_variance is not None:
        share = settings.explained_variance
        figure.suptitle(f"The maps of all subjects explain {share:.0%} of the variance at GFP peaks")
    return inline(figure, "microstate_maps", rows)


@styled()
def map_count(portrait: CohortMeans | None) -> str | None:
    if not (portrait and (explained := portrait.explained_by_count)):
        return None
    figure = Figure(figsize=(WIDTH_IN, 2.2))
    axes = figure.subplots()
    axes.plot(list(explained), list(explained.values()), "o-", color=INK, markersize=4)
    axes.set(xlabel="number of maps", ylabel="explained variance", xticks=list(explained))
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.grid(axis="y")
    return inline(figure, "map_count", rows_of({}, maps=explained, explained_variance=explained.values()))
