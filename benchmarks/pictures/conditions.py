"""A subject who opens and closes their eyes: taught as it runs, and followed by a model of other people."""

import re
from pathlib import Path

from playwright.sync_api import expect

from benchmarks.pictures.camera import take
from benchmarks.pictures.driving import dashboard, eegwatch, play_until
from benchmarks.pictures.recordings import write_eyes

CONDITIONS = "eyes open,eyes closed"


def teaching(browser):
    with dashboard(browser, "demo", "--teach", CONDITIONS, "--family", "multiscale") as (run, page):
        play_until(run, page, 217)
        expect(page.locator("#taught-plot i").nth(9)).to_have_text(re.compile(r"\d"))
        take(page, "teaching", "#teaching")


def following(browser):
    Path("people").mkdir()
    for seed in range(1, 7):
        write_eyes(f"people/s{seed}.edf", 80, seed)
    eegwatch("train", "people", "--conditions", CONDITIONS, "--out", "eyes.model", "--jobs", 1)
    arguments = "demo", "--subject", "healthy", "--eyes", "--duration", 180, "--model", "eyes.model"
    with dashboard(browser, *arguments, "--family", "covariance") as (run, page):
        play_until(run, page, 155)
        take(page, "following", "#monitor > .card")
