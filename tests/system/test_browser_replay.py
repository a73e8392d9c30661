"""The page in real Chromium, with every service running behind it."""

import json
import queue
import re
import subprocess
import sys
import threading
import uuid
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pylsl
import pytest
from playwright.sync_api import expect

from classifier.model.file import load_model
from tests.dashboard.rig import DEADLINE_S, launch, open_page, plotted, wait_for_windows
from tests.dashboard.script import MARKUP
from tests.system.commands import ONE_FAMILY

EEGWATCH = [sys.executable, "-c", "from eegwatch.cli import main; main()"]
COMPILING_S = 240


@pytest.fixture(scope="module")
def browser(chromium):
    with launch(chromium) as browser:
        yield browser


@contextmanager
def running(*arguments, out):
    """Yield the page's address and the JSON lines, once the source is being recorded."""
    command = [*EEGWATCH, "run", *arguments, "--no-browser", "--json", "--port=0", f"--out={out}"]
    lines, notices = queue.Queue(), queue.Queue()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        readers = [
            threading.Thread(target=lambda: [lines.put(json.loads(line)) for line in process.stdout]),
            threading.Thread(target=lambda: [*map(notices.put, process.stderr), notices.put(None)]),
        ]
        for reader in readers:
            reader.start()
        try:
            said = ""
            while "Recording to" not in said or "Dashboard: " not in said:
                notice = notices.get(timeout=COMPILING_S)
                assert notice is not None, said
                said += notice
            yield re.search(r"Dashboard: (\S+)", said)[1], lines
        finally:
            process.terminate()
            for reader in readers:
                reader.join(DEADLINE_S)


@pytest.mark.timeout(2 * COMPILING_S)
def test_a_replay_is_plotted_controlled_reloaded_and_reported(cli, browser, data, tmp_path):
    recording = data / "moscow" / "sch" / "022w1.eea"
    with running(str(recording), "--speed=20", out=tmp_path) as (url, lines), open_page(browser, url) as page:
        *windows, _, decision = [lines.get(timeout=COMPILING_S) for _ in range(53)]
        expect(page.locator("#alert")).to_contain_text("Ended")
        wait_for_windows(page, len(windows))
        before = plotted(page)
        assert [t_end for t_end, _, _ in before] == pytest.approx([line["t_end"] for line in windows])
        assert [p for _, p, _ in before] == pytest.approx([line["p"] for line in windows], abs=1e-6)
        assert before[-1][2] == pytest.approx(decision["p"], abs=1e-6)
        expect(page.locator("#decision .reason")).to_have_text(decision["reason"])
        expect(page.locator("#decision")).to_contain_text("Training recording")

        page.get_by_role("button", name="Pause").click()
        expect(page.locator("#decision")).to_contain_text("Paused")
        page.get_by_role("button", name="Resume").click()
        expect(page.locator("#decision")).not_to_contain_text("Paused")
        page.keyboard.press("m")
        expect(page.locator("#toast")).to_contain_text("Marker at")
        page.keyboard.press("n")
        page.keyboard.type(f"map on {MARKUP}\n")
        expect(page.locator("#toast")).to_contain_text("Note at")

        page.reload()
        wait_for_windows(page, len(windows))
        assert plotted(page) == before
        drawn = {
            "Trends": ".lane canvas",
            "Evidence": "#influences .bar",
            "Spectrum": "#band-maps image",
            "Connectivity": "#measures > *",
            "Microstates": "#microstate-maps > *",
        }
        for view, content in drawn.items():
            page.get_by_role("tab", name=view).click()
            expect(page.locator(content).first).to_be_attached()
            expect(page.locator(f"#{view.lower()}")).not_to_contain_text("Waiting")

        expect(page.get_by_role("button", name="New subject")).to_be_disabled()
        page.get_by_role("tab", name="Log").click()
        expect(page.locator(".entry b")).to_have_text(["Note", "Marker", "Resumed", "Paused"])
        with page.expect_download() as download:
            page.get_by_role("button", name="Download report").click()
        downloaded = download.value.path().read_text(encoding="utf-8")

    path = cli("report", tmp_path).out.strip()
    written = Path(path).read_text(encoding="utf-8")
    for report in (downloaded, written):
        assert decision["reason"] in report
        assert "map on &lt;img src=x onerror=alert(1)&gt;" in report
        assert "trained on this recording" in report
        assert "<h3>Spectrum</h3>" in report


@pytest.mark.timeout(2 * COMPILING_S)
def test_a_stream_named_as_markup_is_text_and_shows_as_stale_when_it_stops(browser, tmp_path):
    spec, source_id = load_model(None).spec, uuid.uuid4().hex
    info = pylsl.StreamInfo(MARKUP, "EEG", len(spec.channels), spec.sfreq, "float32", source_id)
    info.set_channel_labels(list(spec.channels))
    info.set_channel_units("microvolts")
    outlet, random = pylsl.StreamOutlet(info), np.random.default_rng(0)
    sending, done = threading.Event(), threading.Event()

    def amplifier():
        start, sent = pylsl.local_clock(), 0
        while not done.wait(0.05):
            due = int((pylsl.local_clock() - start) * spec.sfreq)
            if sending.is_set() and due > sent:
                samples = random.normal(0, 20, (due - sent, len(spec.channels))).astype("f4")
                samples[:, spec.channels.index("C3")] = 0
                outlet.push_chunk(samples, start + due / spec.sfreq)
            sent = due

    sending.set()
    thread = threading.Thread(target=amplifier)
    thread.start()
    try:
        with (
            running(f"--source-id={source_id}", *ONE_FAMILY, out=tmp_path) as (url, _),
            open_page(browser, url) as page,
        ):
            expect(page.locator("#title")).to_have_text(MARKUP)
            expect(page.locator("#faults")).to_contain_text("C3 flat")
            sending.clear()
            expect(page.locator("#alert.alarm")).to_contain_text("Stream stale")
            expect(page.locator("#electrode-summary")).to_have_text("Not known")
            sending.set()
            expect(page.locator("#health .lamp")).to_have_text("Live")
            page.get_by_role("tab", name="Log").click()
            expect(page.locator("#entries")).to_contain_text("Gap of")
    finally:
        done.set()
        thread.join()
