"""Processes that need the same kernel at once."""

import subprocess
import sys

import pytest
from filelock import FileLock

from tests.conftest import ROOT

KERNEL = """
import sys
from processor import jit

@jit.kernel()
def double(x):
    return 2 * x

if "impatient" in sys.argv:
    jit.never_wait()
with jit.on_compiling(lambda cache: print(cache, flush=True)):
    try:
        print(double(21), sum(double.stats.cache_hits.values()))
    except jit.KernelBusyError:
        print("busy")
"""


@pytest.fixture
def start(tmp_path, monkeypatch):
    (tmp_path / "own.py").write_text(KERNEL)
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    command = sys.executable, "-c", "import own"
    return lambda *how: subprocess.Popen([*command, *how], cwd=tmp_path, stdout=subprocess.PIPE, text=True)


def test_one_process_compiles_a_kernel_and_the_others_wait_or_pass_on(start, tmp_path):
    cache = tmp_path / "__pycache__"
    with FileLock(cache / "own.double.lock"):
        first, second, impatient = start(), start(), start("impatient")
        assert impatient.communicate()[0].splitlines() == [str(cache), "busy"]
        assert first.stdout.readline().strip() == second.stdout.readline().strip() == str(cache)
    assert sorted(each.communicate()[0] for each in (first, second)) == ["42 0\n", "42 1\n"]
