"""Put four maps in the customary order A to D, from where the electrodes are."""

from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from processor.features.microstates.maps import Maps, unit_maps
from streamer.montage.positions import position
from streamer.source import Place

# The direction in which each map rises, as (right, front, up).
_AXES = np.array(
    [
        [1.0, 1.0, 0.0],  # A: left-posterior to right-frontal
        [-1.0, 1.0, 0.0],  # B: right-posterior to left-frontal
        [0.0, 1.0, 0.0],  # C: occipital to frontal
        [0.0, 1.0, 1.0],  # D: a fronto-central peak
    ]
)


def known_positions(
    ch_names: Sequence[str], positions: Mapping[str, Place] | None = None
) -> dict[int, Place]:
    """Return the places of the channels that have one, by index, or none if too few to name maps by."""
    places = ((positions or {}).get(name) or position(name) for name in ch_names)
    known = {index: place for index, place in enumerate(places) if place is not None}
    return known if len(known) >= len(_AXES) else {}


def name_maps(maps: Maps, ch_names: Sequence[str], positions: Mapping[str, Place] | None = None) -> Maps:
    """Return four maps ordered as A, B, C and D, each signed so that its frontal end is positive.

    Channels with no known position take no part. With fewer than four that have one, geometry says too little
    and the order is left as it is.

    Args:
        maps: (4, channels), as :func:`fit_maps` gives them.
        ch_names: Each column's 10-20 or 10-10 site, or a key of ``positions``.
        positions: Places on the unit sphere (x right, y nose, z up), for channels that are not sites.

    Returns:
        (4, channels).

    >>> sites = ["F3", "F4", "Cz", "P3", "P4"]
    >>> maps = np.array([[1.0, 1, 0, -1, -1], [0, 0, 2, -1, -1], [0, 1, 0, -1, 0], [1, 0, 0, 0, -1]])
    >>> name_maps(maps, sites)[0]
    array([ 0.,  1.,  0., -1.,  0.])
    """
    if not (known := known_positions(ch_names, positions)):
        return maps
    similarity = unit_maps(_AXES @ np.array(list(known.values())).T) @ unit_maps(maps[:, list(known)]).T
    states, orders = np.arange(len(_AXES)), np.array(list(permutations(range(len(maps)), len(_AXES))))
    order = orders[np.abs(similarity)[states, orders].sum(axis=1).argmax()]
    return np.asarray(maps[order] * np.where(similarity[states, order] < 0, -1.0, 1.0)[:, None])
