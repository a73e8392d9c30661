"""Draw a hop's cost against channels and window length, for docs/performance.md.

python -m benchmarks.hop_cost
"""

import time
from itertools import islice

import matplotlib.pyplot as plt
import numpy as np

from processor.dsp.blas import one_blas_thread
from processor.engine import Engine
from processor.monitoring.settings import MonitoringSettings
from processor.quality.check import ElectrodeCheck
from streamer.simulator.noise import SimulatedNoise
from tests.conftest import ROOT

SFREQ, HOPS = 250, 15
CHANNELS, WINDOWS_S = (4, 8, 19, 32, 64), (5, 10, 30, 60)


def hop_ms(n_channels, window_s):
    """Return the median CPU time of a 1 s hop: the check of the electrodes, and the five usual families."""
    noise = SimulatedNoise(tuple(f"E{n}" for n in range(n_channels)), SFREQ)
    monitoring = MonitoringSettings(window_s=window_s, pairwise=noise.info.ch_names).on(noise.info)
    engine, check = Engine(monitoring, noise.info, fitting_s=2.0), ElectrodeCheck(noise.info)
    seconds = (piece for block in noise.blocks() for piece in block.pieces(1.0, SFREQ))
    times = []
    for second in islice(seconds, window_s + HOPS):
        began = time.process_time()
        with one_blas_thread():
            frames = engine.push(second, check.push(second))
        times.append(1000 * (time.process_time() - began))
    assert frames[0].usable
    return np.median(times[-HOPS:])


def main():
    figure, axes = plt.subplots(figsize=(7, 4), layout="constrained")
    for window_s in WINDOWS_S:
        times = [hop_ms(n, window_s) for n in CHANNELS]
        print(f"{window_s} s window, ms:", *(f"{ms:.1f}" for ms in times))
        axes.loglog(CHANNELS, times, "o-", label=f"{window_s} s window")
    axes.set(
        xlabel="channels", ylabel="CPU time of one hop, ms", title="Simulated signal at 250 Hz, one thread"
    )
    axes.set_xticks(CHANNELS, map(str, CHANNELS))
    axes.set_yticks(ticks := (2, 5, 10, 20, 50, 100, 200), map(str, ticks))
    axes.minorticks_off()
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(ROOT / "docs" / "pictures" / "hop-cost.png", dpi=110)


if __name__ == "__main__":
    main()
