"""A live run with no model: its views, its artifacts and a protocol."""

import re
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.pictures.camera import take
from benchmarks.pictures.driving import dashboard, dismiss_notice, play_until, show
from benchmarks.pictures.recordings import eyes, span
from tests.signals import CH_NAMES, simulate, write_edf

NO_MODEL = "--model", "none"
PROTOCOL = """
automatic = true

[[blocks]]
name = "eyes closed"
seconds = 30

[[blocks]]
name = "eyes open"
seconds = 30

[[blocks]]
name = "counting"
seconds = 60
instruction = "Count back from 100."
"""


def views(browser):
    data, markers = eyes(240)
    data[CH_NAMES.index("T4"), span(165, 240)] = 0
    write_edf("rest.edf", data, markers=markers)
    with dashboard(browser, "run", "rest.edf", "--subject", "S01", *NO_MODEL) as (run, page):
        dismiss_notice(page)
        play_until(run, page, 110)
        for view, filled in {
            "spectrum": "#spectrum-time",
            "connectivity": "#connectivity-time",
            "microstates": "#microstate-time",
            "trends": "#lanes .lane",
        }.items():
            show(page, view, filled)
            take(page, view, f"#{view}")
        show(page, "monitor", "#electrode-summary")
        play_until(run, page, 177)
        expect(page.locator("#faults")).to_contain_text("T4")
        take(page, "live")


def blinks(browser):
    arguments = "demo", "--subject", "healthy", "--blinks", "--family", "covariance", *NO_MODEL
    with dashboard(browser, *arguments) as (run, page):
        dismiss_notice(page)
        play_until(run, page, 59)
        expect(page.locator("#traces")).to_have_attribute("data-artifacts", re.compile("blink"))
        take(page, "artifacts", "#electrodes", "#monitor")


def protocol(browser):
    data = simulate(150)
    data[:, span(36, 58)] = 0
    write_edf("rest.edf", data)
    Path("lab.toml").write_text(PROTOCOL)
    arguments = "run", "rest.edf", "--protocol", "lab.toml", "--subject", "S01", "--family", "covariance"
    with dashboard(browser, *arguments, *NO_MODEL) as (run, page):
        dismiss_notice(page)
        play_until(run, page, 80)
        expect(page.locator("#blocks li")).to_have_count(3)
        take(page, "protocol", "#bar", "#protocol")
