"""Check that both versions give the same frames, probabilities and decisions, bit for bit."""

import subprocess
from pathlib import Path

from tests.conftest import ROOT, SHARED

FIXTURES = tuple(
    ROOT / "tests" / "fixtures" / f"{name}.model" for name in ("format1-shipped", "format1", "format2")
)
WHERE_SHIPPED = "from classifier.model.file import SHIPPED; print(SHIPPED)"


def same(sides, work, quick):
    """Run every released model on the Moscow and eegmat recordings. Any difference fails the row."""
    data = SHARED / "data"
    files = [*sorted(data.glob("moscow*/**/*.eea")), *sorted(data.glob("eegmat/*.edf"))]
    files = files[:: 16 if quick else 1]
    assert files, f"The recordings are not in {data}."
    with sides[0].running([sides[0].python, "-c", WHERE_SHIPPED], work, stdout=subprocess.PIPE) as asked:
        models, found = (asked.stdout.read().strip(), *FIXTURES), []
    for side in sides:
        command = side.python, Path(__file__).with_name("results_worker.py"), *models, "--", *files
        with side.running(command, work, stdout=subprocess.PIPE) as worker:
            found.append(worker.stdout.readlines())
            assert worker.wait() == 0
    differing = [this for other, this in zip(*found, strict=True) if other != this]
    assert not differing, f"These differ:\n{''.join(differing)}"
    windows = f"{sum(int(line.split()[2].partition(':')[0]) for line in found[0]):,} windows"
    yield f"{len(models)} released models on {len(files)} recordings", windows, "the same, bit for bit", ""
