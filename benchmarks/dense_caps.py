"""Whether dense caps keep up, with a page open: python -m benchmarks.dense_caps [--minutes 10] [LOAD...]

A load is CHANNELSxRATE. Each is a plain pylsl outlet of simulated noise, sent in real time. The page shows
each view in turn. A load keeps up if it loses no window and no sample, has no gap, and is never 2 s behind.
"""

import argparse
import json
import tempfile
import threading
import time
import uuid
from contextlib import contextmanager, suppress
from itertools import cycle

import numpy as np
import psutil
import pylsl

from eegwatch.session.reader import Session
from streamer.simulator.noise import SimulatedNoise
from tests.dashboard.rig import find_chromium, launch, open_page
from tests.system.commands import Command

ROWS = {"Fp": 2, "AF": 4, "F": 8, "FC": 6, "C": 6, "CP": 6, "P": 8, "PO": 4, "O": 2}
CAP_64 = [f"{row}{n}" for row, count in ROWS.items() for n in ["z", *range(1, count + 1)]]
CAP_64 += ["AF7", "AF8", "FT7", "FT8", "T7", "T8", "TP7", "TP8", "Iz"]
VIEWS = "Monitor", "Trends", "Monitor", "Spectrum", "Monitor", "Connectivity", "Monitor", "Microstates"
VIEW_S = 5
MOST_BEHIND_S = 2.0
PUSH_S = 0.02


@contextmanager
def amplifier(ch_names, sfreq):
    """Yield the name of a stream that is being sent."""
    name = f"cap-{uuid.uuid4().hex[:6]}"
    info = pylsl.StreamInfo(name, "EEG", len(ch_names), sfreq, "float32", name)
    info.set_channel_labels(ch_names)
    info.set_channel_units("microvolts")
    info.desc().append_child_value("simulated", "true")
    samples = next(SimulatedNoise(tuple(ch_names), sfreq).blocks()).data.T.astype("f4")
    outlet, done = pylsl.StreamOutlet(info), threading.Event()

    def send():
        start, sent = pylsl.local_clock(), 0
        while not done.wait(PUSH_S):
            if (due := int((pylsl.local_clock() - start) * sfreq)) > sent:
                outlet.push_chunk(samples[np.arange(sent, due) % len(samples)], start + (due - 1) / sfreq)
                sent = due

    thread = threading.Thread(target=send)
    thread.start()
    try:
        yield name
    finally:
        done.set()
        thread.join()


def usage(run):
    """Return the CPU seconds and the resident megabytes of each stage, and of the browser as a whole."""
    stages = {"supervisor": [psutil.Process(run.process.pid)]}
    stages |= {child.cmdline()[-1]: [child] for child in run.children()}
    stages["browser"] = [p for p in psutil.Process().children(recursive=True) if "chrom" in p.name()]
    found = {}
    for role, processes in stages.items():
        found[role] = np.zeros(2)
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                found[role] += sum(process.cpu_times()[:2]), process.memory_info().rss / 2**20
    return found


def measure(browser, count, sfreq, seconds, folder):
    ch_names = CAP_64 if count == len(CAP_64) else [f"E{n + 1}" for n in range(count)]
    options = "--duration", seconds, "--json", "--no-browser", "--port", 0
    with amplifier(ch_names, sfreq) as name, Command("run", "--stream", name, *options, cwd=folder) as run:
        url = run.said(r"Dashboard: (\S+)")[1]
        with open_page(browser, url, viewport={"width": 1920, "height": 1080}) as page:

            def health():
                return page.request.get(f"{url}api/state").json()["rooms"][0]["health"]

            # A first start compiles. What waited for that is no sign of falling behind.
            run.window(0)
            run.until(lambda: not (now := health())["loading"] and now["behind_s"] < 1)
            began, before, seen = time.monotonic(), usage(run), [health()]
            views = cycle(VIEWS)
            while seen[-1]["state"] != "ended":
                if len(seen) % VIEW_S == 0:
                    page.get_by_role("tab", name=next(views)).click()
                page.wait_for_timeout(1000)
                seen.append(health())
            elapsed_s, after = time.monotonic() - began, usage(run)
        (summary,) = run.until(lambda: run.lines("summary"))
        session = Session(run.session(), skipped=True)
    found = {
        "windows": summary["windows"],
        "feature_windows": sum(1 for _ in session.features()),
        "samples": session.info.n_samples,
        "gaps": sum(event.kind == "gap" for event in session.events),
    }
    wanted = {"windows": seconds - 9, "feature_windows": seconds - 9, "samples": seconds * sfreq, "gaps": 0}
    behind_s = max(each["behind_s"] for each in seen)
    return {
        "load": f"{count} channels at {sfreq} Hz for {seconds} s, simulated",
        "model": summary["model"],
        "keeps_up": found == wanted and behind_s < MOST_BEHIND_S,
        **found,
        "most_behind_s": round(behind_s, 2),
        "percent_of_a_core": {
            role: round(100 * (after[role] - before[role])[0] / elapsed_s) for role in after
        },
        "resident_mb": {role: round(after[role][1]) for role in after},
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("loads", nargs="*", default=["64x1000", "256x500"])
    parser.add_argument("--minutes", type=float, default=10)
    arguments, all_keep_up = parser.parse_args(), True
    with launch(find_chromium()) as browser:
        for load in arguments.loads:
            with tempfile.TemporaryDirectory(prefix="eegwatch-") as folder:
                result = measure(browser, *map(int, load.split("x")), round(60 * arguments.minutes), folder)
            print(json.dumps(result), flush=True)
            all_keep_up &= result["keeps_up"]
    raise SystemExit(not all_keep_up)


if __name__ == "__main__":
    main()
