"""One look for the figures of every report, and a way to put them inside the page."""

import base64
import io
import re
import textwrap
import unicodedata
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text
from msgspec import Struct

INK = "#1c2530"
MUTED = "#5b6774"
RULE = "#dde2e8"
# From Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
NEGATIVE = "#0072b2"
POSITIVE = "#d55e00"
PALETTE = (NEGATIVE, POSITIVE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", INK)

WIDTH_IN = 8.6
"""A figure this wide fills the page's column, with its text at the size of the captions."""

_DPI = 170
_LINE_IN = 0.15
_OVERHANG = 2
"""The letters by which a word may pass a label's width and stay whole."""
_NOT_IN_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]")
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


class CollectedFigure(Struct, frozen=True):
    """A figure as SVG, and the numbers that it shows."""

    name: str
    svg: bytes
    rows: list[Mapping[str, Any]]


_collected: ContextVar[list[CollectedFigure] | None] = ContextVar("figures", default=None)


@contextmanager
def collect_figures() -> Iterator[list[CollectedFigure]]:
    """Yield a list that collects each named figure that is passed to ``inline``."""
    figures: list[CollectedFigure] = []
    token = _collected.set(figures)
    try:
        yield figures
    finally:
        _collected.reset(token)


def rows_of(shared: Mapping[str, Any], /, **columns: Iterable[Any]) -> list[dict[str, Any]]:
    """Return the rows of a figure's table, each of which begins with ``shared``.

    >>> rows_of({"curve": "a"}, x=[1, 2])
    [{'curve': 'a', 'x': 1}, {'curve': 'a', 'x': 2}]
    """
    return [{**shared, **dict(zip(columns, row, strict=True))} for row in zip(*columns.values(), strict=True)]


@contextmanager
def styled() -> Iterator[None]:
    """Draw in the reports' style, and restore the caller's settings afterwards. Also a decorator."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        # A script that the bundled font lacks is left to the browser: see inline.
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def wrapped(text: str, width: int) -> str:
    """Break a label into lines, so that none of it is cut off.

    >>> wrapped("first episode psychosis", 14)
    'first episode\\npsychosis'

    A word a little over ``width`` stays whole, and a longer one is broken.

    >>> wrapped("schizophrenia", 12), wrapped("FirstEpisodePsychosis", 12)
    ('schizophrenia', 'FirstEpisode\\nPsychosis')
    """
    if any(unicodedata.east_asian_width(character) in ("W", "F") for character in text):
        width = width * 2 // 3
    longest = max(map(len, text.split()), default=0)
    return textwrap.fill(text, width, break_long_words=longest > width + _OVERHANG)


def extra_height_in(*labels: str) -> float:
    """Return the height to add to a figure for the tallest label's lines after its first.

    >>> extra_height_in("control", "first episode\\npsychosis")
    0.15
    """
    return _LINE_IN * max(label.count("\n") for label in labels)


def inline(figure: Figure, name: str = "", rows: Iterable[Mapping[str, Any]] = ()) -> str:
    """Return the figure as the ``src`` of an image. ``collect_figures`` gets its ``name`` and ``rows``.

    A figure with words in a script that the bundled font cannot set becomes an SVG that keeps them as text.
    The browser then sets them, as it does the rest of the page.
    """
    png = _as_png(figure)
    foreign = any(not all(map(_is_in_font, text.get_text())) for text in figure.findobj(Text))
    svg = _as_svg(figure) if foreign else None
    if name and (figures := _collected.get()) is not None:
        figures.append(CollectedFigure(name, svg or _as_svg(figure), list(rows)))
    return svg_source(svg) if svg else "data:image/png;base64," + base64.b64encode(png).decode()


def svg_source(svg: bytes) -> str:
    """Return a drawing as the ``src`` of an image."""
    return "data:image/svg+xml;base64," + base64.b64encode(_NOT_IN_XML.sub(b"", svg)).decode()


def _as_png(figure: Figure) -> bytes:
    """Lay the figure out, once for all formats, and draw it."""
    image, layout = io.BytesIO(), figure.get_layout_engine()
    # With a canvas of the final size, each text is measured once.
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure)
    # Finding a place for a label takes a pass over the ticks, even if it has no words.
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0, 0)
    if layout:
        layout.execute(figure)
    # A figure that has a layout engine is drawn twice when it is saved.
    with matplotlib.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
        figure.set_layout_engine(None)
    figure.savefig(
        image, format="png", dpi=_DPI, metadata={"Software": None}, pil_kwargs={"compress_level": 3}
    )
    return image.getvalue()


def _as_svg(figure: Figure) -> bytes:
    image = io.BytesIO()
    # Wide characters run past the room that the layout measured for them, hence the padding.
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "eegwatch"}):
        figure.savefig(
            image, format="svg", dpi=_DPI, bbox_inches="tight", pad_inches=0.2, metadata={"Date": None}
        )
    return _NOT_IN_XML.sub(b"", image.getvalue())


@cache
def _is_in_font(character: str) -> bool:
    """Whether the bundled font has the character, in a script that needs no joining or reversing."""
    if unicodedata.category(character) == "Cc":
        return True
    font = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    return ord(character) in font.get_charmap() and unicodedata.bidirectional(character) not in ("R", "AL")
