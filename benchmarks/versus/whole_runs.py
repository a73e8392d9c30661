"""Rows about whole commands, as a user runs them."""

import json
import os
import re
import shutil
import subprocess
import time
from contextlib import contextmanager, suppress
from itertools import islice

import numpy as np
import psutil
from websockets.sync.client import connect

from benchmarks.versus.sides import ONE_THREAD, USUAL_THREADS, compared, family
from streamer.montage.channels import TEN_TWENTY
from streamer.simulator.noise import SimulatedNoise
from tests.signals import write_edf

PATIENCE_S = 600
SPEED = 20
"""At real time, the first verdict would wait for its ten seconds of signal."""
CAPTURED = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
QUIET = dict.fromkeys(("stdout", "stderr"), subprocess.DEVNULL)


def first_start(sides, folder, quick):
    turns = []
    for _ in range(1 if quick else 3):
        for side in sides:
            shutil.rmtree(side.kernels, ignore_errors=True)
        turns.append([_start(side, folder) for side in sides])
    yield from _starts(turns, "first start after an install")


def start(sides, folder, quick):
    turns = [[_start(side, folder) for side in sides] for _ in range(2 if quick else 8)]
    yield from _starts(turns[1:], "later starts")


def _starts(turns, which):
    for what, times in zip(("traces", "verdict"), np.moveaxis(turns, 2, 0), strict=True):
        yield compared(f"From `run --speed {SPEED}` to the first {what}, {which}", times, "s", 1)


def latency(sides, folder, quick):
    def median_ms(side):
        options = "--json", "--speed=5", f"--duration={20 if quick else 60}"
        with side.running([side.eegwatch, "bench", "latency", *options], folder, **CAPTURED) as process:
            result = json.load(process.stdout)
        return result["signal_to_page"]["p50_ms"], result["total"]["p50_ms"]

    turns = np.array([[median_ms(side) for side in sides] for _ in range(1 if quick else 3)])
    yield compared("Signal to page, median", turns[..., 0], "ms", 1)
    yield compared("The same without the delay by design", turns[..., 1], "ms", 1)


def delay(sides, folder, _quick):
    delays_ms = []
    for side in sides:
        with _served(side, folder, [_noise(folder, 0)]) as page:
            # It is 0 until the kernels have loaded.
            sources = (message.get("state", {}).get("source") or {} for message in page)
            delays_ms.append(1000 * next(filter(None, (source.get("delay_s") for source in sources))))
    yield compared("Delay by design at 10 Hz, shipped model, 250 Hz source", [delays_ms], "ms")


def features(sides, folder, quick):
    def peak_mb(side, n):
        names = tuple(f"E{k + 1}" for k in range(n))
        file = write_edf(
            folder / "cap.edf", next(SimulatedNoise(names, 250).blocks()).data[:, :3500], names, 250
        )
        command = side.eegwatch, "features", file, "--out", "table.parquet"
        with side.running(command, folder, stderr=subprocess.DEVNULL) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert not status, f"features failed on {n} channels"
        return usage.ru_maxrss / (2**20 if psutil.MACOS else 2**10)

    for side in sides:
        peak_mb(side, 8)  # The compiler's memory is not the table's.
    n = 24 if quick else 128
    yield compared(
        f"Peak memory of `features`, {n} channels for 14 s", [[peak_mb(s, n) for s in sides]], "MB"
    )


def predict(sides, folder, quick):
    def cpu_s(side, file, variables=None, options=()):
        shutil.rmtree(folder / "cache", ignore_errors=True)
        command = side.eegwatch, "predict", file, "--jobs=1", *options
        with side.running(command, folder, variables, **QUIET) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert not status, "predict failed"
        return usage.ru_utime + usage.ru_stime

    for side in sides:
        cpu_s(side, _noise(folder, 0))  # The compiler's time is not the file's.
    minutes = 2 if quick else 28
    blocks = islice(SimulatedNoise(TEN_TWENTY, 250).blocks(), 2 * minutes)
    signal = np.hstack([block.data for block in blocks])[:, : minutes * 60 * 250]
    file = write_edf(folder / "long.edf", signal, TEN_TWENTY, 250)
    for what, *how in (
        (f"CPU time of `predict`, {minutes} min of {len(signal)} channels at 250 Hz", USUAL_THREADS),
        ("The same with `--json`, which checks every electrode", USUAL_THREADS, ["--json"]),
        ("`predict` with BLAS held to one thread from outside", ONE_THREAD),
    ):
        turns = [[cpu_s(side, file, *how) for side in sides] for _ in range(1 if quick else 3)]
        yield compared(what, turns, "s", 1)


def rooms(sides, folder, quick):
    files, totals_mb = [_noise(folder, seed) for seed in range(2 if quick else 8)], []
    for side in sides:
        # The compiler's memory is not the rooms'.
        for command in ("features", "predict"):
            with side.running(
                [side.eegwatch, command, files[0], "--out", "warm.csv"], folder, **QUIET
            ) as process:
                process.wait()
        with _served(side, folder, files) as page:
            # By then every room has run all of its kernels, microstates on its own montage included.
            reached = set()
            for message in page:
                reached |= {message["room"]} if message.get("verdict", {}).get("t_end", 0) >= 25 else set()
                if len(reached) == len(files):
                    break
            totals_mb.append(sum(each.memory_full_info().pss for each in family(page.process)) / 2**20)
            lines = map(json.loads, (folder / "lines.txt").read_text().split("\n")[:-1])
        ends = {(line["source"], round(line["t_end"])) for line in lines if line["type"] == "window"}
        assert ends >= {(file.name, t) for file in files for t in range(10, 24)}, "a window was lost"
    yield compared(f"Memory of {len(files)} rooms, as PSS, with no window lost", [totals_mb], "MB")


def _noise(folder, seed):
    path = folder / f"noise{seed}.edf"
    data = next(SimulatedNoise(TEN_TWENTY, 250, seed).blocks()).data
    return path if path.exists() else write_edf(path, data, TEN_TWENTY, 250)


def _start(side, folder):
    """Return the seconds to the first traces and to the first verdict."""
    files, seen = [_noise(folder, 0)], {}
    began = time.monotonic()
    with _served(side, folder, files, f"--speed={SPEED}") as page:
        for message in page:
            seen.setdefault(message["type"], time.monotonic() - began)
            if {"waveforms", "verdict"} <= seen.keys():
                return seen["waveforms"], seen["verdict"]
    raise AssertionError("the run ended early")


class _Page:
    """The messages that a page on the first room receives."""

    def __init__(self, process, socket):
        self.process, self._socket, self._deadline = process, socket, time.monotonic() + PATIENCE_S

    def __iter__(self):
        while time.monotonic() < self._deadline:
            with suppress(TimeoutError):
                yield json.loads(self._socket.recv(1))
        raise TimeoutError("the page waited in vain")


@contextmanager
def _served(side, folder, files, *options):
    log = folder / "said.txt"
    command = side.eegwatch, "run", *files, "--loop", "--no-browser", "--json", "--port=0", *options
    with (
        log.open("w") as said,
        (folder / "lines.txt").open("w") as lines,
        side.running(command, folder, stdout=lines, stderr=said) as process,
    ):
        while not (address := re.search(r"Dashboard: http(\S+)\n", log.read_text())):
            assert process.poll() is None, log.read_text()
            time.sleep(0.01)
        with connect(f"ws{address[1]}api/live?room=0", proxy=None, max_size=None, max_queue=None) as socket:
            yield _Page(process, socket)
