"""Settings and fixtures for every test."""

import gc
import os
import shutil
import sys
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from streamer.native.loading import tune_own_process
from tests.printed import Printed

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

# Set before any library reads them. Child processes inherit them.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
os.environ["LSLAPICFG"] = str(
    SHARED / "lsl-loopback.cfg" if SHARED.is_dir() else ROOT / "streamer" / "lsl" / "loopback.cfg"
)
os.environ["MPLBACKEND"] = "agg"
for pool in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ.setdefault(pool, "1")
tune_own_process()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    # xdist would hand out the files with the fewest tests last, and those are the slowest.
    config.option.loadscopereorder = False


def pytest_collection_modifyitems(items):
    """Deal the system tests' files out among the first of the others.

    They wait for much of their time, so the cores stay busy only beside tests that compute.
    """
    files = list(dict.fromkeys(item.path for item in items))
    system = {path: 4 * n for n, path in enumerate(p for p in files if p.parent.name == "system")}
    places = {path: n for n, path in enumerate(p for p in files if p not in system)} | system
    items.sort(key=lambda item: (places[item.path], item.path not in system))


def pytest_collection():
    gc.disable()


def pytest_collection_finish():
    """Spare the garbage collector the libraries and the tests, which last as long as the process."""
    gc.freeze()
    gc.enable()


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is missing")


@pytest.fixture(scope="session", autouse=True)
def private_cache():
    """Keep tests away from the user's feature cache."""
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        patch.setenv("EEGWATCH_CACHE", folder)
        yield


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings beside the checkout."""
    require((SHARED / "data").is_dir(), "../shared/data")
    return SHARED / "data"


@pytest.fixture(scope="session")
def chromium():
    """The path of a Chromium or Chrome executable."""
    from tests.dashboard.rig import find_chromium

    require(path := find_chromium(), "Chromium")
    return path


@pytest.fixture(scope="session")
def node():
    """The path of Node.js, which runs the page's unit tests."""
    require(path := shutil.which("node"), "Node.js")
    return path


@pytest.fixture
def brief_confounds(monkeypatch):
    """Cross-validate the confounds once and not five times, for a test that does not read their scores."""
    monkeypatch.setattr("classifier.evaluation.confounds.CONFOUND_REPEATS", 1)


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Call the command line in this process, in ``tmp_path``, and return what it printed."""
    from eegwatch.cli import main

    monkeypatch.chdir(tmp_path)

    def call(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["eegwatch", *map(str, arguments)])
        capfd.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = Printed(*(text.splitlines(keepends=True) for text in capfd.readouterr()))
        assert stopped.value.code == status, printed.err
        assert "Traceback" not in printed.err, printed.err
        return printed

    return call
