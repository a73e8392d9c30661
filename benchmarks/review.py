"""Measure ``eegwatch review`` on a generated 24-hour EDF+ of 19 channels, beside a one-hour one.

    python -m benchmarks.review [--whole]

Times are taken in Chromium while the analysis runs behind. Memory is the peak of the server and its
worker together: until the one-hour file is wholly analysed, and twice as long for the day, or with
``--whole`` until the day is too. It exits with 1 if a target is missed. The files take 900 MB.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import httpx
import numpy as np
import psutil
from playwright.sync_api import Browser, Page, Playwright, ViewportSize, sync_playwright

from eegwatch.export.continuous import ContinuousSignal
from eegwatch.export.edf import write_edf
from streamer.montage.channels import TEN_TWENTY
from streamer.readers.excerpt import Excerpt
from streamer.source import Block, Channel, Marker, Recording, SourceInfo
from tests.dashboard.rig import find_chromium

SFREQ = 256
SEEKS = 30
VIEWPORT: ViewportSize = {"width": 1366, "height": 768}
FIRST_TRACES_S, SEEK_MS, MEMORY_RATIO = 3.0, 300.0, 1.2

_SEEK = """async (share) => {
    const { plot } = await import("/static/timeline.js");
    const [box, traces] = [plot.over.getBoundingClientRect(), document.getElementById("traces")];
    const [before, start] = [traces.dataset.from, performance.now()];
    const click = { clientX: box.left + share * box.width, clientY: box.top + 5, bubbles: true };
    plot.over.dispatchEvent(new MouseEvent("click", click));
    while (traces.dataset.from === before) await new Promise(requestAnimationFrame);
    return performance.now() - start;
}"""


class Generated(Recording):
    """Ten simulated minutes of smoothed noise, over and over, each time at another gain."""

    def __init__(self, hours: int) -> None:
        names = tuple(TEN_TWENTY)[:19]
        channels, count = tuple(Channel(name, name) for name in names), hours * 3600 * SFREQ
        self.info = SourceInfo(name="", sfreq=SFREQ, channels=channels, n_samples=count, simulated=True)
        self.stretches = [(0.0, count)]
        noise = np.random.default_rng(0).normal(0, 8, (len(names), 600 * SFREQ + 7))
        self._data = np.lib.stride_tricks.sliding_window_view(noise, 8, axis=1).sum(axis=2)

    def blocks(self) -> Iterator[Block]:
        for onset_s in range(0, self.stretches[0][1] // SFREQ, 30):
            start = onset_s % 600 * SFREQ
            yield Block(
                self._data[:, start : start + 30 * SFREQ] * (1 + onset_s // 600 * 1e-3), float(onset_s)
            )


def generate(folder: Path, hours: int) -> Path:
    path = folder / f"{hours}h.edf"
    if not path.exists():
        markers = [Marker(float(t), f"note {t}") for t in range(300, hours * 3600, 600)]
        write_edf(path, ContinuousSignal(Generated(hours)), markers, datetime(2024, 5, 6, 7, 8))
    return path


def launch(playwright: Playwright) -> Browser:
    return playwright.chromium.launch(executable_path=find_chromium(), args=["--no-proxy-server"])


def await_traces(page: Page, review: subprocess.Popen[str]) -> str:
    """Open the address that a review prints, and return it once the traces are drawn."""
    assert review.stderr is not None
    url = next(found[1] for line in review.stderr if (found := re.match(r"Dashboard: (\S+)", line)))
    page.goto(url)
    page.wait_for_selector("#traces[data-from]")
    return url


def measure(browser: Browser, path: Path, watch_s: float, seeks: int = SEEKS) -> dict[str, float]:
    """Review a file until it is analysed or ``watch_s`` have passed, with an empty feature cache."""
    command = [sys.executable, "-P", "-m", "eegwatch", "review", str(path), "--no-browser", "--port", "0"]
    with (
        tempfile.TemporaryDirectory() as cache,
        browser.new_page(viewport=VIEWPORT) as page,
    ):
        start, environment = time.monotonic(), os.environ | {"EEGWATCH_CACHE": cache}
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=environment) as process:
            try:
                url = await_traces(page, process)
                first_s, server = time.monotonic() - start, psutil.Process(process.pid)
                first_cpu_s = sum(server.cpu_times()[:2])
                shares, seeks_ms = list(np.random.default_rng(1).uniform(0.02, 0.95, seeks)), []
                peak, analysed = 0, 0.0
                while shares or (analysed < 1 and time.monotonic() - start < watch_s):
                    seeks_ms += [page.evaluate(_SEEK, shares.pop())] if shares else []
                    time.sleep(0.5)
                    peak = max(peak, sum(each.memory_info().rss for each in (server, *server.children())))
                    (room,) = httpx.get(f"{url}api/state", trust_env=False, timeout=60).json()["rooms"]
                    analysed = room["health"]["review"]["analysed"]
                    if room["health"]["warning"]:
                        raise RuntimeError(room["health"]["warning"])
            finally:
                process.terminate()
    return {
        "first traces, s": first_s,
        "server's CPU by then, s": first_cpu_s,
        "seek, median ms": float(np.median(seeks_ms)),
        "seek, worst ms": max(seeks_ms),
        "peak memory, MB": peak / 1e6,
        "analysed, %": 100 * analysed,
        "watched, s": time.monotonic() - start,
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--whole", action="store_true", help="watch the day until it is wholly analysed")
    parser.add_argument("--folder", type=Path, help="keep the generated files here")
    parser.add_argument(
        "--watch", type=float, default=np.inf, help="watch the hour this many seconds at most"
    )
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        hour_file, day_file = (generate(options.folder or Path(scratch), hours) for hours in (1, 24))
        browser = launch(playwright)
        # A first run compiles the kernels, which takes memory that no later one needs.
        warm_up = Path(scratch, "minute.edf")
        write_edf(warm_up, ContinuousSignal(Excerpt(Generated(1), 0, 60)), [], datetime(2024, 5, 6))
        measure(browser, warm_up, np.inf, seeks=1)
        hour = measure(browser, hour_file, options.watch)
        day = measure(browser, day_file, np.inf if options.whole else 2 * hour["watched, s"])
    print(f"{'':26}{'1 hour':>10}{'24 hours':>10}{'ratio':>8}")
    for name in hour:
        print(f"{name:26}{hour[name]:10.1f}{day[name]:10.1f}{day[name] / hour[name]:8.2f}")
    met = (
        day["first traces, s"] <= FIRST_TRACES_S,
        day["seek, worst ms"] <= SEEK_MS,
        day["peak memory, MB"] <= MEMORY_RATIO * hour["peak memory, MB"],
    )
    print("Targets met: first traces {}, every seek {}, memory {}".format(*met))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
