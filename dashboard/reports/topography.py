"""Draws values and links on a head."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch
from numpy.typing import ArrayLike
from scipy.interpolate import RBFInterpolator

from dashboard.reports.figures import INK, MUTED, NEGATIVE
from dashboard.state.head_projection import flat_positions
from streamer.source import Channel, Floats

Positions: TypeAlias = dict[str, tuple[float, float]]
Link: TypeAlias = tuple[str, str, float]
"""A source, a target and a strength from 0 to 1."""

NOSE = (-0.12, 0.995), (0.0, 1.12), (0.12, 0.995)

_GRID = 96


def _draw_head(axes: Axes, ch_names: Sequence[str], stated: Sequence[Channel] = ()) -> Positions:
    """Draw the outline and the electrodes, nose up, and return where the electrodes are.

    ``stated`` are channels that may give their own positions.
    """
    positions = flat_positions(ch_names, stated)
    axes.add_patch(Circle((0, 0), 1, fill=False, edgecolor=MUTED, linewidth=0.9, zorder=3))
    axes.plot(*np.transpose(NOSE), color=MUTED, linewidth=0.9)
    axes.plot(*np.reshape(list(positions.values()), (-1, 2)).T, "o", color=INK, markersize=1.8, zorder=4)
    axes.set(xlim=(-1.08, 1.08), ylim=(-1.08, 1.16), aspect="equal", xticks=[], yticks=[])
    axes.set_axis_off()
    return positions


def surface(positions: Positions, ch_names: Sequence[str], values: ArrayLike) -> Floats | None:
    """Return the values spread over the head's square, back row first. None if under three are known."""
    known = {
        positions[name]: value
        for name, value in zip(ch_names, np.asarray(values, float), strict=True)
        if name in positions and np.isfinite(value)
    }
    if len(known) < 3:
        return None
    heights = np.array(list(known.values()))
    line = np.linspace(-1, 1, _GRID)
    grid = np.stack(np.meshgrid(line, line), axis=-1).reshape(-1, 2)
    spread = RBFInterpolator(list(known), heights, kernel="multiquadric", epsilon=4.0)(grid)
    return np.asarray(spread.reshape(_GRID, _GRID).clip(heights.min(), heights.max()))


def draw_topography(
    axes: Axes,
    ch_names: Sequence[str],
    values: ArrayLike,
    *,
    cmap: str = "RdBu_r",
    limits: tuple[float, float] | None = None,
    stated: Sequence[Channel] = (),
) -> None:
    """Draw one value per channel as a map.

    ``limits`` are symmetric about zero by default. Channels with no known site or no finite value are
    left out, and with fewer than three left there is only the outline.
    """
    positions = _draw_head(axes, ch_names, stated)
    if (heights := surface(positions, ch_names, values)) is None:
        return
    placed = np.asarray(values, float)[[name in positions for name in ch_names]]
    largest = float(np.abs(placed[np.isfinite(placed)]).max()) or 1.0
    low, high = limits or (-largest, largest)
    image = axes.imshow(
        heights, cmap, vmin=low, vmax=high, origin="lower", extent=(-1, 1, -1, 1), interpolation="bilinear"
    )
    image.set_clip_path(Circle((0, 0), 1, transform=axes.transData))


def arrow_style(strength: float) -> tuple[float, float]:
    """Return a link's width in points and its opacity."""
    return 0.5 + 1.2 * strength, 0.35 + 0.65 * strength


def draw_links(axes: Axes, ch_names: Sequence[str], links: Iterable[Link]) -> None:
    """Draw links as arrows on a labelled head."""
    positions = _draw_head(axes, ch_names)
    for name, (x, y) in positions.items():
        axes.text(x, y - 0.05, name, ha="center", va="top", size=6.5, color=MUTED, in_layout=False)
    for source, target, strength in links:
        if source in positions and target in positions:
            width, opacity = arrow_style(strength)
            arrow = FancyArrowPatch(
                positions[source],
                positions[target],
                arrowstyle="-|>",
                connectionstyle="arc3,rad=0.18",
                mutation_scale=7,
                shrinkA=0,
                color=NEGATIVE,
                linewidth=width,
                alpha=opacity,
            )
            axes.add_artist(arrow)
