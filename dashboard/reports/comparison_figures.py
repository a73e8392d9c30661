"""The figures of a comparison. Each is None if the design or the recipe gives it nothing to draw."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from classifier.comparison.results import LEVEL, ColumnCorrelation, Differences
from dashboard.reports.figures import (
    INK,
    MUTED,
    PALETTE,
    WIDTH_IN,
    extra_height_in,
    inline,
    rows_of,
    styled,
    wrapped,
)
from dashboard.reports.matrices import draw_matrix, matrices, matrix_rows
from dashboard.reports.topography import draw_topography
from dashboard.state.head_projection import flat_positions
from processor.features.names import split
from processor.features.wording import describe, describe_quantity, unit_in
from streamer.source import Floats

MOST_DRAWN = 24
_ACROSS = 4
_PANELS = 8


def colour(number: int) -> str:
    return PALETTE[number % len(PALETTE)]


def group_names(differences: Differences) -> Sequence[str]:
    """Return the groups of people, or none where all are of one."""
    found = differences.comparison
    return tuple(found.groups or (() if found.paired or len(found.classes) == 1 else found.classes))


def chosen_columns(differences: Differences, p: Floats) -> list[int]:
    """Return the user's features in the order asked. Of too many, those with the lowest p are kept."""
    drawn = np.array(differences.drawn, np.intp)
    return [int(drawn[i]) for i in sorted(np.argsort(p[drawn], kind="stable")[:MOST_DRAWN])]


def _panels(count: int, height_in: float, across: int = _ACROSS) -> tuple[Figure, list[Axes]]:
    rows = -(-count // across)
    figure = Figure(figsize=(WIDTH_IN, height_in * rows))
    return figure, [figure.add_subplot(rows, across, place + 1) for place in range(count)]


def _title(axes: Axes, feature: str, symbol: str, effect: float, q: float) -> None:
    result = f"{symbol} = {effect:.2f}, q = {q:.2g}" if np.isfinite(q) else "no test"
    axes.set_title(f"{wrapped(describe(feature), 28)}\n{result}", fontsize=8)
    axes.tick_params(labelsize=7.5)


@styled()
def distributions(differences: Differences) -> str | None:
    """Draw every subject's value of the chosen features, or of one from each of the strongest quantities."""
    cohort_means, outcome, found = differences.cohort_means, differences.outcome, differences.comparison
    if not (overall := outcome.overall):
        return None
    first_of_kind = {split(each.feature)[0]: each for each in reversed(found.strongest)}.values()
    strongest = sorted(found.strongest, key=lambda each: each not in first_of_kind)[:_PANELS]
    columns = chosen_columns(differences, overall.p) or [
        cohort_means.names.index(each.feature) for each in sorted(strongest, key=lambda each: each.p)
    ]
    if not columns:
        return None
    count, places = len(outcome.cells), outcome.places
    across = _ACROSS if count == 2 else 3 if count == 3 else 2 if count <= 6 else 1
    columns = columns if differences.drawn else columns[: 2 * across]
    names = [wrapped(name, max(4, 90 // (across * count))) for name in outcome.cells]
    figure, panels = _panels(len(columns), 2.3 + extra_height_in(*names), across)
    groups = outcome.groups[:, None] * bool(group_names(differences))
    cells = groups * places.shape[1] + np.arange(places.shape[1])
    x = cells + np.random.default_rng(0).uniform(-0.2, 0.2, cells.shape) * (0.3 if found.paired else 1)
    colours = list(map(colour, (cells // places.shape[1] if found.groups else cells).flat))
    who: dict[str, list[str]] = {
        "subject": [differences.subjects[i] for i in places.flat],
        "label": [found.classes[label] for label in cohort_means.labels[places].flat],
    }
    who |= {"group": [differences.groups[i] for i in places.flat]} if found.groups else {}
    rows, middles = [], np.arange(count)
    for axes, column in zip(panels, columns, strict=True):
        name, values, means = (
            cohort_means.names[column],
            cohort_means.means[places, column],
            outcome.means[:, column],
        )
        if found.paired:
            axes.plot(x.T, values.T, color=MUTED, linewidth=0.5, alpha=0.5, zorder=0)
        axes.scatter(x.ravel(), values.ravel(), s=10, c=colours, alpha=0.75, linewidths=0)
        axes.hlines(means, middles - 0.3, middles + 0.3, color=INK, linewidth=1.3)
        axes.set_xticks(middles, names)
        axes.set(xlim=(-0.5, count - 0.5), ylabel=unit_in(cohort_means.spec.families, name))
        _title(axes, name, found.symbol, overall.effect[column], overall.q[column])
        rows += rows_of({"feature": name}, **who, value=values.flat, mean=means[cells].flat)
    return inline(figure, "distributions", rows)


def _to_map(
    differences: Differences, effects: dict[str, Floats]
) -> tuple[list[str], str, tuple[float, float]]:
    """Return the chosen quantities or those with the largest mean squared effect, and their colour scale."""
    asked = {split(differences.cohort_means.names[i]).quantity for i in differences.drawn} or effects.keys()
    known = {
        k: each[np.isfinite(each)] for k, each in effects.items() if k in asked and np.isfinite(each).any()
    }
    shown = sorted(known, key=lambda name: -np.mean(known[name] ** 2))
    shown = shown[: MOST_DRAWN if differences.drawn else _PANELS]
    largest = max((float(np.abs(known[name]).max()) for name in shown), default=0.0)
    if differences.comparison.symbol == "g":
        return shown, "RdBu_r", (-max(largest, 1.0), max(largest, 1.0))
    return shown, "Reds", (0, max(largest, 0.25))


def _effect_bar(figure: Figure, panels: list[Axes], differences: Differences) -> None:
    found, label = differences.comparison, "η²"
    if found.symbol == "g":
        second = [*(found.groups or found.classes)][1]
        label = f"g: red {'rises more' if found.groups else 'is higher'} in {second}"
    figure.colorbar(panels[0].images[0], ax=panels, label=wrapped(label, 24), shrink=0.7, pad=0.02, aspect=25)


@styled()
def head_maps(differences: Differences) -> str | None:
    """Draw the effect at each channel, for quantities of one channel."""
    if not (found := differences.outcome.overall):
        return None
    positions = flat_positions(differences.cohort_means.spec.channels)
    sites = {name: place for place, name in enumerate(positions)}
    sites |= {f"{name}~{name}": place for name, place in sites.items()}
    tables: dict[str, Floats] = {}
    for name, effect, q in zip(differences.cohort_means.names, found.effect, found.q, strict=True):
        quantity, site = split(name)
        if site in sites:
            tables.setdefault(quantity, np.full((2, len(positions)), np.nan))[:, sites[site]] = effect, q
    shown, colours, limits = _to_map(
        differences, {k: each[0] for k, each in tables.items() if np.isfinite(each[0]).sum() >= 3}
    )
    if not shown:
        return None
    figure, panels = _panels(len(shown), 2.15)
    rows = []
    for axes, quantity in zip(panels, shown, strict=True):
        effect, q = tables[quantity]
        draw_topography(axes, list(positions), effect, cmap=colours, limits=limits)
        marked = np.array(list(positions.values()))[q < LEVEL]
        axes.plot(*marked.T, "o", color="white", markeredgecolor=INK, markersize=4.5, zorder=5)
        axes.set_title(wrapped(describe_quantity(quantity), 26), fontsize=8.5)
        rows += rows_of({"quantity": quantity}, channel=positions, effect=effect, q=q)
    _effect_bar(figure, panels, differences)
    return inline(figure, "head_maps", rows)


@styled()
def effect_matrices(differences: Differences) -> str | None:
    """Draw the effect on each pair of channels, for quantities of pairs."""
    if not (found := differences.outcome.overall):
        return None
    channels = differences.cohort_means.spec.channels
    effects, qs = (
        matrices(differences.cohort_means.names, each, channels) for each in (found.effect, found.q)
    )
    # A quantity of a few pairs, such as an asymmetry, would leave its matrix nearly empty.
    least = min(len(channels) + 1, len(channels) * (len(channels) - 1) // 2)
    filled = {name: each for name, each in effects.items() if np.isfinite(each).sum() >= least}
    shown, colours, limits = _to_map(differences, filled)
    if not shown:
        return None
    figure, panels = _panels(len(shown), 2.15 if len(shown) >= _ACROSS else 2.5)
    rows: list[dict[str, Any]] = []
    for axes, quantity in zip(panels, shown, strict=True):
        draw_matrix(axes, channels, effects[quantity], colours, limits)
        targets, sources = np.nonzero(qs[quantity] < LEVEL)
        axes.scatter(sources, targets, s=min(3, 600 / len(channels) ** 2), color=INK, linewidths=0)
        axes.set_title(wrapped(describe_quantity(quantity), 26), fontsize=8.5)
        cells = matrix_rows(channels, {"effect": effects[quantity], "q": qs[quantity]})
        rows += [{"quantity": quantity} | each for each in cells]
    _effect_bar(figure, panels, differences)
    return inline(figure, "matrices", rows)


@styled()
def scatters(differences: Differences, column: ColumnCorrelation) -> str | None:
    """Draw what was correlated, with its fit: the values, or their ranks if anything was taken out."""
    own, cohort_means = differences.correlated[column.column], differences.cohort_means
    columns = chosen_columns(differences, own.found.p) or [
        cohort_means.names.index(each.feature) for each in column.strongest[:_ACROSS]
    ]
    if not columns:
        return None
    figure, panels = _panels(len(columns), 2.55 + extra_height_in(wrapped(column.title, 22)))
    rows, names, change = [], group_names(differences), "change, " * differences.comparison.paired
    for axes, place in zip(panels, columns, strict=True):
        name, rho = cohort_means.names[place], own.found.rho[place]
        known, ranks = own.points(place)
        scores, values, labels = own.scores[known], own.values[known, place], own.labels[known]
        x, y = (scores, values) if ranks is None else ranks.T
        axes.scatter(x, y, s=12, c=list(map(colour, labels)) if names else INK, linewidths=0)
        fit = np.full(len(x), np.nan)
        if np.isfinite(rho):
            line = stats.theilslopes(y, x, method="joint")[:2] if ranks is None else np.polyfit(x, y, 1)
            fit = np.polyval(line, x)
            axes.plot(np.sort(x), fit[np.argsort(x)], color=MUTED, linewidth=1.1)
        unit = unit_in(cohort_means.spec.families, name) if ranks is None else "adjusted rank"
        axes.set_xlabel(wrapped(column.title, 22) + "\n(adjusted rank)" * (ranks is not None))
        axes.set_ylabel((change + unit).rstrip(", "))
        _title(axes, name, "rho", rho, own.found.q[place])
        who = {"subject": [differences.subjects[i] for i in own.places[known]]}
        who |= {"group": [names[label] for label in labels]} if names else {}
        rows += rows_of({"feature": name}, **who, x=x, y=y, fit=fit, score=scores, value=values)
    return inline(figure, f"correlation_{column.column}", rows)
