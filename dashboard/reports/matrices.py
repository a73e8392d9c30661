"""Features of pairs of channels, gathered and drawn as matrices."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from processor.features.names import split
from streamer.source import Floats

_MOST_TICKS = 20


def matrices(
    names: Sequence[str], values: Floats, channels: Sequence[str], *, directed: bool = False
) -> dict[str, Floats]:
    """Return a (target, source) matrix for each quantity of pairs, or only for the ``directed`` ones.

    >>> matrices(["ste/theta/A>B"], np.array([2.0]), ["A", "B"])["ste/theta"]
    array([[nan, nan],
           [ 2., nan]])
    """
    places = {name: place for place, name in enumerate(channels)}
    found: dict[str, Floats] = {}
    for name, value in zip(map(split, names), values, strict=True):
        rows = [places[end] for end in name.channels if end in places]
        if len(rows) == 2 and (name.directed or not directed):
            matrix = found.setdefault(name.quantity, np.full((len(channels), len(channels)), np.nan))
            matrix[rows[1], rows[0]] = value
            if not name.directed:
                matrix[rows[0], rows[1]] = value
    return found


def matrix_rows(channels: Sequence[str], columns: Mapping[str, Floats]) -> list[dict[str, str | float]]:
    """Return a row for each pair of channels with a value in the first (target, source) matrix."""
    return [
        {"source": channels[source], "target": channels[target]}
        | {name: float(each[target, source]) for name, each in columns.items()}
        for target, source in np.argwhere(np.isfinite(next(iter(columns.values()))))
    ]


def draw_matrix(
    axes: Axes, channels: Sequence[str], values: Floats, cmap: str, limits: tuple[float, float]
) -> AxesImage:
    image = axes.imshow(values, cmap=cmap, vmin=limits[0], vmax=limits[1])
    step = -(-len(channels) // _MOST_TICKS)
    axes.set_xticks(range(0, len(channels), step), channels[::step], rotation=90)
    axes.set_yticks(range(0, len(channels), step), channels[::step])
    axes.tick_params(length=0, labelsize=5.5)
    return image
