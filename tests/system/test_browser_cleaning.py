"""Artifacts and ``--clean`` in real Chromium: a replay with a session, and the review of that session."""

import re

from playwright.sync_api import expect

from tests.dashboard.rig import launch, open_page
from tests.eegwatch.offline.test_clean_option import DATA, NAMES, offline
from tests.signals import write_edf
from tests.system.commands import ONE_FAMILY, Command
from tests.system.test_review import reviewing

OPTIONS = *ONE_FAMILY, "--window", 5, "--clean", "ica", "--model", "none"
SHARE = re.compile(r"\d+% clean: \d+ blinks")


def expect_cleaning(page):
    expect(page.locator("#clean-share")).to_have_text(SHARE)
    expect(page.locator("#traces")).to_have_attribute("data-artifacts", re.compile("blink"))
    page.get_by_role("button", name="Cleaned").click()
    expect(page.locator("#cleaned-note")).to_have_text("Orange is before cleaning.")
    page.get_by_role("tab", name="Cleaning").click()
    expect(page.locator("#components figcaption").first).to_have_text(re.compile(r"\d+% of the blinks"))
    expect(page.locator("#components figure").first.get_by_role("img")).to_have_count(2)


def test_blinks_are_shown_counted_and_removed_live_and_in_review(chromium, tmp_path):
    write_edf(tmp_path / "a.edf", DATA, NAMES)
    arguments = "a.edf", "--speed", 10, "--out", "lab", "--no-browser", "--json", "--port", 0, *OPTIONS
    with launch(chromium) as browser:
        with Command("run", *arguments, cwd=tmp_path) as run:
            with open_page(browser, run.said(r"Dashboard: (\S+)")[1], allowed=["409"]) as page:
                run.until(lambda: len(run.lines("window")) == 71)
                expect_cleaning(page)
            run.process.terminate()
            run.finish()
        expected = [(list(frame.artifacts), frame.usable) for frame in offline("ica")]
        assert [(line["artifacts"], line["usable"]) for line in run.lines("window")] == expected
        (summary,) = run.lines("summary")
        assert 10 < summary["artifacts"]["blink"] < 30
        assert 0.5 < summary["clean_share"] < 0.95
        (session,) = (tmp_path / "lab").iterdir()
        with (
            reviewing(session) as (_, http),
            open_page(browser, f"{http.base_url}#t=50", allowed=["409"]) as page,
        ):
            expect_cleaning(page)
            report = http.get("/api/rooms/0/report").text
    assert f"clean: {summary['artifacts']['blink']} blinks" in report
    assert "removal by adaptive ICA. They" in report
