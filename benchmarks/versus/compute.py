"""Rows about the engine alone. Both versions take the same hops in turn, and must give the same values."""

import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.versus.sides import ONE_THREAD, compared
from streamer.simulator.noise import SimulatedNoise


def hop(sides, folder, quick):
    with _workers(sides, folder, quick) as turns:
        for n, sfreq in (19, 250), (64, 250), (19, 1000):
            what = f"Compute for one hop, five families, {n} channels at {sfreq} Hz"
            yield compared(what, turns(_noise(n, sfreq), sfreq, "all", [1])[:, 0], "ms")


def threads(sides, folder, quick):
    with _workers(sides, folder, quick) as turns:
        times = turns(_noise(64, 250), 250, "all", [1, 2])
    gains = np.median(times[:, 0] / times[:, 1], axis=0)
    yield "Gain from a second thread, 64 channels", *(f"{gain:.1f} times" for gain in gains), ""
    yield (
        "The same for plain matrix products: what this machine's cores allow",
        "",
        f"{_ceiling():.1f} times",
        "",
    )


def _ceiling():
    """Two virtual cores are often one physical core, whose arithmetic the first thread already fills."""
    matrix = np.ones((300, 300))

    def seconds(n_threads):
        with ThreadPoolExecutor(n_threads) as pool:
            began = time.perf_counter()
            list(pool.map(lambda _: (matrix @ matrix).shape, range(100)))
            return time.perf_counter() - began

    with threadpool_limits(1):
        return np.median([seconds(1) / seconds(2) for _ in range(7)])


def lag(sides, folder, quick):
    with _workers(sides, folder, quick) as turns:
        times = turns(_noise(19, 250), 250, "lag", [1])[:, 0]
    yield compared('STE with the "lag" step, 19 channels at 250 Hz', times, "ms")


def _noise(n, sfreq):
    return next(SimulatedNoise(tuple(map(str, range(n))), sfreq).blocks()).data


@contextmanager
def _workers(sides, folder, quick):
    script, pipes = (
        Path(__file__).with_name("hop_worker.py"),
        dict.fromkeys(("stdin", "stdout"), subprocess.PIPE),
    )

    def turns(data, sfreq, step, thread_counts):
        """Return milliseconds as (turns, thread counts, sides): CPU time, unless threads are compared."""
        name = f"{len(list(folder.iterdir()))}.npy"
        np.save(folder / name, data)
        times = []
        for _ in range(4 if quick else 20):
            values = []
            for count in thread_counts:
                for worker in workers:
                    print(name, sfreq, step, count, file=worker.stdin, flush=True)
                    wall_s, cpu_s = map(float, worker.stdout.readline().split())
                    times.append(1000 * (cpu_s if thread_counts == [1] else wall_s))
                    values.append(np.load(folder / f"{name}.values.npy"))
            np.testing.assert_allclose(values[-1], values[0], rtol=1e-5, atol=1e-5)
        return np.reshape(times, (-1, len(thread_counts), 2))[1:]

    with ExitStack() as stack:
        commands = ((side, [side.python, "-P", script]) for side in sides)
        workers = [stack.enter_context(side.running(c, folder, ONE_THREAD, **pipes)) for side, c in commands]
        yield turns
