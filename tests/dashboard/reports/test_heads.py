import base64
import io
import re
from xml.etree import ElementTree

import numpy as np
from matplotlib.image import imread

from dashboard.reports.heads import Head, heads
from dashboard.state.head_projection import flat_positions
from streamer.source import Channel

SITES = flat_positions(["Fp1", "Fp2", "T3", "T4", "O1", "O2"])


def drawn(*rows, stated=(), **options):
    return ElementTree.fromstring(base64.b64decode(heads(rows, stated, **options).partition(",")[2]))


def words(drawing):
    return [text.text for text in drawing.findall(".//{*}text")]


def test_a_map_has_the_nose_up_and_its_bar_spans_the_known_shares():
    head = Head(title="alpha", positions=SITES, values=[0.6, 0.3, np.nan, 0.1, 0.1, 0.1])
    drawing = drawn([head], cmap="Blues", shares=True)
    assert words(drawing) == ["alpha", "10.0%", "60.0%"]
    red = imread(io.BytesIO(base64.b64decode(drawing.find(".//{*}image").get("href").partition(",")[2])))[
        ..., 0
    ]
    assert red[10, 35] < red[10, 60] < red[85, 35]


def test_too_few_values_leave_the_outline():
    drawing = drawn([Head(title="A", positions=SITES, values=[1, 2, *[np.nan] * 4])], shares=True)
    assert drawing.find(".//{*}image") is None
    assert words(drawing) == ["A"]


def test_an_arrow_points_from_its_source_to_its_target():
    drawing = drawn([Head(title="STE", positions=SITES, links=[("O1", "Fp2", 1.0), ("O1", "unplaced", 0.5)])])
    (shaft,) = (path.get("d") for path in drawing.findall(".//{*}path") if "Q" in path.get("d"))
    start, _, end = np.array(re.findall(r"(-?[\d.]+),(-?[\d.]+)", shaft), float)
    radius = float(drawing.find(".//{*}circle").get("r"))
    np.testing.assert_allclose(start * (1, -1) / radius, SITES["O1"], atol=0.01)
    np.testing.assert_allclose(end * (1, -1) / radius, SITES["Fp2"], atol=0.15)


def test_names_are_the_sources_own_and_stay_text():
    row = [Head(title="STE", positions=SITES, links=[]), None, Head(title="PDC", lines=["<b>\x01& T3"])]
    found = words(drawn(row, stated=[Channel("T3", "T7")]))
    assert found == ["STE", "Fp1", "Fp2", "T7", "T4", "O1", "O2", "PDC", "<b>& T7"]
