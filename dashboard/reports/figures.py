"""One look for the figures of every report, and a way to put them inside the page."""

import base64
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

INK = "#1c2530"
MUTED = "#5b6774"
RULE = "#dde2e8"
# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
NEGATIVE = "#0072b2"
POSITIVE = "#d55e00"
PALETTE = (NEGATIVE, POSITIVE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)

WIDTH_IN = 8.6
"""A figure this wide fills the page's column, with its text at the size of the captions."""

_STYLE: dict[Any, Any] = {
    "font.size": 9,
    "text.parse_math": False,
    "text.color": INK,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.linewidth": 0.6,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "grid.color": RULE,
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "figure.constrained_layout.use": True,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the reports' style, and leave the caller's settings alone. Also a decorator."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A name in a script that the bundled font lacks is still right in the page's own text.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def inline(figure: Figure) -> str:
    """Return the figure as the ``src`` of an image."""
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=170, metadata={"Software": None})
    return "data:image/png;base64," + base64.b64encode(png.getvalue()).decode()
