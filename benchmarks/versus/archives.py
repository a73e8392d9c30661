"""Rows about what has been recorded: a session's report, and the review of a long file."""

import re
import shutil
import subprocess
import time

import httpx
import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks import review as reviewing
from benchmarks.versus.sides import compared
from benchmarks.versus.whole_runs import PATIENCE_S, QUIET
from tests.signals import simulate, write_edf

SUBJECT_S = 90


def report(sides, folder, quick):
    def seconds(side):
        began = time.monotonic()
        with side.running([side.eegwatch, "report", session, "--out", "report.html"], folder, **QUIET) as run:
            assert not run.wait(), "report failed"
        return time.monotonic() - began

    count = 2 if quick else 12
    # A version opens the sessions of earlier ones, and not those of later ones.
    session = _record(sides[0], folder, count)
    turns = [[seconds(side) for side in sides] for _ in range(2 if quick else 4)]
    yield compared(f"`report` on a session of {count} subjects", turns[1:], "s", 1)


def review(sides, folder, quick):
    def seconds(side):
        shutil.rmtree(folder / "cache", ignore_errors=True)
        command = side.eegwatch, "review", path, "--no-browser", "--port=0"
        with browser.new_page(viewport=reviewing.VIEWPORT) as page:
            began = time.monotonic()
            with side.running(command, folder, stderr=subprocess.PIPE) as process:
                reviewing.await_traces(page, process)
                return time.monotonic() - began

    hours = 1 if quick else 24
    path = reviewing.generate(folder, hours)
    with sync_playwright() as playwright:
        browser = reviewing.launch(playwright)
        turns = [[seconds(side) for side in sides] for _ in range(2 if quick else 8)]
    yield compared(f"From `review` to the first traces of a {hours}-hour EDF+", turns[1:], "s", 1)


def _record(side, folder, count):
    """Return a session of simulated subjects, whom the shipped model judges one after another."""
    groups = "healthy", "schizophrenia"
    signal = np.hstack([simulate(SUBJECT_S, groups[seed % 2], seed) for seed in range(count)])
    file, log = write_edf(folder / "subjects.edf", signal), folder / "said.txt"
    command = side.eegwatch, "run", file, "--speed=20", "--subject=P1", "--out=sessions", "--no-browser"
    with (
        log.open("w") as said,
        side.running([*command, "--port=0"], folder, stdout=subprocess.DEVNULL, stderr=said) as process,
    ):
        while not (address := re.search(r"Dashboard: (\S+)\n", log.read_text())):
            assert process.poll() is None, log.read_text()
            time.sleep(0.01)
        with httpx.Client(base_url=f"{address[1]}api/", trust_env=False) as page:
            for done in range(1, count):
                _await_health(page, lambda health, done=done: (health["t_now"] or 0) >= done * SUBJECT_S)
                control = {"action": "new_subject", "text": f"P{done + 1}"}
                page.post("rooms/0/control", json=control).raise_for_status()
            _await_health(page, lambda health: health["state"] == "ended")
        process.terminate()
        process.wait()
    (session,) = (folder / "sessions").iterdir()
    return session


def _await_health(page, is_awaited):
    deadline = time.monotonic() + PATIENCE_S
    while not is_awaited(page.get("state").json()["rooms"][0]["health"]):
        assert time.monotonic() < deadline, "the run stood still"
        time.sleep(0.1)
