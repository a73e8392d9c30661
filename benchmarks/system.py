"""Measures whole runs of this version, for docs/performance.md: python -m benchmarks.system [PART...]"""

import json
import sys
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
import pylsl
from websockets.sync.client import connect

from streamer.montage.channels import TEN_TWENTY
from streamer.simulator.noise import SimulatedNoise
from tests.dashboard.rig import find_chromium, launch, open_page, plotted
from tests.signals import simulate, write_edf
from tests.system.commands import Command
from tests.waiting import until

SERVED = "--no-browser", "--json", "--port=0"
# From a verdict's arrival to the first task after the frame that draws it, which runs once that is painted.
PAINT_TIMER = """
window.painted = [];
let arrived = null;
const [Socket, request] = [WebSocket, requestAnimationFrame];
window.WebSocket = class extends Socket {
  constructor(...given) {
    super(...given);
    this.addEventListener("message", ({ data, timeStamp }) => {
      if (data.startsWith('{"type":"verdict"')) arrived ??= timeStamp;
    });
  }
};
window.requestAnimationFrame = (callback) => request((now) => {
  callback(now);
  if (callback.name !== "draw" || arrived === null) return;
  const [since, { port1, port2 }] = [arrived, new MessageChannel()];
  arrived = null;
  port1.onmessage = () => painted.push(performance.now() - since);
  port2.postMessage(null);
});
"""


def noise(folder, seed=0):
    block = next(SimulatedNoise(TEN_TWENTY, 250, seed).blocks())
    return write_edf(folder / f"noise{seed}.edf", block.data, TEN_TWENTY, 250)


def memory_mb(command):
    sizes = {}
    with suppress(psutil.NoSuchProcess):
        for process in (psutil.Process(command.process.pid), *command.children()):
            with suppress(psutil.NoSuchProcess, IndexError):
                role = "command" if process.pid == command.process.pid else process.cmdline()[-1]
                sizes[role, process.pid] = process.memory_info().rss / 2**20
    return sizes


def paint(folder):
    """What the page adds to `bench latency`, which stops where a verdict reaches the browser."""
    with (
        Command("run", noise(folder), "--loop", *SERVED, cwd=folder) as run,
        launch(find_chromium()) as browser,
        open_page(browser, run.said(r"Dashboard: (\S+)")[1]) as page,
    ):
        page.add_init_script(PAINT_TIMER)
        page.reload()
        run.window(0)
        until(lambda: page.evaluate("painted.length") or time.sleep(1))
        time.sleep(32)
        times_ms = page.evaluate("painted")[2:]
        print(
            f"| Chromium {browser.version}, no GPU | {len(times_ms)} | {np.median(times_ms):.0f} ms "
            f"| {max(times_ms):.0f} ms |"
        )


def rooms(folder):
    files = [noise(folder, seed) for seed in range(8)]
    with Command("run", *files, "--loop", "--duration=300", *SERVED, cwd=folder) as run:
        until(lambda: run.lines("window"), deadline_s=120)
        psutil.cpu_percent()
        time.sleep(280)
        cpu, total_mb = psutil.cpu_percent(), sum(memory_mb(run).values())
        run.said("stays up")
        whole = [[w["index"] for w in run.lines("window", f.name)] == list(range(291)) for f in files]
        timings = [
            json.loads(line)["timing"]
            for path in folder.glob("*/*/verdicts.jsonl")
            for line in path.read_text("utf-8").splitlines()
        ]
    timed = [t for t in timings if not t["waited"]]
    p50, p99 = np.percentile([1000 * (t["judged"] - t["pushed"]) for t in timed], (50, 99))
    print(f"{sum(whole)} of 8 rooms have all 291 windows; source to verdict p50 {p50:.0f}, p99 {p99:.0f} ms")
    print(f"{cpu:.0f}% of all cores, {total_mb:.0f} MB in all")


def hours(folder):
    with Command(
        "run", noise(folder), "--loop", "--duration=36000", "--speed=200", *SERVED, cwd=folder
    ) as run:
        run.window(590)
        settled = peak = memory_mb(run)
        while "stays up" not in run.err and run.process.poll() is None:
            now = memory_mb(run)
            peak = {key: max(size, now.get(key, 0)) for key, size in peak.items()}
            time.sleep(1)
        for key, size in peak.items():
            print(f"{key[0]}: at most {size:.0f} MB, {size / settled[key] - 1:+.1%} after ten minutes")
        count = len(run.lines("window"))
        with launch(find_chromium()) as browser:
            began = time.monotonic()
            with open_page(browser, run.said(r"Dashboard: (\S+)")[1]) as page:
                until(lambda: len(plotted(page)) >= count)
                print(f"{count} windows; the page has them all after {time.monotonic() - began:.1f} s")


def pages(folder):
    """Latency at a WebSocket client, in alternating turns with and without ten others."""

    def latencies(live):
        found = []
        with connect(live, proxy=None) as client:
            while len(found) < 18:
                if (verdict := json.loads(client.recv()).get("verdict")) and not verdict["timing"]["waited"]:
                    found.append(1000 * (pylsl.local_clock() - verdict["timing"]["pushed"]))
        return found[3:]

    with (
        Command("run", noise(folder), "--loop", *SERVED, cwd=folder) as run,
        launch(find_chromium()) as browser,
    ):
        url = run.said(r"Dashboard: (\S+)")[1]
        live = f"ws{url.removeprefix('http')}api/live"
        clients = {
            "none": lambda: ExitStack(),
            "pages": lambda: open_page(browser, url),
            "sockets": lambda: connect(f"{live}?room=0", proxy=None, max_queue=None),
        }
        found = {name: [] for name in clients}
        for name in [*clients] * 3:
            with ExitStack() as stack:
                for _ in range(10):
                    stack.enter_context(clients[name]())
                found[name] += latencies(live)
    for name, times in found.items():
        print(
            f"{name}: p50 {np.median(times):.1f} ms, {np.median(times) / np.median(found['none']):.2f} times"
        )


def archive(folder):
    for count in (64, 640):
        (files := folder / str(count)).mkdir()
        for seed in range(count):
            write_edf(files / f"{seed}.edf", simulate(60, seed=seed))
        began, peak, cache = time.monotonic(), 0, {"EEGWATCH_CACHE": str(folder / f"cache{count}")}
        with Command("predict", files, "--out", "table.csv", cwd=folder, env=cache) as predict:
            while predict.process.poll() is None:
                peak = max(peak, sum(memory_mb(predict).values()))
                time.sleep(0.5)
            predict.finish()
        print(f"{count} recordings: {time.monotonic() - began:.0f} s, at most {peak:.0f} MB in all")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (paint, rooms, hours, pages, archive)}
    for chosen in sys.argv[1:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[chosen](Path(scratch))
