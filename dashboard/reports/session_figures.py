"""The figures of a session's report. Each function returns the ``src`` of an image."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MultipleLocator, PercentFormatter

from classifier.messages import Decision, Influence
from dashboard.reports.figures import (
    INK,
    MUTED,
    NEGATIVE,
    POSITIVE,
    RULE,
    WIDTH_IN,
    extra_height_in,
    inline,
    styled,
    wrapped,
)
from dashboard.reports.following import draw_lanes
from dashboard.reports.heads import Head, heads
from dashboard.reports.session_summary import SessionSummary, SubjectSummary
from dashboard.reports.topography import Positions
from dashboard.state.head_projection import flat_positions
from dashboard.state.timeline import PackedWindows
from dashboard.state.views import Matrix, MicrostateView, SpectrumView
from dashboard.state.wording import SHORT_FAMILIES, clock
from processor.features import wording
from processor.features.microstates.options import STATES
from streamer.montage.spelling import own_names, rename_sites
from streamer.source import Channel, Floats

_NOT_COUNTED = "#aab3bd"
_UNUSABLE = "#e69f00"
_EVENT_MARKS = {
    "marker": ("v", INK),
    "note": ("s", INK),
    "drift": ("D", "#cc79a7"),
    "pause": ("$||$", MUTED),
    "resume": (">", MUTED),
}
_TICKS_S = (5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600)
_LABELLED_CHANNELS = 21
_LISTED = 10


@styled()
def timeline(
    summary: SessionSummary, subject: SubjectSummary, windows: PackedWindows, decision: Decision
) -> str:
    """Draw the probabilities. Withheld ones are left out, unless the whole figure is withheld."""
    assert summary.opening.model is not None
    negative, positive = (wrapped(name, 20) for name in summary.opening.model.classes)
    hop_s = summary.opening.source.spec.hop_s
    t, p, weight = (np.array(column) for column in (windows.t_end, windows.p, windows.weight))
    shown = ~np.array(windows.p_withheld) | (not decision.shows_p)
    figure = Figure(figsize=(WIDTH_IN, 2.9 + extra_height_in(negative, positive) / 2))
    axes = figure.subplots()
    # No line crosses a gap.
    breaks = np.flatnonzero(np.abs(np.diff(t) - hop_s) > 0.5 * hop_s) + 1
    t_line, mean, low, high = (
        np.insert(np.where(shown, column, np.nan), breaks, np.nan)
        for column in (windows.t_end, windows.accumulated_p, windows.low, windows.high)
    )
    if follows := summary.opening.model.follows:
        draw_lanes(axes, summary, subject, windows)
    else:
        axes.fill_between(t_line, low, high, color=INK, alpha=0.1, linewidth=0, label="Interval")
    size = 3 if len(t) < 600 else 1.2
    colours = np.where(weight == 0, _NOT_COUNTED, np.where(p > 0.5, POSITIVE, NEGATIVE))
    for colour in (_NOT_COUNTED, NEGATIVE, POSITIVE):
        chosen = (colours == colour) & shown
        axes.plot(t[chosen], p[chosen], "o", color=colour, markersize=size, markeredgewidth=0, alpha=0.8)
    axes.scatter([], [], s=9, c=MUTED, linewidths=0, label="Window")
    axes.plot(t_line, mean, color=INK, label=None if follows else "Accumulated")
    for threshold, colour in zip(decision.thresholds or (), (NEGATIVE, POSITIVE), strict=False):
        axes.axhline(threshold, color=colour, linewidth=0.7, linestyle=(0, (4, 3)))
    if np.isnan(p).any():
        spans = [(end - hop_s, hop_s) for end in t[np.isnan(p)]]
        axes.broken_barh(spans, (-0.09, 0.05), color=_UNUSABLE, linewidth=0.3, label="Unusable")
    axes.set(ylim=(-0.1, 1.65 if follows else 1.15), yticks=[0, 0.5, 1])
    axes.set_yticklabels(["0", "0.5", "1"])
    for name, p_end in (negative, 0), (positive, 1):
        place = axes.get_yaxis_transform()
        axes.annotate(
            name, (0, p_end), (-20, 0), place, "offset points", ha="right", va="center", color=MUTED
        )
    _time_axis(axes, summary, subject, t, 1.59 if follows else 1.09)
    figure.legend(loc="outside lower center", ncols=10, handlelength=1.2, columnspacing=1.2)
    return inline(figure)


@styled()
def trends(summary: SessionSummary, subject: SubjectSummary, windows: PackedWindows) -> str:
    """Draw the useful features, above a strip with the unusable windows, the gaps and the events."""
    source, t = summary.opening.source, np.array(windows.t_end)
    figure = Figure(figsize=(WIDTH_IN, 1.1 + 0.85 * len(summary.trends)))
    heights = [2] * len(summary.trends) + [1]
    *lanes, strip = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights).flat
    for axes, trend in zip(lanes, summary.trends, strict=True):
        times = np.array(trend.t_end)
        inside = np.any([(from_s < times) & (times <= to_s) for from_s, to_s in subject.spans], axis=0)
        axes.plot(times[inside], np.array(trend.values)[inside], ".", color=NEGATIVE, markersize=2.5)
        axes.set_title(trend.about.label + (f" ({trend.about.unit})" if trend.about.unit else ""), loc="left")
        axes.locator_params(axis="y", nbins=3)
    unusable = np.array([reason is not None for reason in windows.reason])
    for chosen, colour, label in (~unusable, _NOT_COUNTED, "Usable"), (unusable, _UNUSABLE, "Unusable"):
        if spans := [(end - source.spec.hop_s, source.spec.hop_s) for end in t[chosen]]:
            strip.broken_barh(spans, (0, 0.4), color=colour, linewidth=0.3, label=label)
    strip.set(ylim=(0, 1), yticks=[])
    strip.spines["left"].set_visible(False)
    _time_axis(strip, summary, subject, t, 0.72)
    figure.legend(loc="outside lower center", ncols=10, handlelength=1.2, columnspacing=1.2)
    return inline(figure)


def _time_axis(
    axes: Axes, summary: SessionSummary, subject: SubjectSummary, t_end: Floats, height: float
) -> None:
    """Span the subject's time, with its gaps, and with its events at this height."""
    from_s, to_s = subject.spans[0][0], max(subject.spans[-1][1], t_end.max())
    events = [event for event in summary.events if from_s <= event.t <= to_s]
    for number, gap in enumerate(event for event in events if event.kind == "gap"):
        label = None if number else "Gap"
        axes.axvspan(gap.t, gap.t + gap.duration_s, color=RULE, label=label, zorder=0)
    for kind, (shape, colour) in _EVENT_MARKS.items():
        if times := [event.t for event in events if event.kind == kind]:
            axes.scatter(times, [height] * len(times), s=20, marker=shape, c=colour, label=kind.capitalize())
    axes.set(xlim=(from_s, to_s + 2 * summary.opening.source.spec.hop_s))
    span_s = to_s - from_s
    axes.xaxis.set_major_locator(
        MultipleLocator(next((step for step in _TICKS_S if 9 * step > span_s), span_s / 8))
    )
    axes.xaxis.set_major_formatter(FuncFormatter(lambda seconds, _: clock(seconds)))


@styled()
def evidence(
    votes: Mapping[str, float],
    influences: Sequence[Influence],
    classes: tuple[str, str],
    stated: Sequence[Channel],
) -> str:
    """Draw each family's vote beside the features that weighed most."""
    label = wrapped(f"Probability of {classes[1]}", 32)
    figure = Figure(
        figsize=(WIDTH_IN, 0.9 + 0.22 * max(len(votes), len(influences)) + extra_height_in(label))
    )
    left, right = figure.subplots(1, 2)
    _bars(
        left,
        [SHORT_FAMILIES.get(family, family.capitalize()) for family in votes],
        np.array(list(votes.values())),
        0.5,
    )
    left.set(xlim=(0, 1), title="Each family's vote", xlabel=label)
    effects = np.array([influence.effect for influence in influences])
    names = [wording.describe(rename_sites(influence.feature, own_names(stated))) for influence in influences]
    _bars(right, names, effects, 0)
    reach = 1.1 * (np.abs(effects).max(initial=0) or 1)
    right.set(xlim=(-reach, reach), title="Features that weighed most", xlabel="Effect on the log-odds")
    right.locator_params(axis="x", nbins=4)
    right.set_visible(bool(influences))
    return inline(figure)


def _bars(axes: Axes, names: Sequence[str], values: np.ndarray, middle: float) -> None:
    colours = [POSITIVE if value > middle else NEGATIVE for value in values]
    axes.barh(range(len(names)), values - middle, left=middle, height=0.55, color=colours)
    axes.set_yticks(range(len(names)), [wrapped(name, 48) for name in names])
    axes.axvline(middle, color=MUTED, linewidth=0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)
    axes.invert_yaxis()


@styled()
def spectrum(view: SpectrumView) -> str:
    figure = Figure(figsize=(WIDTH_IN, 2.1))
    axes = figure.subplots()
    db = np.array(view.db)
    axes.plot(view.hz, db.T, color=MUTED, linewidth=0.5, alpha=0.4)
    if len(whole := db[np.isfinite(db).all(axis=1)]):
        axes.plot(view.hz, np.median(whole, axis=0), color=INK)
    axes.set(xlabel="Hz", ylabel="dB re 1 \N{MICRO SIGN}V\N{SUPERSCRIPT TWO}/Hz", xmargin=0)
    axes.set_ylim(bottom=max(axes.get_ylim()[0], axes.get_ylim()[1] - 70))
    return inline(figure)


def bands(view: SpectrumView, stated: Sequence[Channel]) -> str:
    shares = {f"{b.name} {b.low_hz:g}\N{EN DASH}{b.high_hz:g} Hz": b.share for b in view.bands}
    return _maps(shares, view.channels, stated, "Blues", shares=True)


def microstates(view: MicrostateView, stated: Sequence[Channel]) -> str:
    maps = {
        f"{state}, {coverage:.0%} of the time" if np.isfinite(coverage) else state: values
        for state, values, coverage in zip(STATES, view.maps, view.coverage, strict=True)
    }
    return _maps(maps, view.channels, stated, "PRGn", shares=False)


def connectivity(matrices: Sequence[Matrix], stated: Sequence[Channel]) -> str:
    """Draw a row for each measure, and a column for each band."""
    placed = _placed(matrices[0].channels, stated)
    found = {(matrix.measure, matrix.band): _flows(matrix, placed, stated) for matrix in matrices}
    measures, columns = (dict.fromkeys(names) for names in zip(*found, strict=True))
    return heads([[found.get((measure, band)) for band in columns] for measure in measures], stated)


def _flows(matrix: Matrix, placed: Positions, stated: Sequence[Channel]) -> Head:
    title, strongest = f"{matrix.measure}, {matrix.band}", matrix.strongest
    if not placed:
        lines = [f"{source} \N{RIGHTWARDS ARROW} {target}" for source, target, _ in strongest[:_LISTED]]
        return Head(title=title, lines=lines)
    links = [
        (source, target, 1 - rank / len(strongest)) for rank, (source, target, _) in enumerate(strongest)
    ]
    if len(matrix.channels) > _LABELLED_CHANNELS:
        placed = flat_positions(sorted({name for link in links for name in link[:2]}), stated)
    return Head(title=title, positions=placed, links=links)


@styled()
def _maps(
    maps: Mapping[str, Sequence[float]],
    ch_names: Sequence[str],
    stated: Sequence[Channel],
    cmap: str,
    *,
    shares: bool,
) -> str:
    """Draw each title's values on a head, or as bars if too few channels have a site."""
    if placed := _placed(ch_names, stated):
        rows = [ch_names.index(name) for name in placed]
        row = [
            Head(title=title, positions=placed, values=[own[at] for at in rows])
            for title, own in maps.items()
        ]
        return heads([row], stated, cmap=cmap, shares=shares)
    figure = Figure(figsize=(WIDTH_IN, 2.0))
    names, every = [rename_sites(name, own_names(stated)) for name in ch_names], -(-len(ch_names) // _LISTED)
    for axes, (title, values) in zip(
        figure.subplots(1, len(maps), squeeze=False)[0], maps.items(), strict=True
    ):
        axes.set_title(title)
        axes.barh(range(len(names)), values, color=NEGATIVE)
        axes.set_yticks(range(0, len(names), every), names[::every], size=6.5)
        axes.invert_yaxis()
        if shares:
            axes.xaxis.set_major_formatter(PercentFormatter(1, 0))
    return inline(figure)


def _placed(ch_names: Sequence[str], stated: Sequence[Channel]) -> Positions:
    """Return the channels that have a site, or none if they are too few for a head."""
    positions = flat_positions(ch_names, stated)
    return positions if len(positions) >= max(3, len(ch_names) / 4) else {}
