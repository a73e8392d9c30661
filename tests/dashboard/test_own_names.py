"""A cap that calls its channels T7, T8, P7 and P8 is shown with those names."""

import re

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from processor.messages import AnnotationUpdate, ElectrodeStates, Fault
from streamer.annotations import Annotation
from streamer.montage.channels import TEN_TWENTY
from streamer.montage.spelling import NEWER
from streamer.source import Channel
from tests.dashboard import script
from tests.dashboard.rig import DEADLINE_S, Dashboard, ScriptedClassifier, launch, open_page

OLDER = re.compile(r"\bT[3-6]\b")


@pytest.fixture(scope="module")
def lab():
    start = script.opening()
    info = replace(start.source.info, channels=tuple(Channel(n, NEWER.get(n, n)) for n in TEN_TWENTY))
    start = replace(start, source=replace(start.source, info=info, checks_all=True))
    with ScriptedClassifier(start) as classifier, Dashboard(classifier) as dashboard:
        dashboard.wait_for(lambda state: state["source"])
        flat = (Fault("T3", "flat"),)
        classifier.send(
            script.waveforms(13.0), ElectrodeStates(t_end=13.0, faults=flat), script.spectrum(13.0)
        )
        classifier.send(AnnotationUpdate(annotations=(Annotation("fault", 11.0, "flat", channel="T3"),)))
        classifier.send(
            script.frame(start, 0), script.verdict(0, usable=False, faults=flat), script.verdict(1)
        )
        dashboard.wait_for(lambda state: state["verdict"] and state["verdict"]["index"] == 1)
        yield classifier, dashboard


def test_the_search_and_a_mark_take_either_name_and_feature_names_stay(lab):
    classifier, dashboard = lab
    for words in "theta transfer t7 to p8", "theta transfer T3 to T6":
        first = dashboard.http.get("/api/rooms/0/features", params={"q": words}).json()[0]
        assert (first["feature"], first["label"]) == ("ste/theta/T3>T6", "Theta transfer entropy, T7 to P8")
    for text in "p8", "T6":
        dashboard.http.post(
            "/api/rooms/0/control", json={"action": "mark_bad", "text": text}
        ).raise_for_status()
        assert classifier.controls.get(timeout=DEADLINE_S).text == "T6"


def test_the_report_has_only_the_sources_names(lab):
    text = re.sub(r'src="[^"]*"', "", lab[1].http.get("/api/rooms/0/report").text)
    assert "T7 is flat." in text
    assert not OLDER.search(text)


def test_so_does_the_page(lab, chromium):
    with launch(chromium) as browser, open_page(browser, lab[1].url) as page:
        expect(page.locator("#faults")).to_contain_text("T7 flat")
        expect(page.locator("canvas[aria-label*='F8, T7, C3']")).to_be_visible()
        for view, ready in ("Evidence", "influences"), ("Connectivity", "measures"), ("Log", "entries"):
            page.get_by_role("tab", name=view).click()
            expect(page.locator(f"#{ready}")).to_contain_text("T7")
            assert not OLDER.search(page.locator("body").text_content())
