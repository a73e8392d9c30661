"""Take the manual's pictures again: python -m benchmarks.pictures [NAME ...]

A name, such as spectrum, takes all the pictures of its scene.
"""

import argparse
import tempfile
from contextlib import chdir

from benchmarks.pictures import conditions, decisions, monitoring, reports, review
from tests.dashboard.rig import find_chromium, launch

SCENES = {
    decisions.one_subject: ("decision", "session-report"),
    decisions.several_rooms: ("overview",),
    monitoring.views: ("live", "trends", "spectrum", "connectivity", "microstates"),
    monitoring.blinks: ("artifacts",),
    monitoring.protocol: ("protocol",),
    review.marks: ("review", "marking"),
    review.averages: ("evoked",),
    conditions.teaching: ("teaching",),
    conditions.following: ("following",),
    reports.cleaning: ("clean-summary", "clean-recording"),
    reports.study: ("evaluation", "comparison"),
    reports.latency: ("latency",),
}


def main():
    known = [name for names in SCENES.values() for name in names]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(known)}. Default: all.")
    wanted = set(parser.parse_args().names or known)
    if unknown := sorted(wanted.difference(known)):
        parser.error(f"There is no picture {', '.join(unknown)}. Choose from {', '.join(known)}.")
    with launch(find_chromium()) as browser:
        for scene, names in SCENES.items():
            if wanted.intersection(names):
                with tempfile.TemporaryDirectory(prefix="eegwatch-") as folder, chdir(folder):
                    scene(browser)


if __name__ == "__main__":
    main()
