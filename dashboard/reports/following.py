"""A model of conditions in a session's report: what it named, in a lane under the true blocks."""

from matplotlib.axes import Axes

from dashboard.reports.figures import MUTED, NEGATIVE, POSITIVE
from dashboard.reports.session_summary import SessionSummary, SubjectSummary
from dashboard.state.timeline import PackedWindows

_BLOCKS, _MODEL, _HEIGHT = 1.33, 1.13, 0.16


def draw_lanes(axes: Axes, summary: SessionSummary, subject: SubjectSummary, windows: PackedWindows) -> None:
    """Draw both lanes above the probabilities. The model's has a hop for each window."""
    assert summary.opening.model is not None
    classes, hop_s = summary.opening.model.classes, summary.opening.source.spec.hop_s
    named = [(name, t_end - hop_s, t_end) for name, t_end in zip(windows.now, windows.t_end, strict=True)]
    for title, bottom, spans in ("True block", _BLOCKS, subject.blocks), ("Model", _MODEL, named):
        for name, colour in zip(classes, (NEGATIVE, POSITIVE), strict=True):
            bars = [(from_s, to_s - from_s) for own, from_s, to_s in spans if own == name]
            axes.broken_barh(bars, (bottom, _HEIGHT), color=colour, linewidth=0.3)
        place, middle = axes.get_yaxis_transform(), (0, bottom + _HEIGHT / 2)
        axes.annotate(title, middle, (-20, 0), place, "offset points", ha="right", va="center", color=MUTED)
