"""Electrodes' places in a stream's description: XDF's ``location``, mne-lsl's ``loc`` and our own."""

import math
from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from streamer.montage.nets import on_sphere
from streamer.montage.positions import position
from streamer.source import Channel, Floats, Place

_HEAD_RADIUS_MM = 95.0
_XDF = tuple(f"location/{axis}" for axis in "XYZ")
_MNE = tuple(f"loc/R0{axis}" for axis in "xyz")
# Named sites that typically lie further than this from their places show that the axes are other ones.
_ASTRAY_DEG = 35.0


def location_fields(channel: Channel) -> dict[str, str]:
    """Return the text at each path under a ``<channel>``. XDF has millimetres, and mne-lsl metres.

    >>> location_fields(Channel("Cz", "Cz"))["location/Z"]
    '95.0'
    """
    place = channel.position or position(channel.name)
    if place is None:
        return {}
    place_mm = [round(_HEAD_RADIUS_MM * value, 3) + 0.0 for value in place]
    fields = {path: str(value) for path, value in zip(_XDF, place_mm, strict=True)}
    fields |= {path: f"{value / 1000:.6f}" for path, value in zip(_MNE, place_mm, strict=True)}
    return fields | ({"unit_sphere": " ".join(map(str, place))} if channel.position else {})


def stated_places(labels: Sequence[str], channels: Sequence[Element]) -> dict[str, Place]:
    """Return the channels' places on the unit sphere, by label. Their unit of length does not matter."""
    listed = dict(zip(labels, channels, strict=True))
    found = _on_unit_sphere(_points(listed, _XDF) or _points(listed, _MNE))
    for label, channel in listed.items():
        own = _point((channel.findtext("unit_sphere") or "").split())
        if own is not None and abs(math.hypot(*own) - 1) < 0.01:
            found[label] = _place(own)
    return found


def _points(channels: Mapping[str, Element], paths: Sequence[str]) -> dict[str, Floats]:
    points = {
        label: _point([each.findtext(path) or "" for path in paths]) for label, each in channels.items()
    }
    return {label: point for label, point in points.items() if label and point is not None}


def _point(texts: Sequence[str]) -> Floats | None:
    try:
        point = np.array([float(text.replace(",", ".")) for text in texts])
    except ValueError:
        return None
    return point if len(point) == 3 and 1e-6 < math.hypot(*point) < 1e6 else None


def _on_unit_sphere(points: Mapping[str, Floats]) -> dict[str, Place]:
    # A connector may give every electrode the same placeholder.
    if len({tuple(point) for point in points.values()}) <= len(points) / 2:
        return {}
    radii = [math.hypot(*point) for point in points.values()]
    fitted = on_sphere(points) if max(radii) > 1.01 * min(radii) else {}
    places = fitted or {label: _place((p / math.hypot(*p)).round(4)) for label, p in points.items()}
    cosines = [np.dot(place, site) for label, place in places.items() if (site := position(label))]
    return {} if cosines and np.median(cosines) < math.cos(math.radians(_ASTRAY_DEG)) else places


def _place(point: Floats) -> Place:
    x, y, z = point.tolist()
    return x, y, z
