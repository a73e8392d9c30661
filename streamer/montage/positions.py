"""Where the electrodes of the 10-20, 10-10 and 10-5 systems lie on a spherical head."""

import re
from functools import cache

import numpy as np

from streamer.montage.spelling import NEWER
from streamer.source import Floats

# From nasion to inion, in steps of 5% of that arc. Beside the ears, C in a row's name becomes T.
_ROWS = "N NFp Fp AFp AF AFF F FFC FC FCC C CCP CP CPP P PPO PO POO O OI I".split()  # noqa: SIM905
_SAME_PLACE = {
    **NEWER,
    **{"T1": "FT9", "T2": "FT10"},
    **{"A1": "T9", "A2": "T10", "M1": "TP9", "M2": "TP10", "O9": "I1", "O10": "I2"},
}


def _site_names() -> tuple[str, ...]:
    names = list(_SAME_PLACE)
    for index, row in enumerate(_ROWS):
        names.append(f"{row}z")
        for number in range(1, 11 if 3 <= index <= 17 else 3):
            prefix = row.replace("C", "T") if number >= 7 else row
            names += [f"{prefix}{number}", f"{prefix}{number}h"]
    return tuple(names)


SITES = frozenset(_site_names())
"""Every name that has a position."""


@cache
def position(name: str) -> tuple[float, float, float] | None:
    """Return a site's place on the unit sphere (x right, y nose, z up), or None for any other name.

    Cz is the pole. The nasion, the inion and the ears lie on the equator.

    >>> np.round(position("T4"), 3)
    array([0.951, 0.   , 0.309])
    """
    match = re.fullmatch(r"(\D+?)(?:z|(\d+)(h?))", _SAME_PLACE.get(name, name))
    if name not in SITES or match is None:
        return None
    index = _ROWS.index(match[1].replace("T", "C"))
    number = int(match[2] or 0)
    x, y, z = _place(index, (number + 1) // 2 - (0.5 if match[3] else 0.0))
    return float(-x if number % 2 else x), float(y), float(z)


def _place(row: int, steps: float) -> Floats:
    """Return the point on the right side that lies ``steps`` 10-10 columns from the midline."""
    if row <= 2:
        return _point(90 - 9 * row, 18 * steps)
    if row >= 18:
        return _point(9 * row - 90, 180 - 18 * steps)
    if steps >= 4:
        return _point(18 * steps, 9 * row)
    # A row is the circle through its midline site and its two sites on the Fpz-T4-Oz contour.
    middle, end = _point(90 - 9 * row, 0), _point(72, 9 * row)
    normal = np.cross(end - middle, [1.0, 0.0, 0.0])
    centre = normal * (normal @ middle) / (normal @ normal)
    radius = middle - centre
    angle = steps / 4 * np.arccos(radius @ (end - centre) / (radius @ radius))
    return np.asarray(centre + radius * np.cos(angle) + [np.linalg.norm(radius) * np.sin(angle), 0, 0])


def _point(from_vertex_deg: float, from_nose_deg: float) -> Floats:
    polar, azimuth = np.radians([from_vertex_deg, from_nose_deg])
    return np.array([np.sin(polar) * np.sin(azimuth), np.sin(polar) * np.cos(azimuth), np.cos(polar)])


def neighbours(name: str, ch_names: tuple[str, ...], count: int = 3) -> list[int]:
    """Return the indices of the channels nearest to ``name``, or none if a position is unknown."""
    here = position(name)
    if here is None:
        return []
    distances = {
        index: float(np.linalg.norm(np.subtract(site, here)))
        for index, other in enumerate(ch_names)
        if other != name and (site := position(other)) is not None
    }
    return sorted(distances, key=distances.__getitem__)[:count] if len(distances) >= 2 * count else []
