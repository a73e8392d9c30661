"""A model of conditions in a session's report: what it named, in a lane under the true blocks."""

from matplotlib.axes import Axes
from msgspec.structs import replace

from classifier.true_blocks import TrueBlocks
from dashboard.reports.figures import MUTED, NEGATIVE, POSITIVE
from dashboard.reports.session_summary import SessionSummary
from dashboard.state.timeline import PackedWindows

_BLOCKS, _MODEL, _HEIGHT = 1.33, 1.13, 0.16


def draw_lanes(axes: Axes, summary: SessionSummary, windows: PackedWindows) -> None:
    """Draw both lanes above the probabilities, a hop for each window."""
    assert summary.opening.model is not None
    classes, hop_s = summary.opening.model.classes, summary.opening.source.spec.hop_s
    # The events are in the order of time, whichever pass of a replay gave them.
    log = (replace(event.annotation, seeks=0) for event in summary.events)
    blocks = TrueBlocks(classes, summary.opening.source.replay, log)
    true = [blocks.condition(0, t_end - hop_s, t_end) for t_end in windows.t_end]
    for title, bottom, names in ("True block", _BLOCKS, true), ("Model", _MODEL, windows.now):
        for name, colour in zip(classes, (NEGATIVE, POSITIVE), strict=True):
            hops = [(t - hop_s, hop_s) for t, own in zip(windows.t_end, names, strict=True) if own == name]
            axes.broken_barh(hops, (bottom, _HEIGHT), color=colour, linewidth=0.3)
        place, middle = axes.get_yaxis_transform(), (0, bottom + _HEIGHT / 2)
        axes.annotate(title, middle, (-20, 0), place, "offset points", ha="right", va="center", color=MUTED)
