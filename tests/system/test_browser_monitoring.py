"""The page for a source with no model: its traces, its electrodes and its trends."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from processor.messages import ElectrodeStates, Fault, RecordingState, Status, Waveforms
from streamer.montage.channels import TEN_TWENTY
from streamer.source import AuxiliaryChannel
from tests.dashboard import script
from tests.dashboard.rig import DEADLINE_S, Dashboard, ScriptedClassifier, launch, open_page
from tests.waiting import until

CHANNELS = (*TEN_TWENTY, *(f"E{number}" for number in range(1, 22)))
OPENING = script.monitored(
    CHANNELS, auxiliary=(AuxiliaryChannel("ECG", "ecg"),), warnings=("It is cut short.",)
)
SFREQ = 250
SIGNAL = np.random.default_rng(0).normal(0, 10, (41, 12 * SFREQ)).astype("<f4") + np.float32(500)
WINDOWS = [script.features(OPENING, index) for index in range(3)]

LANE = """async (feature) => (await import("/static/trends/view.js")).lanes.get(feature)?.values[1]"""


@pytest.fixture(scope="module")
def lab(chromium):
    recording = RecordingState(folder="/lab/sessions/bed-1", free_bytes=36 * 10**9, bytes_per_s=10**6)
    status = Status(state="live", t_now=12.0, unfollowed=("psychopy",), recording=recording)
    with ScriptedClassifier(OPENING, status) as classifier, Dashboard(classifier) as dashboard:
        dashboard.wait_for(lambda state: state["source"])
        faults = Fault("E7", "flat"), Fault("P3", "bridged"), Fault("Pz", "bridged")
        classifier.send(*WINDOWS, Waveforms(t_start=0.0, sfreq=SFREQ, data=SIGNAL.tobytes()))
        classifier.send(ElectrodeStates(t_end=12.0, faults=faults, bridges=(("P3", "Pz"),)))
        with launch(chromium) as browser:
            yield browser, classifier, dashboard


def test_the_page_gives_the_space_to_the_signal_and_names_every_electrode(lab):
    browser, classifier, dashboard = lab
    with open_page(browser, dashboard.url) as page:
        expect(page.locator("#faults")).to_contain_text(re.compile("E7 flat.*P3 and Pz bridged"))
        expect(page.locator("#electrode-map .electrode")).to_have_count(19)
        expect(page.locator("#electrode-list .faulty")).to_have_text("E7")
        expect(page.locator("#recording")).to_have_text("Recording/lab/sessions/bed-136 GB free, 10 h")
        said = ["It is cut short.", "--markers psychopy", "No model was chosen."]
        expect(page.locator("#notices span")).to_contain_text(said)
        for absent in ("#decision", "#tab-evidence", "#pause"):
            expect(page.locator(absent)).to_be_hidden()
        page.locator("#electrode-list .faulty").click()
        page.get_by_role("button", name="Mark bad").click()
        control = classifier.controls.get(timeout=DEADLINE_S)
        assert (control.action, control.text) == ("mark_bad", "E7")
    refused = dashboard.http.post("/api/rooms/0/control", json={"action": "mark_bad", "text": "Oz"})
    assert (refused.status_code, "Fp1" in refused.text) == (400, True)


def test_the_traces_settings_have_keys_and_are_remembered(lab):
    browser, _, dashboard = lab
    with open_page(browser, dashboard.url) as page:
        traces = page.locator("#traces")
        expect(traces).to_have_attribute("aria-label", re.compile("^10 seconds of Fp1, Fp2"))
        page.keyboard.press("PageUp")
        expect(traces).to_have_attribute("aria-label", re.compile("E21, ECG$"))
        for key in "rr[oif":
            page.keyboard.press(key)
        page.locator("#trace-sensitivity").select_option("70")
        page.keyboard.press("+")
        page.reload()
        expect(traces).to_have_attribute(
            "aria-label", re.compile("^5 seconds of Fp1-F7, F7-T3, .* Cz-Pz, ECG$")
        )
        chosen = page.locator("#trace-settings select").evaluate_all("all => all.map((one) => one.value)")
        assert chosen == ["50", "5", "1", "35", "50", "bipolar", "0"]
        assert traces.bounding_box()["width"] > 0.95 * page.viewport_size["width"]


def test_a_feature_is_followed_by_search_or_from_the_matrix_or_an_electrode(lab):
    browser, _, dashboard = lab
    names = OPENING.source.monitoring.feature_names
    with open_page(browser, dashboard.url + "#view=trends") as page:
        titles = page.locator(".lane h3")
        expect(titles).to_contain_text(["Alpha relative power, mean", "Spectral entropy", "transfer entropy"])
        page.get_by_label("Find a feature").fill("theta gpdc o1 to cz")
        page.get_by_role("button", name="Theta GPDC, O1 to Cz").click()
        expect(titles.first).to_have_text("Theta GPDC, O1 to Cz")
        feature = "mvar/gpdc/theta/O1>Cz"
        assert until(lambda: page.evaluate(LANE, feature)) == [
            w.values[names.index(feature)] for w in WINDOWS
        ]
        page.locator("#electrode-map [data-name=O2]").click()
        expect(titles.first).to_have_text("Alpha relative power at O2 (share)")
        page.get_by_role("tab", name="Connectivity").click()
        box = page.locator(".matrix canvas").first.bounding_box()
        page.mouse.click(box["x"] + 0.65 * box["width"], box["y"] + 0.35 * box["height"])
        expect(titles.first).to_have_text(re.compile(r"^Alpha transfer entropy, \w+ to \w+ \(bits\)$"))
        page.reload()
        expect(titles).to_have_count(6)
