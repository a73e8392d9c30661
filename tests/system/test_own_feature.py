"""A lab's own function in a live run."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests import signals
from tests.dashboard.rig import launch, open_page
from tests.system.commands import Command

MINE = """
import os

def level(window):
    return window.std(axis=1)

def fragile(window, calls=[]):
    calls.append(1)
    return os._exit(1) if len(calls) == 4 else 1
"""


def test_it_has_a_trend_and_one_that_crashes_costs_nothing_else(cli, chromium, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    signals.write_edf(tmp_path / "a.edf", signals.simulate(20))
    families = "--family", "mine.py:level", "--family", "mine.py:fragile"
    options = "--model", "none", "--speed", 10, "--no-browser", "--port", 0, "--out", "session", "--json"
    with Command("run", "a.edf", *families, *options, cwd=tmp_path) as run, launch(chromium) as browser:
        url = run.said(r"http://\S+")[0]
        run.window(10)
        with open_page(browser, url + "#view=trends") as page:
            expect(page.locator("body")).to_contain_text("Level, mean of all electrodes")
        run.said("The family fragile crashed")
    cli("export", "session", "--out", "live.csv")
    cli("features", "a.edf", *families[:2], "--out", "offline.csv")
    live, offline = (pd.read_csv(f"{name}.csv").filter(like="level/") for name in ("live", "offline"))
    assert len(live) >= 5
    np.testing.assert_array_equal(live, offline[: len(live)])
