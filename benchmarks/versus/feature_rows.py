"""Rows about the features of real EEG, from the eegmat recordings, in CPU time."""

import os
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from benchmarks.versus.sides import ONE_THREAD, USUAL_THREADS, compared
from benchmarks.versus.whole_runs import QUIET
from streamer.readers import open_recording
from tests.conftest import SHARED
from tests.signals import write_edf

FIVE = "ste", "mvar", "microstates", "multiscale", "covariance"


def mvar(sides, folder, quick):
    script = Path(__file__).with_name("mvar_worker.py")
    pipes = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)

    def milliseconds(worker, sfreq):
        print("signal.npy", sfreq, file=worker.stdin, flush=True)
        return 1000 * float(worker.stdout.readline())

    with ExitStack() as stack:
        started = (side.running([side.python, "-P", script], folder, ONE_THREAD, **pipes) for side in sides)
        workers = list(map(stack.enter_context, started))
        for sfreq in 500, 250:
            np.save(folder / "signal.npy", _eegmat(60, sfreq)[0])
            turns = [[milliseconds(each, sfreq) for each in workers] for _ in range(4 if quick else 30)]
            what = f"`fit_mvar` and `connectivity` at 125 frequencies, 60 s of 19 channels at {sfreq} Hz"
            yield compared(what, turns[1:], "ms", 1)


def table(sides, folder, quick):
    def cpu_s(side, file, variables):
        shutil.rmtree(folder / "cache", ignore_errors=True)
        command = side.eegwatch, "features", file, "--out", "table.parquet", *(f"--family={f}" for f in FIVE)
        with side.running(command, folder, variables, **QUIET) as process:
            _, status, usage = os.wait4(process.pid, 0)
        assert not status, "features failed"
        return usage.ru_utime + usage.ru_stime

    minutes = 1 if quick else 12
    short, file = (write_edf(folder / f"{s}.edf", *_eegmat(s, 256), 256) for s in (15, 60 * minutes))
    for side in sides:
        cpu_s(side, short, ONE_THREAD)  # The compiler's time is not the table's.
    for what, variables in (
        (f"CPU time of `features`, five families, {minutes} min of 19 channels at 256 Hz", USUAL_THREADS),
        ("The same with BLAS held to one thread from outside", ONE_THREAD),
    ):
        turns = [[cpu_s(side, file, variables) for side in sides] for _ in range(1 if quick else 3)]
        yield compared(what, turns, "s", 1)


def _eegmat(duration_s, sfreq):
    """Return the recordings end to end, less the padding that ends each, and the names of their channels."""
    recordings = list(map(open_recording, sorted(SHARED.glob("data/eegmat/*.edf"))[:5]))
    assert recordings, f"The recordings are not in {SHARED / 'data'}."
    joined = np.hstack([np.hstack([block.data for block in each.blocks()])[:, :-2000] for each in recordings])
    signal = resample_poly(joined, sfreq, round(recordings[0].info.sfreq), axis=1)[:, : duration_s * sfreq]
    return np.ascontiguousarray(signal), recordings[0].info.ch_names
