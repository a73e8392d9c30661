"""Take the pictures of docs/tutorials/clean.md again: python -m benchmarks.tutorial_pictures"""

import shutil
import subprocess
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.conftest import ROOT
from tests.dashboard.rig import launch
from tests.printed import Printed
from tests.system.commands import EEGWATCH
from tests.system.tutorials import run_tutorial

WIDTH, MARGIN = 940, 12


def cli(*words):
    done = subprocess.run([EEGWATCH, *words], capture_output=True, text=True, check=True)
    return Printed([done.stdout], [done.stderr])


def take_pictures(report):
    with launch(shutil.which("chromium")) as browser:
        page = browser.new_page(viewport={"width": WIDTH, "height": 600})
        page.goto(report.as_uri())
        for name, first, last in ("summary", "h1", "table"), ("recording", "#r2", "figure"):
            top, end = page.locator(first).bounding_box()["y"], page.locator(last).last.bounding_box()
            clip = {"x": 0, "y": top - MARGIN, "width": WIDTH}
            clip["height"] = end["y"] + end["height"] - top + 2 * MARGIN
            page.screenshot(path=ROOT / "docs" / "tutorials" / f"clean-{name}.png", clip=clip, full_page=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory(prefix="eegwatch-") as folder, chdir(folder):
        run_tutorial("clean", cli)
        take_pictures(Path(folder, "clean", "report.html"))
