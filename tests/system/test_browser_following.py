"""The page under a model of conditions, in a real browser."""

from msgspec.structs import replace
from playwright.sync_api import expect

from classifier.messages import Decision
from processor.messages import Event, Status
from tests.dashboard import script
from tests.dashboard.rig import Dashboard, ScriptedClassifier, launch, open_page

NAMES = "open", "closed"
LANES = """() => {
  const canvas = document.querySelector("#timeline canvas");
  const [context, { width, height }] = [canvas.getContext("2d"), canvas];
  const at = (x, y) => [...context.getImageData(x * width, y * height, 1, 1).data];
  return [0.2, 0.33].map((y) => [0.35, 0.8].map((x) => at(x, y)));
}"""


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
        page.wait_for_function(f"() => ({LANES})().flat().every((pixel) => pixel[3] === 255)")
        true, named = page.evaluate(LANES)
        assert true[0] != true[1]
        assert named == true[::-1]
        words = page.locator("body").inner_text().lower()
        assert [word for word in ("decision", "decide", "resembles", "accumulated") if word in words] == []
        classifier.send(Event(kind="new_subject", t=119.0, text="B", number=2, window=110))
        expect(page.locator("#decision .headline")).to_have_text("No window yet")
