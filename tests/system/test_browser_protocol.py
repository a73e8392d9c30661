"""A protocol in real Chromium, for three subjects, and its blocks in the session, the report and BIDS."""

import re

import numpy as np
import pandas as pd
import pylsl
from playwright.sync_api import expect

from eegwatch.session.reader import Session
from tests.dashboard.rig import launch, open_page
from tests.system.amplifier import DATA, SFREQ, Amplifier
from tests.system.commands import Command

PROTOCOL = """
model = "none"
window = 5
family = "covariance"
no-browser = true
port = 0

[[blocks]]
name = "eyes closed"
seconds = 8
instruction = "Close your eyes."

[[blocks]]
name = "eyes open"
seconds = 6
"""


def test_two_blocks_are_run_for_three_subjects_and_one_is_repeated(cli, chromium, tmp_path):
    amplifier = Amplifier()
    (tmp_path / "lab.toml").write_text(f'stream = "{amplifier.name}"{PROTOCOL}')
    began, sent_s = pylsl.local_clock(), 0
    with (
        Command("run", "--protocol", "lab.toml", "--subject", "P1", cwd=tmp_path) as run,
        launch(chromium) as browser,
        open_page(browser, run.said(r"Dashboard: (\S+)")[1]) as page,
    ):
        now, blocks = page.locator("#block-now"), page.locator("#blocks li")

        def send(seconds, flat=False):
            nonlocal sent_s
            samples = np.arange(sent_s * SFREQ, (sent_s := sent_s + seconds) * SFREQ)
            amplifier.send(run, DATA[:, samples % DATA.shape[1]] * (not flat), began + samples / SFREQ)
            expect(page.locator("#on-disk")).to_contain_text(f"On disk {sent_s // 60}:{sent_s % 60:02},")

        def record(button, name, seconds, **options):
            page.get_by_role("button", name=button).click()
            expect(now).to_contain_text(f"{name}: 0:0{seconds} left")
            send(seconds, **options)

        for code in "P1", "P2", "P3":
            if code != "P1":
                page.get_by_role("button", name="New subject").click()
                page.keyboard.type(f"{code}\n")
            expect(now).to_have_text("Next: eyes closed Close your eyes.")
            record("Start block", "eyes closed", 8, flat=code == "P2")
            if code == "P2":
                expect(blocks.first).to_contain_text("0 s clean, too little: 4 needed")
                record("Repeat eyes closed", "eyes closed", 8)
                expect(blocks.first).to_contain_text("take 2 of 2")
            record("Start block", "eyes open", 6)
            expect(now).to_have_text("All blocks done")
            expect(blocks).to_contain_text([re.compile(r"s clean, enough")] * 2)
        page.goto("about:blank")
        run.process.terminate()
        run.finish()

    takes = [(0, 8), (8, 6), (22, 8), (30, 6), (36, 8), (44, 6)]
    counted = [(*take, name) for take, name in zip(takes, 3 * ["eyes closed", "eyes open"], strict=True)]
    found = [(each.onset_s, each.duration_s, each.text) for each in Session(run.session()).markers]
    assert found == sorted([*counted, (14, 8, "eyes closed (take 1, not counted)")])

    cli("report", run.session(), "--out", "report.html")
    rows = re.findall(
        r'>(eyes \w+)</td><td class="num">(\d)</td><td>0:(\d+) to .*\s+<td>(\w+)',
        (tmp_path / "report.html").read_text("utf-8"),
    )
    assert [(int(t), name) for name, _, t, counts in rows if counts == "yes"] == [
        (t, name) for t, _, name in counted
    ]
    assert ("eyes closed", "1", "14", "no") in rows

    cli("export", run.session(), "--bids", "whole")
    (table,) = (tmp_path / "whole" / "sub-P2").rglob("*_events.tsv")
    events = pd.read_csv(table, sep="\t").query("trial_type.str.startswith('eyes')")
    assert [(14 + row.onset, row.duration, row.trial_type) for row in events.itertuples()] == found[2:5]
    cli("export", run.session(), "--bids", "tasks", "--conditions", "eyes closed,eyes open")
    tasks = [
        re.search(r"sub-(..).*task-(\w+)_eeg", path.name).groups()
        for path in (tmp_path / "tasks").rglob("*.vhdr")
    ]
    assert sorted(tasks) == [
        (code, task) for code in ("P1", "P2", "P3") for task in ("eyesclosed", "eyesopen")
    ]
