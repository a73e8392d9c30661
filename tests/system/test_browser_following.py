"""The page under a model of conditions, in a real browser."""

from msgspec.structs import replace
from playwright.sync_api import expect

from classifier.messages import Decision, DecisionUpdate
from processor.messages import Event, Status
from tests.dashboard import script
from tests.dashboard.rig import Dashboard, ScriptedClassifier, launch, open_page
from tests.waiting import until

NAMES = "open", "closed"
LANES = """import("/static/timeline.js").then(({ plot }) =>
  [0.08, 0.27].map((y) => [30, 90].map((t) => {
    const [x, { top, height }] = [plot.valToPos(t, "x", true), plot.bbox];
    return [...plot.ctx.getImageData(x || 0, top + y * height, 1, 1).data];
  })))"""


def test_the_page_names_the_condition_beside_the_true_blocks_and_no_decision(chromium):
    opening = script.opening(classes=NAMES)
    opening = replace(opening, model=replace(opening.model, follows=True))
    decision = Decision(state="following", reason="Scripted.")
    markers = [Event(kind="marker", t=60.0 * n, text=name, number=n) for n, name in enumerate(NAMES)]
    # The model names the wrong one throughout, so that its lane differs from the blocks'.
    verdicts = [script.verdict(n, decision=decision, now=NAMES[n < 50]) for n in range(110)]
    with (
        ScriptedClassifier(opening, *markers, *verdicts, Status(state="live", t_now=119.0)) as classifier,
        Dashboard(classifier) as dashboard,
        launch(chromium) as browser,
        open_page(browser, dashboard.url) as page,
    ):
        expect(page.locator("#decision h2")).to_have_text("Condition now")
        expect(page.locator("#decision .headline")).to_have_text("Open")
        until(lambda: all(pixel[3] == 255 for lane in page.evaluate(LANES) for pixel in lane))
        true, named = page.evaluate(LANES)
        assert true[0] != true[1]
        assert named == true[::-1]
        words = page.locator("body").inner_text().lower()
        assert [word for word in ("decision", "decide", "resembles", "accumulated") if word in words] == []
        classifier.send(Event(kind="new_subject", t=119.0, text="B", number=2, window=110))
        classifier.send(DecisionUpdate(decision=decision))
        expect(page.locator("#decision .headline")).to_have_text("No window yet")
