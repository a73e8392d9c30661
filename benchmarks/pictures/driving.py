"""Runs a command in the present folder, and steers its dashboard."""

import re
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

from tests.dashboard.rig import open_page
from tests.system import commands

WIDTH, SPEED = 1200, 16


def eegwatch(*arguments):
    return commands.eegwatch(*arguments, cwd=Path.cwd())


@contextmanager
def dashboard(browser, *arguments, height=740):
    """Yield the running command and its page."""
    options = {"viewport": {"width": WIDTH, "height": height}, "color_scheme": "light", "allowed": ["409"]}
    printing = () if arguments[0] == "review" else ("--json",)
    with commands.Command(*arguments, *printing, "--no-browser", "--port", 0, cwd=Path.cwd()) as run:
        with open_page(browser, run.said(r"Dashboard: (\S+)")[1], **options) as page:
            yield run, page
        run.process.terminate()
        run.finish()


def api(page):
    return page.url.partition("#")[0] + "api"


def control(page, action, room, **fields):
    answer = page.request.post(f"{api(page)}/rooms/{room}/control", data={"action": action, **fields})
    assert answer.ok, answer.text()


def play_until(run, page, t):
    """Play every room fast until ``t``. The last seconds go in real time, so that the page catches up."""

    def healths():
        return [room["health"] for room in page.request.get(f"{api(page)}/state").json()["rooms"]]

    def play(speed, until_s):
        for room in range(len(healths())):
            control(page, "speed", room, speed=speed)
        run.until(lambda: any(line["t_end"] >= until_s for line in run.lines("window")))

    run.until(lambda: all(each["t_now"] and not each["loading"] for each in healths()))
    play(SPEED, t - 10)
    play(1, t)


def dismiss_notice(page):
    page.locator("#alert button, #notices button").first.click()
    page.mouse.move(0, 0)


def show(page, view, filled):
    """Open a view, and wait until the element ``filled`` has some text."""
    page.locator(f"#tab-{view}").click()
    expect(page.locator(filled).first).to_have_text(re.compile(r"\S"))


@contextmanager
def report(browser, path):
    """Yield the page of a report."""
    with browser.new_page(viewport={"width": 940, "height": 600}, color_scheme="light") as page:
        page.goto(Path(path).resolve().as_uri())
        yield page
