"""Settings and fixtures for every test."""

import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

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

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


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
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    require(path, "Chromium")
    return path
