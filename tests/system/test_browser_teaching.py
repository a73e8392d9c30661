"""The Teaching card in a real browser."""

from msgspec.structs import replace
from playwright.sync_api import expect

from processor.messages import Event, Status
from tests.dashboard import script
from tests.dashboard.rig import Dashboard, ScriptedClassifier, launch, open_page
from tests.waiting import DEADLINE_S


def test_the_card_says_chance_and_its_buttons_send_markers(chromium):
    opening = script.monitored()
    source = replace(opening.source, teach=("rest", "task"), spec=replace(opening.source.spec, window_s=5.0))
    markers = [Event(kind="marker", t=20.0 * n, text=source.teach[n % 2], number=n) for n in range(8)]
    verdicts = [script.verdict(n, families=(), taught_p=0.8 if n >= 35 else None) for n in range(150)]
    messages = replace(opening, source=source), *markers, *verdicts, Status(state="live", t_now=159.0)
    with (
        ScriptedClassifier(*messages) as classifier,
        Dashboard(classifier) as dashboard,
        launch(chromium) as browser,
        open_page(browser, dashboard.url) as page,
    ):
        expect(page.locator("#taught-words")).to_have_text(
            "50% right in 6 blocks, each tested before it was learnt. That is no better than chance."
        )
        expect(page.locator("#taught-now")).to_have_text("p(task) 0.80")
        expect(page.locator("#taught-plot i")).to_have_text(["", "", *["0%", "100%"] * 3])
        expect(page.locator("#teach [aria-pressed=true]")).to_have_text("task")
        earlier = dashboard.http.get("/api/rooms/0/teaching?t=10").json()
        assert (earlier["condition"], earlier["taught_p"]) == ("rest", None)
        page.locator("#teach button", has_text="rest").click()
        control = classifier.controls.get(timeout=DEADLINE_S)
        assert (control.action, control.text) == ("marker", "rest")
        page.get_by_role("button", name="Pause teaching").click()
        assert classifier.controls.get(timeout=DEADLINE_S).action == "pause"
