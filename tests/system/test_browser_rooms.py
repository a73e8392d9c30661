"""Two rooms in real Chromium: the page acts on the room that it names, once, and shows what it draws."""

import re
from itertools import combinations

import numpy as np
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from processor.messages import ElectrodeStates, Event, Fault, Spectrum, Status, Waveforms
from streamer.montage.channels import TEN_TWENTY
from tests.dashboard import script
from tests.dashboard.rig import DEADLINE_S, Dashboard, ScriptedClassifier, launch, open_page

CHANNELS = (
    *TEN_TWENTY,
    "AF3",
    "AF4",
    "FC1",
    "FC2",
    "FC5",
    "FC6",
    "CP1",
    "CP2",
    "CP5",
    "CP6",
    "PO3",
    "PO4",
    "Oz",
)
FAULTS = *(Fault(name, "noisy") for name in ("Fp1", "AF3", "F3", "FC1")), Fault("Pz", "bridged")
LONG_CODE = "north-wing-" * 12
NOTE = "She coughed twice"


def room_past_a_change(first, second):
    """A source with a 50 uV sine on O1, a marker every 0.4 s and a note."""
    opening = script.opening(
        "cap", channels=CHANNELS, classes=("healthy", "schizophrenia"), features=["ste/alpha/C3>C4"]
    )
    change = Event(kind="new_subject", t=15.0, text=second, window=6)
    verdicts = [script.verdict(index, families=["ste"]) for index in range(31)]
    markers = [Event(kind="marker", t=30.2 + 0.4 * n, text=f"face {n}", number=1 + n) for n in range(24)]
    note = Event(kind="note", t=35.2, text=NOTE, number=25)
    return (
        replace(opening, subject=first),
        *verdicts[:6],
        change,
        *verdicts[6:],
        *markers,
        note,
        Status(state="live", t_now=40.0),
    )


def signal():
    t, o1 = np.arange(12 * 250) / 250, CHANNELS.index("O1")
    samples = np.random.default_rng(0).normal(0, 3, (len(CHANNELS), len(t)))
    samples[o1] = 50 * np.sin(2 * np.pi * 2 * t)
    power = np.tile(1 / (1 + np.arange(129)), (len(CHANNELS), 1)) * np.linspace(1, 3, len(CHANNELS))[:, None]
    power[o1, 19:22] = 1000
    return (
        Waveforms(t_start=28.0, sfreq=250.0, data=samples.astype("<f4").tobytes()),
        ElectrodeStates(t_end=40.0, faults=FAULTS),
        Spectrum(t_end=40.0, step_hz=0.5, data=power.astype("<f4").tobytes()),
    )


@pytest.fixture(scope="module")
def lab(chromium):
    with (
        ScriptedClassifier(*room_past_a_change("A1", "A2")) as first,
        ScriptedClassifier(*room_past_a_change("B1", LONG_CODE)) as second,
        Dashboard(first, second) as dashboard,
        launch(chromium) as browser,
    ):
        for room, classifier in enumerate((first, second)):
            dashboard.wait_for(lambda state: state["verdict"], room)
            classifier.send(*signal())
        yield browser, dashboard.url, (first, second)


def test_the_overview_has_the_present_codes_and_hiding_holds_in_every_tab(lab):
    browser, url, _ = lab
    with open_page(browser, url) as page:
        expect(page.locator(".tile > header h2")).to_have_text(["Room 1: cap", "Room 2: cap"])
        expect(page.locator(".tile .subject")).to_have_text(["Subject A2", f"Subject {LONG_CODE}"])
        other = page.context.new_page()
        other.goto(url + "#room=1")
        expect(other.locator("#decision")).to_be_visible()
        page.get_by_role("button", name="Hide decision").dblclick()
        expect(other.locator("#decision")).to_be_hidden()
        expect(other.get_by_role("button", name="Download report")).to_be_in_viewport(ratio=1)
        other.keyboard.press("[")
        page.reload()
        expect(page.get_by_role("button", name="Show decision")).to_be_visible()
        expect(page.locator(".tile .signal")).to_have_count(2)
        expect(page.locator(".tile .decision")).to_have_count(0)


def test_a_spectrum_names_its_lines_and_shows_the_chosen_electrode(lab):
    browser, url, _ = lab
    with open_page(browser, url + "#room=0&view=spectrum") as page:
        expect(page.locator("#spectrum-time")).to_have_text("At 0:40")
        plot = page.locator("#spectrum-plot .u-over")
        plot.click(position={"x": plot.bounding_box()["width"] * 10 / 64, "y": 5})
        expect(page.locator("#spectrum-detail")).to_have_text("O130.0 dB (1000 µV²/Hz) at 10 Hz")
        expect(page.locator("#spectrum-chosen")).to_have_text("O1")
        expect(page.get_by_label("Electrode", exact=True)).to_have_value("O1")
        page.mouse.move(0, 0)
        for key in "ArrowDown", "ArrowDown", "Enter":
            page.locator("#spectrum-plot").press(key)
        expect(page.locator("#spectrum-chosen")).to_have_text("O2")


def test_the_traces_have_a_scale_and_show_clipping_and_the_texts_of_events(lab):
    browser, url, _ = lab
    with open_page(browser, url + "#room=0") as page:
        traces = page.locator("#traces")
        expect(traces).to_have_attribute("data-from", "30")
        page.locator("#trace-sensitivity").select_option("20")
        page.locator("[data-name=O1]").click()
        expect(page.locator("#clipped")).to_have_text("Clipped: O1")
        expect(traces).to_have_attribute("aria-description", "The scale bar is 20 µV.")
        page.keyboard.press("-")
        expect(page.locator("#clipped")).to_be_hidden()
        box = traces.bounding_box()

        def pointed(x):
            page.mouse.move(box["x"] + x, box["y"] + 60)
            return page.locator("#trace-detail").text_content()

        texts = "".join(pointed(round(0.52 * box["width"]) + x) for x in range(-30, 31, 10))
        assert f"Note at 0:35.2 {NOTE}" in texts
        assert "Marker at 0:35.0 face 12" in texts
        page.get_by_role("tab", name="Log").click()
        page.get_by_label("Filter the log").fill("note COUGH")
        expect(page.locator(".entry")).to_have_text([f"0:35.2Note{NOTE}"])


def test_crowded_faults_can_be_read_and_each_has_advice(lab):
    browser, url, _ = lab
    with open_page(browser, url + "#room=0") as page:
        expect(page.locator("#electrode-summary")).to_have_text("5 of 32 to fix")
        expect(page.locator("#faults")).to_have_text(
            re.compile("AF3, F3, FC1, Fp1 noisy. Check.*Pz bridged. Wipe")
        )
        expect(page.locator("#faults li").last).to_be_in_viewport(ratio=1)
        boxes = [each.bounding_box() for each in page.locator(".electrode.faulty text").all()]
        sides = ("x", "width"), ("y", "height")
        for a, b in combinations(boxes, 2):
            assert any(a[at] + a[size] <= b[at] or b[at] + b[size] <= a[at] for at, size in sides)
        page.locator("#timeline").press("End")
        name = page.locator("#detail dt").first
        expect(name).to_have_text("P(schizophrenia)")
        assert name.evaluate("(dt) => dt.scrollWidth <= dt.clientWidth && dt.offsetHeight < 20")


def test_a_control_reaches_only_the_room_on_show_and_only_once(lab):
    browser, url, (first, second) = lab

    def sent(classifier):
        control = classifier.controls.get(timeout=DEADLINE_S)
        return control.action, control.text

    with open_page(browser, url + "#room=1") as page:
        page.get_by_role("link", name="All rooms").click()
        page.locator(".tile").first.click()
        page.locator("[data-name=Cz]").click()
        page.get_by_role("button", name="Mark bad").dblclick(delay=60)
        expect(page.get_by_role("button", name="Unmark")).to_be_visible()
        expect(page.locator("#faults")).to_contain_text("The model needs Cz")
        page.get_by_role("button", name="New subject").click()
        expect(page.locator("#ask-room")).to_have_text("Room 1: cap, after subject A2")
        page.keyboard.type("A3")
        page.get_by_role("button", name="Start new subject").dblclick()
        expect(page.locator("#subject")).to_have_text("Subject A3")
        page.get_by_role("button", name="Marker").press(" ")
        assert [sent(first) for _ in range(3)] == [
            ("mark_bad", "Cz"),
            ("new_subject", "A3"),
            ("marker", "Marker 1"),
        ]

        page.get_by_role("button", name="New subject").click()
        page.keyboard.type("A4")
        page.evaluate("history.go(-2)")
        expect(page.locator("#title")).to_have_text("Room 2: cap")
        expect(page.locator("#ask")).to_be_hidden()
        expect(page.get_by_label("Electrode", exact=True)).to_have_value("")
        page.keyboard.press("Enter")
        page.keyboard.press("m")
        assert sent(second) == ("marker", "Marker 1")
        assert first.controls.empty()
