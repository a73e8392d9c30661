"""The reports of cleaning, of a study and of latency."""

from pathlib import Path

import numpy as np

from benchmarks.pictures.camera import take
from benchmarks.pictures.driving import eegwatch, report
from tests.classifier.simulated_cohort import CHANNELS, RECIPE, SFREQ, signal
from tests.signals import write_edf
from tests.system.tutorials import run_tutorial


def cleaning(browser):
    run_tutorial("clean", eegwatch)
    with report(browser, "clean/report.html") as page:
        take(page, "clean-summary", "h1", "table")
        take(page, "clean-recording", "#r2", "figure >> nth=-1")


def study(browser):
    """Cases have more alpha at the back, on average. The groups overlap, as real ones do."""
    Path("study").mkdir()
    random, rows = np.random.default_rng(0), ["file\tsubject\tlabel\n"]
    for n in range(50):
        rhythm_uv = abs(random.normal(5 + 6 * (n % 2), 2.5))
        write_edf(f"study/s{n}.edf", signal(n, rhythm_uv, seconds=60), CHANNELS, SFREQ)
        rows.append(f"s{n}.edf\ts{n}\t{'case' if n % 2 else 'control'}\n")
    Path("study/cohort.tsv").write_text("".join(rows))
    Path("alpha.toml").write_text(RECIPE)
    options = "study", "--recipe", "alpha.toml", "--positive", "case", "--jobs", 1
    eegwatch("evaluate", *options, "--repeats", 1, "--out", "results")
    with report(browser, "results/report.html") as page:
        take(page, "evaluation", "h1", "figure")
    eegwatch("compare", *options, "--out", "differences")
    with report(browser, "differences/report.html") as page:
        take(page, "comparison", "h1", "figure")


def latency(browser):
    eegwatch("bench", "latency", "--out", "latency.html")
    with report(browser, "latency.html") as page:
        take(page, "latency", "h1", "table")
