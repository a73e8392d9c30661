"""Electrode positions on a head seen from above."""

import math
from collections.abc import Iterable

from streamer.montage.positions import position
from streamer.source import Channel

_RIM_RADIANS = 0.5 * math.pi


def flat_positions(
    ch_names: Iterable[str], channels: Iterable[Channel] = ()
) -> dict[str, tuple[float, float]]:
    """Return (x right, y nose) within the unit circle, for the channels whose site is known.

    The projection keeps distances from the vertex. The circle lies a little below the ring of
    Fp1, T3 and O1, and shrinks the montage if that reaches lower still. A place that one of ``channels``
    states goes before that of its name.

    >>> list(flat_positions(["Cz", "A17"]))
    ['Cz']
    """
    polar, stated = {}, {channel.name: channel.position for channel in channels}
    for name in ch_names:
        if (site := stated.get(name) or position(name)) is not None:
            x, y, z = site
            polar[name] = math.atan2(math.hypot(x, y), z), math.atan2(y, x)
    rim = max([_RIM_RADIANS, *(1.05 * angle for angle, _ in polar.values())])
    return {
        name: (round(angle / rim * math.cos(azimuth), 4), round(angle / rim * math.sin(azimuth), 4))
        for name, (angle, azimuth) in polar.items()
    }
