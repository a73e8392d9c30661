from xml.etree.ElementTree import fromstring

import numpy as np
import pytest

from streamer.montage.locations import stated_places
from streamer.montage.positions import position

SITES = [
    "Fp1",
    "Fp2",
    "F7",
    "F3",
    "Fz",
    "F4",
    "F8",
    "T3",
    "C3",
    "Cz",
    "C4",
    "T4",
    "T5",
    "P3",
    "P4",
    "T6",
    "Oz",
]
PLACES = np.array([position(site) for site in SITES])
NUMBERED = [f"E{number}" for number in range(len(SITES))]
XDF = "<channel><location><X>{}</X><Y>{}</Y><Z>{}</Z></location></channel>"
MNE = "<channel><loc><R0x>{}</R0x><R0y>{}</R0y><R0z>{}</R0z></loc></channel>"


def read(labels, points, form=XDF):
    return stated_places(labels, [fromstring(form.format(*point)) for point in points])


@pytest.mark.parametrize(
    ("form", "points"), [(XDF, 88 * PLACES), (XDF, 88 * PLACES[:3]), (MNE, 0.09 * PLACES + [0, 0.02, 0])]
)
def test_places_of_any_size_come_onto_the_unit_sphere(form, points):
    found = read(NUMBERED[: len(points)], points, form)
    np.testing.assert_allclose(list(found.values()), PLACES[: len(points)], atol=1e-3)


def test_placeholders_and_other_axes_give_no_places():
    for point in (0, 0, 0), (1, 1, 1), ("nan", 1, 1), ("", "x", 1):
        assert read(NUMBERED, [point] * len(NUMBERED)) == {}
    assert len(read(SITES, PLACES)) == len(SITES)
    assert read(SITES, PLACES[:, [1, 0, 2]] * [1, -1, 1]) == {}
