"""A comparison of two groups as one self-contained HTML page."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from classifier.cohort.checks import TRAITS
from classifier.comparison.results import LEVEL, ColumnCorrelation, Differences, FeatureEffect
from dashboard.reports import microstates
from dashboard.reports.figures import (
    INK,
    MUTED,
    NEGATIVE,
    POSITIVE,
    WIDTH_IN,
    extra_height_in,
    inline,
    styled,
    wrapped,
)
from dashboard.reports.matrices import draw_matrix, matrices
from dashboard.reports.page import render
from dashboard.reports.topography import draw_topography
from dashboard.state.head import flat_positions
from processor.features.names import split
from processor.features.wording import describe_quantity
from streamer.source import Floats

_ACROSS = 4
_PANELS = 8
_COLOURS = np.array([NEGATIVE, POSITIVE])


def render_comparison(differences: Differences) -> str:
    found, portrait = differences.comparison, differences.portrait
    columns = [portrait.names.index(each.feature) for each in found.strongest]
    means, sds = differences.effects.means.T[columns], differences.effects.sds.T[columns]
    return render(
        "comparison.html",
        found=found,
        level=LEVEL,
        traits=TRAITS,
        strongest=list(zip(found.strongest, means, sds, strict=True)),
        distributions=distributions(differences),
        head_maps=head_maps(differences),
        matrices=effect_matrices(differences),
        microstates=microstates.table(portrait, differences.effects),
        maps=microstates.maps(portrait, found.classes),
        map_count=microstates.map_count(portrait),
        correlations=[(each, scatters(differences, each)) for each in found.correlations],
        recipe=differences.recipe_text,
    )


def _panels(count: int, height_in: float) -> tuple[Figure, list[Axes]]:
    rows = -(-count // _ACROSS)
    figure = Figure(figsize=(WIDTH_IN, height_in * rows))
    return figure, [figure.add_subplot(rows, _ACROSS, place + 1) for place in range(count)]


def _title(axes: Axes, each: FeatureEffect, symbol: str) -> None:
    axes.set_title(
        f"{wrapped(each.description, 28)}\n{symbol} = {each.effect:.2f}, q = {each.q:.2g}", fontsize=8
    )
    axes.tick_params(labelsize=7.5)


@styled()
def distributions(differences: Differences) -> str | None:
    """Draw every subject's value of the strongest features, one from each of the strongest quantities."""
    portrait, effects, found = differences.portrait, differences.effects, differences.comparison
    first_of_kind = {split(each.feature)[0]: each for each in reversed(found.strongest)}.values()
    chosen = sorted(found.strongest, key=lambda each: each not in first_of_kind)[:_PANELS]
    if not chosen:
        return None
    classes = [wrapped(name, 11) for name in found.classes]
    figure, panels = _panels(len(chosen), 2.3 + extra_height_in(*classes))
    labels = portrait.labels[effects.used]
    x = labels + np.random.default_rng(0).uniform(-0.2, 0.2, len(labels)) * (0.3 if effects.paired else 1)
    for axes, each in zip(panels, sorted(chosen, key=lambda each: each.p), strict=True):
        column = portrait.names.index(each.feature)
        values = portrait.means[effects.used, column]
        if effects.paired:
            axes.plot(
                x.reshape(2, -1), values.reshape(2, -1), color=MUTED, linewidth=0.5, alpha=0.5, zorder=0
            )
        axes.scatter(x, values, s=10, c=_COLOURS[labels], alpha=0.75, linewidths=0)
        axes.hlines(effects.means[:, column], [-0.3, 0.7], [0.3, 1.3], color=INK, linewidth=1.3)
        axes.set_xticks([0, 1], classes)
        axes.set(xlim=(-0.5, 1.5), ylabel=each.unit)
        _title(axes, each, "g")
    return inline(figure)


def _most_different(effects: dict[str, Floats]) -> tuple[list[str], float]:
    """Return the quantities with the largest mean squared effect, and a limit for their colour scale."""
    known = {name: each[np.isfinite(each)] for name, each in effects.items() if np.isfinite(each).any()}
    chosen = sorted(known, key=lambda name: -np.mean(known[name] ** 2))[:_PANELS]
    return chosen, max([1.0, *(float(np.abs(known[name]).max()) for name in chosen)])


def _effect_bar(figure: Figure, panels: list[Axes], differences: Differences) -> None:
    label = wrapped(f"g: red is higher in {differences.comparison.classes[1]}", 24)
    figure.colorbar(panels[0].images[0], ax=panels, label=label, shrink=0.7, pad=0.02, aspect=25)


@styled()
def head_maps(differences: Differences) -> str | None:
    """Draw the effect at each channel, for the quantities of one channel that differ most."""
    portrait, found = differences.portrait, differences.effects
    positions = flat_positions(portrait.spec.channels)
    sites = {name: place for place, name in enumerate(positions)}
    sites |= {f"{name}~{name}": place for name, place in sites.items()}
    tables: dict[str, Floats] = {}
    for name, effect, q in zip(portrait.names, found.effect, found.q, strict=True):
        quantity, site = split(name)
        if site in sites:
            tables.setdefault(quantity, np.full((2, len(positions)), np.nan))[:, sites[site]] = effect, q
    chosen, limit = _most_different(
        {k: each[0] for k, each in tables.items() if np.isfinite(each[0]).sum() >= 3}
    )
    if not chosen:
        return None
    figure, panels = _panels(len(chosen), 2.15)
    for axes, quantity in zip(panels, chosen, strict=True):
        effect, q = tables[quantity]
        draw_topography(axes, list(positions), effect, limits=(-limit, limit))
        marked = np.array(list(positions.values()))[q < LEVEL]
        axes.plot(*marked.T, "o", color="white", markeredgecolor=INK, markersize=4.5, zorder=5)
        axes.set_title(wrapped(describe_quantity(quantity), 26), fontsize=8.5)
    _effect_bar(figure, panels, differences)
    return inline(figure)


@styled()
def effect_matrices(differences: Differences) -> str | None:
    """Draw the effect on each pair of channels, for the quantities of pairs that differ most."""
    portrait, found = differences.portrait, differences.effects
    channels = portrait.spec.channels
    effects, qs = (matrices(portrait.names, each, channels) for each in (found.effect, found.q))
    chosen, limit = _most_different(effects)
    if not chosen:
        return None
    figure, panels = _panels(len(chosen), 2.15)
    for axes, quantity in zip(panels, chosen, strict=True):
        draw_matrix(axes, channels, effects[quantity], "RdBu_r", (-limit, limit))
        targets, sources = np.nonzero(qs[quantity] < LEVEL)
        axes.scatter(sources, targets, s=min(3, 600 / len(channels) ** 2), color=INK, linewidths=0)
        axes.set_title(wrapped(describe_quantity(quantity), 26), fontsize=8.5)
    _effect_bar(figure, panels, differences)
    return inline(figure)


@styled()
def scatters(differences: Differences, column: ColumnCorrelation) -> str | None:
    if not (chosen := column.strongest[:_ACROSS]):
        return None
    own = differences.correlated[column.column]
    label = wrapped(column.title, 22)
    figure, panels = _panels(len(chosen), 2.4 + extra_height_in(label))
    for axes, each in zip(panels, chosen, strict=True):
        values = own.values[:, differences.portrait.names.index(each.feature)]
        axes.scatter(
            own.scores, values, s=12, c=INK if own.labels is None else _COLOURS[own.labels], linewidths=0
        )
        axes.set(xlabel=label, ylabel=each.unit)
        _title(axes, each, "rho")
    return inline(figure)
