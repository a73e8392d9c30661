"""Rows of small heads, written as SVG.

A session's report has over thirty for each subject. As matplotlib's axes they would take most of its time.
"""

import base64
import io
import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.image import imsave
from msgspec import Struct
from numpy.typing import ArrayLike

from dashboard.reports.figures import INK, MUTED, NEGATIVE, WIDTH_IN, svg_source
from dashboard.reports.page import fill, percent
from dashboard.reports.topography import NOSE, Link, Positions, arrow_style, surface
from streamer.montage.spelling import own_names, rename_sites
from streamer.source import Channel

# All lengths are in points.
_WIDTH = 72 * WIDTH_IN
_RADIUS, _TITLE, _BAR = 51.0, 30.0, 29.0
_BEND, _TIP_GAP, _TIP_LENGTH = 0.18, 2.0, 2.8


class Head(Struct, frozen=True, kw_only=True):
    """A head with a map of ``values`` or with ``links``, or else ``lines`` of text in its place."""

    title: str
    positions: Positions = {}
    values: Sequence[float] | None = None
    """One for each position."""
    links: Sequence[Link] | None = None
    lines: Sequence[str] = ()


def heads(
    rows: Sequence[Sequence[Head | None]],
    stated: Sequence[Channel],
    *,
    cmap: str = "RdBu_r",
    shares: bool = False,
) -> str:
    """Return the ``src`` of an image. Maps are symmetric about zero, or as ``shares`` have a colour bar."""
    own, width = own_names(stated), _WIDTH / max(map(len, rows))
    radius = min(_RADIUS, width / 2.3)
    height = _TITLE + 2.06 * radius + _BAR * shares
    cells = [
        {
            "x": (column + 0.5) * width,
            "y": number * height + _TITLE + radius,
            "title": head.title,
            "lines": [rename_sites(line, own) for line in head.lines],
            "sites": [
                (radius * x, -radius * y, rename_sites(name, own)) for name, (x, y) in head.positions.items()
            ],
            "is_labelled": head.links is not None,
            "arrows": _arrows(head.positions, head.links or (), radius),
            **_map(head, cmap, shares),
        }
        for number, row in enumerate(rows)
        for column, head in enumerate(row)
        if head
    ]
    drawing = fill(
        "heads.svg",
        size=(_WIDTH, height * len(rows)),
        radius=radius,
        nose=[(radius * x, -radius * y) for x, y in NOSE],
        cells=cells,
        stops=[to_hex(colour) for colour in colormaps[cmap](np.linspace(0, 1, 9))] if shares else [],
        ink=INK,
        muted=MUTED,
        link_colour=NEGATIVE,
    )
    return svg_source(drawing.encode(errors="replace"))


def _map(head: Head, cmap: str, shares: bool) -> dict[str, object]:
    """Return a head's map as a PNG, with the labels of its colour bar."""
    values: ArrayLike = head.values or ()
    if not head.values or (heights := surface(head.positions, list(head.positions), values)) is None:
        return {"map": None, "ends": None}
    known = np.ma.masked_invalid(values)
    largest = float(np.abs(known).max()) or 1.0
    low, high = (float(known.min()), float(known.max()) + 1e-6) if shares else (-largest, largest)
    imsave(image := io.BytesIO(), heights, low, high, cmap, "png", "lower", metadata={"Software": ""})
    ends = (percent(low, 1), percent(high, 1)) if shares else None
    return {"map": base64.b64encode(image.getvalue()).decode(), "ends": ends}


def _arrows(
    positions: Positions, links: Sequence[Link], radius: float
) -> list[tuple[str, str, float, float]]:
    """Return the shaft and the tip of each link as paths, with their width and opacity."""
    arrows = []
    for source, target, strength in links:
        if source in positions and target in positions and positions[source] != positions[target]:
            start, end = (radius * complex(*positions[name]).conjugate() for name in (source, target))
            width, opacity = arrow_style(strength)
            bend = (start + end) / 2 + 1j * _BEND * (end - start)
            heading = (end - bend) / abs(end - bend)
            # The stroke lengthens the tip.
            tip = end - heading * (_TIP_GAP + width * math.sqrt(5) / 2)
            base, side = tip - heading * _TIP_LENGTH, 0.5j * heading * _TIP_LENGTH
            shaft, corners = (
                f"M{_points(start)}Q{_points(bend, base)}",
                _points(base + side, tip, base - side),
            )
            arrows.append((shaft, f"M{corners}Z", width, opacity))
    return arrows


def _points(*points: complex) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points)
