"""The report of ``eegwatch clean``: each recording before and after, and what was taken out of it."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from msgspec.structs import replace

from dashboard.reports.cleaning_result import CleanedRecording
from dashboard.reports.figures import INK, MUTED, POSITIVE, RULE, WIDTH_IN, styled
from dashboard.reports.page import render
from dashboard.reports.topography import draw_topography
from streamer.source import Channel, Floats, Marker

_COMPONENTS_IN_A_ROW = 3


class BeforeAfter(NamedTuple):
    """Curves before and after cleaning, along ``x``."""

    x: Floats
    before: Floats
    after: Floats


def cleaning_report(recordings: Sequence[CleanedRecording], methods: Sequence[str]) -> str:
    """Return the page, which calls each recording by its path below the folder that they share."""
    folders = zip(*(each.source.split("/")[:-1] for each in recordings), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, folders)))
    named = [replace(each, source=each.source.split("/", shared)[-1]) for each in recordings]
    return render("cleaning.html", recordings=named, methods=methods)


@styled()
def before_and_after(
    title: str,
    names: Sequence[str],
    traces: BeforeAfter,
    spectrum: BeforeAfter,
    blink: BeforeAfter | None,
    timeline: tuple[float, Floats, Sequence[Marker]],
) -> Figure:
    """Draw some seconds of the channels, the mean spectrum, the mean blink and where the faults lie.

    ``timeline`` is the recording's length, the times of its blinks and its bad stretches.
    """
    figure = Figure((WIDTH_IN, 4.9))
    axes = figure.subplot_mosaic("ts\ntb\nww", width_ratios=(2.3, 1), height_ratios=(1, 1, 0.14))
    apart = 8 * float(np.median(traces.after.std(axis=1))) or 1.0
    offsets = -apart * np.arange(len(names))
    _plot_both(
        axes["t"], BeforeAfter(traces.x, traces.before.T + offsets, traces.after.T + offsets), linewidth=0.55
    )
    axes["t"].set(xlabel=f"s; rows are {apart:.0f} µV apart", xlim=traces.x[[0, -1]])
    axes["t"].set(ylim=(offsets[-1] - apart, np.clip(traces.before[0].max() / apart, 1, 5) * apart))
    axes["t"].set_yticks(offsets, names, size=7)
    axes["t"].set_title(title, loc="left")
    _plot_both(axes["s"], spectrum, linewidth=1.1)
    axes["s"].set(yscale="log", xlabel="Hz", ylabel="µV²/Hz", title="Mean spectrum")
    axes["s"].legend(["before", "after"])
    if blink is None:
        axes["b"].set_axis_off()
    else:
        _plot_both(axes["b"], blink, linewidth=1.1)
        axes["b"].set(xlabel="s", ylabel="µV", title="Mean blink")
    length_s, blinks_s, stretches = timeline
    axes["w"].broken_barh([(m.onset_s, m.duration_s) for m in stretches], (0, 1), color=POSITIVE)
    axes["w"].vlines(blinks_s, 0, 0.5, color=MUTED, linewidth=0.7)
    axes["w"].set(xlim=(0, length_s), ylim=(0, 1), yticks=[], facecolor=RULE)
    axes["w"].set_xlabel("The whole recording in s, with blinks as ticks and bad stretches in orange")
    axes["w"].spines["left"].set_visible(False)
    return figure


@styled()
def component_figure(
    channels: Sequence[Channel], titles: Sequence[str], patterns: Floats, freqs: Floats, power: Floats
) -> Figure:
    """Draw each removed component's map beside its spectrum."""
    rows = -(-len(titles) // _COMPONENTS_IN_A_ROW)
    figure = Figure((WIDTH_IN, 1.45 * rows))
    grid = figure.add_gridspec(rows, 2 * _COMPONENTS_IN_A_ROW)
    for index, title in enumerate(titles):
        head, curve = (figure.add_subplot(grid[2 * index + part]) for part in (0, 1))
        draw_topography(head, [channel.name for channel in channels], patterns[index], stated=channels)
        head.set_title(title)
        curve.plot(freqs, 10 * np.log10(power[index] / power[index].max()), color=INK, linewidth=1)
        curve.set(xlabel="Hz", ylabel="dB")
    return figure


def _plot_both(axes: Axes, change: BeforeAfter, linewidth: float) -> None:
    axes.plot(change.x, change.before, color=POSITIVE, linewidth=linewidth)
    axes.plot(change.x, change.after, color=INK, linewidth=linewidth)
