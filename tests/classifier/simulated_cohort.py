"""A small simulated cohort. Its groups differ in the strength of a 10 Hz rhythm at the back of the head."""

import edfio
import numpy as np
from scipy.signal import lfilter

from tests import signals

CHANNELS = "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2"
SFREQ = 128

RECIPE = """
window_s = 5
hop_s = 5
inner_folds = 3

[[families]]
family = "covariance"
bands = [{ name = "theta", low_hz = 4, high_hz = 8 }, { name = "alpha", low_hz = 8, high_hz = 13 }]

[[members]]
name = "linear"
model = "logistic"
c = 0.1

[[members]]
name = "kernel"
model = "svm"
"""
LINEAR_RECIPE = RECIPE.rpartition("[[members]]")[0]


def signal(seed, rhythm, seconds=30, hum=0.0):
    rng = np.random.default_rng(seed)
    t = np.arange(seconds * SFREQ) / SFREQ
    # Each subject has a mixing of their own, by which a leaky model can recognise them.
    mixing = np.eye(len(CHANNELS)) + 0.2 * rng.standard_normal((len(CHANNELS),) * 2)
    data = mixing @ lfilter([6], [1, -0.8], rng.standard_normal((len(CHANNELS), len(t))))
    data[-2:] += rhythm * np.sin(2 * np.pi * 10 * t + rng.uniform(0, 6))
    return data + hum * np.sin(2 * np.pi * 50 * t + rng.uniform(0, 6, (len(CHANNELS), 1)))


def write_edf(path, data, channels=CHANNELS):
    traces = [
        edfio.EdfSignal(row, SFREQ, label=name, physical_dimension="uV", physical_range=(-500, 500))
        for row, name in zip(data, channels, strict=True)
    ]
    edfio.Edf(traces).write(path)


def write_cohort(folder, *, each=6, rhythm=12.0, hum=0.0, seed=0, classes=("control", "case")):
    """Write ``each`` subjects a class, named s0, s1, ... The odd ones have the rhythm and the hum."""
    folder.mkdir(exist_ok=True)
    rows = ["file\tsubject\tlabel"]
    for i in range(2 * each):
        write_edf(folder / f"s{i}.edf", signal(1000 * seed + i, rhythm * (i % 2), hum=hum * (i % 2)))
        rows.append(f"s{i}.edf\ts{i}\t{classes[i % 2]}")
    (folder / "cohort.tsv").write_text("\n".join(rows) + "\n", encoding="utf-8")
    return folder


def write_study(folder):
    """Write what the manual's examples use: cohort.tsv with ages and sites, mine.toml and recording.edf."""
    table = write_cohort(folder, each=4) / "cohort.tsv"
    header, *rows = table.read_text().splitlines()
    rows = [f"{row}\t{20 + 7 * i % 11}\t{'north' if i < 4 else 'south'}" for i, row in enumerate(rows)]
    table.write_text("\n".join([f"{header}\tage\tsite", *rows]) + "\n")
    (folder / "mine.toml").write_text(LINEAR_RECIPE)
    signals.write_edf(folder / "recording.edf", signals.simulate(30))
    return folder
