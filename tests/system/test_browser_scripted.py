"""The page in real Chromium, against a classifier that says what each test needs."""

import re

import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from classifier.messages import DISCLAIMER, DecisionUpdate, Deviation
from processor.messages import ElectrodeStates, Event, Fault, Status
from tests.dashboard import script
from tests.dashboard.rig import Dashboard, ScriptedClassifier, launch, open_page, plotted, wait_for_windows

VIEWS = ["Monitor", "Trends", "Evidence", "Spectrum", "Connectivity", "Microstates", "Log"]
EIGHT_HOURS = 8 * 3600


@pytest.fixture(scope="module")
def browser(chromium):
    with launch(chromium) as browser:
        yield browser


@pytest.fixture(scope="module")
def lab():
    """A full model, and one with a single feature in which every name is markup."""
    full = script.opening()
    markup = script.MARKUP
    odd = script.opening(
        markup, channels=("C3", markup), features=[f"ste/{markup}/C3>{markup}"], classes=(markup, "case")
    )
    with (
        ScriptedClassifier(full, *map(script.verdict, range(30))) as first,
        ScriptedClassifier(odd, Event(kind="note", t=5.0, text=markup)) as second,
        Dashboard(first, second) as dashboard,
    ):
        for room in (0, 1):
            dashboard.wait_for(lambda state: state["source"], room)
        faults = (Fault("T3", "flat"), Fault("O2", "mains"))
        first.send(script.waveforms(40.0), ElectrodeStates(t_end=40.0, faults=faults))
        first.send(script.spectrum(40.0), script.frame(full, 29))
        decision = script.decision("decided", 0.05, label=markup, reason=markup)
        second.send(script.verdict(0, families=["ste"], decision=decision), script.frame(odd, 0))
        second.send(
            script.waveforms(10.0, n_channels=2),
            ElectrodeStates(t_end=10.0, faults=(Fault(markup, "noisy"),)),
        )
        second.send(script.spectrum(10.0, 2))
        yield first, dashboard


def test_every_view_fits_a_laptop_and_a_tablet_without_scrolling(browser, lab):
    ready = [
        "#traces",
        ".lane canvas",
        "#votes .bar",
        "#band-maps image",
        ".measure .link",
        "#microstate-maps image",
        "#entries",
    ]
    with open_page(browser, lab[1].url + "#room=0") as page:
        expect(page.locator("#faults")).to_contain_text(re.compile(r"T3 flat.*O2 mains"))
        expect(page.locator(".electrode.faulty .problem")).to_have_text(["flat", "mains"])
        for width, height in ((1366, 768), (768, 1024)):
            page.set_viewport_size({"width": width, "height": height})
            for view, content in zip(VIEWS, ready, strict=True):
                page.get_by_role("tab", name=view).click()
                expect(page.locator(content).first).to_be_attached()
                expect(page.locator(f"#{view.lower()}")).to_be_in_viewport(ratio=0.99)
                expect(page.locator("#room").get_by_text(DISCLAIMER)).to_be_in_viewport()
                size = page.evaluate(
                    "[document.documentElement.scrollWidth, document.documentElement.scrollHeight]"
                )
                assert size == [width, height]
            assert page.locator("#log").bounding_box()["width"] > 0.7 * width


def test_each_decision_state_is_put_in_words(browser, lab):
    classifier, dashboard = lab
    states = {
        "Too little clean signal": script.decision("insufficient", None),
        "Unlike the training cohort": script.decision("unfamiliar", 0.9),
        "Resembles the cohort's case group": script.decision("decided", 0.93, label="case"),
        "Undecided": script.decision("undecided", 0.41),
    }
    with open_page(browser, dashboard.url + "#room=0") as page:
        for words, decision in states.items():
            classifier.send(DecisionUpdate(decision=decision))
            expect(page.locator("#decision .headline")).to_have_text(words)
            expect(page.locator("#decision .reason")).to_have_text(decision.reason)
        expect(page.locator("#decision dd")).to_have_text(["0.41", "0.26\N{EN DASH}0.59", "42 s"])
        expect(page.locator("#decision .threshold")).to_have_text(["0.15", "0.85"])
        expect(page.locator("#decision .badge")).to_have_text("Simulated")


def test_a_probability_that_means_nothing_is_shown_only_when_asked_and_one_key_hides_all(browser, lab):
    classifier, dashboard = lab
    unfamiliar = script.decision("unfamiliar", 0.97, deviations=(Deviation("mvar/gpdc/alpha/O1>O2", -6.0),))
    with open_page(browser, dashboard.url + "#room=0") as page:
        wait_for_windows(page, 30)
        classifier.send(DecisionUpdate(decision=unfamiliar))
        expect(page.locator("#decision .headline")).to_have_text("Unlike the training cohort")
        expect(page.locator("#decision :is(.gauge, dd)")).to_have_count(0)
        assert {point[1:] for point in plotted(page)} == {(None, None)}
        page.get_by_text("What differs most").click()
        expect(page.locator("#decision li")).to_have_text("Alpha GPDC, O1 to O2: 6.0 SD below")
        page.get_by_role("tab", name="Evidence").click()
        expect(page.locator("#votes")).to_contain_text("means nothing")
        page.locator("#decision").get_by_role("button", name="Show the probability anyway").click()
        expect(page.locator("#decision dd").first).to_have_text("0.97")
        expect(page.locator("#votes .bar")).to_have_count(3)

        classifier.send(DecisionUpdate(decision=script.decision("decided", 0.93, label="case")))
        page.keyboard.press("h")
        page.reload()
        expect(page.get_by_role("button", name="Show decision")).to_be_visible()
        wait_for_windows(page, 30)
        assert {point[1:] for point in plotted(page)} == {(None, None)}
        assert not re.search("case|0.93|Evidence", page.locator("body").inner_text())


def test_a_warning_stays_until_it_is_dismissed(browser, lab):
    classifier, dashboard = lab
    with open_page(browser, dashboard.url + "#room=0") as page:
        classifier.send(Event(kind="warning", t=65.0, text="The disk is full."))
        expect(page.locator("#alert")).to_contain_text("At 1:05: The disk is full.")
        page.get_by_role("button", name="Dismiss").click()
        expect(page.locator("#alert")).to_be_hidden()


def test_markup_stays_text_and_views_say_what_a_model_lacks(browser, lab):
    with open_page(browser, lab[1].url, allowed=["409"]) as page:
        expect(page.locator(".tile > header h2")).to_have_text(["bed 1", script.MARKUP])
        page.locator(".tile").last.click()
        for place in ("#title", "#decision .headline", "#decision .reason", "#faults"):
            expect(page.locator(place)).to_contain_text(script.MARKUP)
        said = {
            "Evidence": script.MARKUP,
            "Spectrum": script.MARKUP,
            "Connectivity": "1 of 2 links",
            "Microstates": "not being computed",
            "Evoked": "records no session",
            "Log": script.MARKUP,
        }
        for view, text in said.items():
            page.get_by_role("tab", name=view).click()
            expect(page.locator(f"#{view.lower()}")).to_contain_text(text)
        assert page.locator("img[onerror]").count() == 0


def test_the_keyboard_and_the_pointer_reach_a_window_and_the_views(browser, lab):
    with open_page(browser, lab[1].url + "#room=0", color_scheme="dark") as page:
        expect(page.locator("#title")).to_have_text("bed 1")
        page.locator("#timeline").press("End")
        page.keyboard.press("ArrowLeft")
        expect(page.locator("#detail")).to_contain_text("Window 28, 0:28 to 0:38")
        expect(page.locator("#detail dd").first).to_have_text(f"{script.verdict(28).p:.2f}")
        x = page.evaluate("import('/static/timeline.js').then(({ plot }) => plot.valToPos(15, 'x'))")
        page.locator("#timeline .u-over").hover(position={"x": x, "y": 40})
        expect(page.locator("#detail")).to_contain_text("Window 5,")
        page.get_by_role("tab", name="Monitor").press("ArrowRight")
        expect(page.locator("#trends")).to_be_visible()


def test_eight_hours_of_history_survive_the_loss_of_the_classifier_and_of_the_server(browser):
    opening = script.opening(channels=("C3", "C4"))
    verdicts = [script.verdict(index) for index in range(EIGHT_HOURS + 2)]
    options = ["--token=open-sesame"]

    def shows(page, count):
        expect(page.locator("#alert")).to_be_hidden()
        wait_for_windows(page, count)

    first = ScriptedClassifier(opening, *verdicts[:-2])
    with (
        first,
        Dashboard(first, options=options) as board,
        # The page asks for artifacts as it goes, so a request may meet the stopped server.
        open_page(browser, board.url, allowed=["WebSocket connection", "net::ERR_"]) as page,
    ):
        shows(page, EIGHT_HOURS)
        first.send(replace(first.status, state="stale"))
        expect(page.locator("#alert.alarm")).to_contain_text("Stream stale")
        first.close()
        expect(page.locator("#alert.alarm")).to_contain_text("Classifier lost")
        expect(page.get_by_role("button", name="Marker")).to_be_disabled()
        with ScriptedClassifier(opening, *verdicts[:-1], address=first.address) as second:
            shows(page, EIGHT_HOURS + 1)
            board.process.terminate()
            board.process.wait()
            expect(page.locator("#alert.alarm")).to_contain_text("Connection lost")
            second.send(verdicts[-1], Status(state="live"))
            with Dashboard(second, port=board.port, options=options):
                shows(page, EIGHT_HOURS + 2)
                assert plotted(page) == [(v.t_end, v.p, v.decision.p) for v in verdicts]
