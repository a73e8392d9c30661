"""The HTML page of ``bench latency``."""

import numpy as np
from matplotlib.figure import Figure

from dashboard.reports import page
from dashboard.reports.figures import MUTED, WIDTH_IN, inline, styled
from dashboard.reports.latency_result import STAGES, Latency
from streamer.source import Floats

AXES = {"channels": "channels", "sfreq": "rate (Hz)", "window_s": "window (s)"}


def latency_report(result: Latency, stages_ms: Floats) -> str:
    """Return the page. ``stages_ms`` is (windows, stages)."""
    sweep = _sweep(result) if result.sweep else None
    return page.render("latency.html", result=result, windows=_windows(stages_ms), sweep=sweep, axes=AXES)


@styled()
def _windows(stages_ms: Floats) -> str:
    figure = Figure(figsize=(WIDTH_IN, 3.2))
    course, histogram = figure.subplots(1, 2, sharey=True, width_ratios=(4, 1))
    known_ms = np.nan_to_num(stages_ms).clip(0)
    course.stackplot(np.arange(len(known_ms)), known_ms.T, labels=list(STAGES.values()), step="mid")
    course.set(xlabel="window", ylabel="latency (ms)")
    course.margins(x=0)
    histogram.hist(known_ms.sum(axis=1), bins=25, orientation="horizontal", color=MUTED)
    histogram.set(xlabel="windows")
    figure.legend(loc="outside upper left", ncols=3)
    return inline(figure)


@styled()
def _sweep(result: Latency) -> str:
    figure = Figure(figsize=(WIDTH_IN, 2.8))
    panels = figure.subplots(1, len(result.sweep), sharey=True, squeeze=False)[0]
    for panel, (field, runs) in zip(panels, result.sweep.items(), strict=True):
        values = [getattr(run.load, field) for run in runs]
        panel.loglog(values, [run.total.p50_ms for run in runs], "o-", label="p50")
        panel.loglog(values, [run.total.max_ms for run in runs], "s:", label="max")
        panel.axhline(1000 * result.load.hop_s, color=MUTED, linewidth=0.8, label="one hop")
        panel.set_xticks(values, [f"{value:g}" for value in values])
        panel.yaxis.set_major_formatter("{x:g}")
        panel.minorticks_off()
        panel.grid(axis="y")
        panel.set(xlabel=AXES[field])
    panels[0].set(ylabel="total latency (ms)")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=3)
    return inline(figure)
