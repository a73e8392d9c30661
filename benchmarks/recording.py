"""Recording beside LabRecorder: 64 channels at 1,000 Hz, ten markers a second and an ECG.

It needs LabRecorder's own package: pip install --pre labrecorder

    python -m benchmarks.recording cost      the CPU time and memory of recording alone
    python -m benchmarks.recording hour      the memory over an hour of signal, sent faster than real time
    python -m benchmarks.recording faults    what the exported XDF lacks after each kind of fault
"""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import psutil

from streamer.lsl.settings import configure

configure()

from eegwatch.session.reader import Session  # noqa: E402
from tests.system.commands import Command, eegwatch  # noqa: E402
from tests.system.lab import Lab, counts_in, outlet, read_xdf  # noqa: E402

CHANNELS, SFREQ = 64, 1000
LABRECORDER = """
import sys, labrecorder, pylsl
with labrecorder.Recording(sys.argv[1], [s for s in pylsl.resolve_streams(2) if s.name() in sys.argv[2:]]):
    sys.stdin.read()
"""
# The intake and its recorder, with no analysis behind them.
ALONE = """
import sys
from pathlib import Path
from streamer.lsl.settings import configure
configure()
from classifier.messages import Opening
from eegwatch.live.recorder import Recorder
from processor.inlet.query import StreamQuery
from processor.intake.loop import Intake
from processor.intake.settings import IntakeSettings
from processor.messages import Source, Status
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
recorder = Recorder(Path(sys.argv[1]), None, 0.05, print)
def deliver(message):
    if isinstance(message, Source):
        recorder.open(Opening(source=message, model=None))
    elif not isinstance(message, Status):
        recorder.record(message)
others = {"markers": tuple(sys.argv[3:4]), "record": tuple(sys.argv[4:])}
settings = IntakeSettings(stream=StreamQuery(name=sys.argv[2]), one_source=True, **others)
Intake(settings, lambda *found: describe_source(ProcessorSettings(spec=None), *found), deliver)
sys.stdin.read()
"""


@contextmanager
def recording(script, *arguments):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    with psutil.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as process:
        yield process


def names(lab):
    return lab.amplifier, lab.stimuli, lab.heart


def megabytes(process):
    return process.memory_info().rss / 2**20


def cost(folder, seconds):
    with (
        Lab(CHANNELS, SFREQ) as lab,
        recording(LABRECORDER, folder / "peer.xdf", *names(lab)) as peer,
        recording(ALONE, folder, *names(lab)) as alone,
    ):
        time.sleep(8)
        before = [sum(each.cpu_times()[:2]) for each in (peer, alone)]
        time.sleep(seconds)
        cpu = [
            100 * (sum(each.cpu_times()[:2]) - was) / seconds
            for each, was in zip((peer, alone), before, strict=True)
        ]
        memory = [megabytes(peer), megabytes(alone)]
    assert Session(folder).info.n_samples > seconds * SFREQ
    print("| | LabRecorder | eegwatch | ratio |\n|---|---|---|---|")
    for name, (theirs, ours) in {"CPU, % of a core": cpu, "memory, MB": memory}.items():
        print(f"| {name} | {theirs:.1f} | {ours:.1f} | {ours / theirs:.1f} |")


def hour(folder, _):
    name = f"hour{os.getpid()}"
    amplifier = outlet(name, "EEG", [f"E{n}" for n in range(CHANNELS)], SFREQ, "float32")
    stimuli, heart = (
        outlet(f"{name}m", "Markers", ["text"], 0, "string"),
        outlet(f"{name}h", "ECG", ["ECG"], 100, "int32"),
    )
    second = np.random.default_rng(0).normal(0, 20, (SFREQ, CHANNELS)).astype("f4")
    with recording(ALONE, folder, name, f"{name}m", f"{name}h") as alone:
        assert amplifier.wait_for_consumers(60)
        began = time.monotonic()
        for t in range(3600):
            amplifier.push_chunk(second, began + t + 1 - 1 / SFREQ)
            heart.push_chunk(np.zeros((100, 1), "i4"), began + t + 0.99)
            for tenth in range(10):
                stimuli.push_sample(["tone"], began + t + tenth / 10)
            time.sleep(max(began + t / 40 - time.monotonic(), 0))
            if (t + 1) % 600 == 0:
                print(f"after {(t + 1) // 60} minutes: {megabytes(alone):.0f} MB")
        time.sleep(2)
    print(f"On disk: {Session(folder).info.n_samples / SFREQ:.0f} s, {len(Session(folder).markers)} markers")


def faults(folder, seconds):
    with (
        Lab(CHANNELS, SFREQ) as lab,
        Command(
            "run", *lab.options, "--model", "none", "--no-browser", "--port", 0, "--json", cwd=folder
        ) as run,
    ):
        run.window(0)
        with recording(LABRECORDER, folder / "peer.xdf", *names(lab)):
            time.sleep(5)
            children = [child for child in run.children() if child.cmdline()]
            for child in children:
                child.suspend()
            time.sleep(seconds)
            for child in children:
                child.resume()
            for child in children:
                time.sleep(5)
                child.kill()
            time.sleep(5)
        time.sleep(2)
        for process in (*run.children(), run.process):
            process.send_signal(signal.SIGKILL)
        sent = lab.samples
    eegwatch("export", run.session(), "--out", "ours.xdf", cwd=folder)
    theirs, ours = (read_xdf(folder / name, dejitter_timestamps=False) for name in ("peer.xdf", "ours.xdf"))
    print(f"All {len(children)} children were stopped for {seconds:g} s, and then killed in turn.")
    print(
        "| stream | LabRecorder's samples | lacking | values that differ | stamps differ by, ms |"
        "\n|---|---|---|---|---|"
    )
    for name in names(lab):
        both, rows, own_rows = np.intersect1d(
            counts_in(theirs[name]), counts_in(ours[name]), return_indices=True
        )
        values = [
            np.asarray(each[name]["time_series"])[at] for each, at in ((theirs, rows), (ours, own_rows))
        ]
        apart_ms = (
            1000 * np.abs(theirs[name]["time_stamps"][rows] - ours[name]["time_stamps"][own_rows]).max()
        )
        count = len(counts_in(theirs[name]))
        print(
            f"| {theirs[name]['info']['type'][0]} | {count:,} | {count - len(both)} | "
            f"{(values[0] != values[1]).sum()} | {apart_ms:.2f} |"
        )
    print(
        f"After kill -9 the file was {(sent - 1 - counts_in(ours[lab.amplifier])[-1]) / SFREQ:.2f} s short."
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("what", choices=["cost", "hour", "faults"])
    parser.add_argument("--seconds", type=float, default=60)
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        {"cost": cost, "hour": hour, "faults": faults}[asked.what](Path(scratch), asked.seconds)
