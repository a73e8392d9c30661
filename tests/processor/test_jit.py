"""Processes that need the same kernel at once."""

import subprocess
import sys

import psutil
import pytest
from filelock import FileLock

from processor.compilers import count_helpers
from tests.conftest import ROOT
from tests.system.commands import gone
from tests.waiting import until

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


def test_an_older_versions_code_is_gone_before_the_new_index_is_written(start, tmp_path):
    start().communicate()
    (old,) = (tmp_path / "__pycache__").glob("*.nbc")
    killed = (
        "import os, sys, numba; numba.core.caching.IndexDataCacheFile._save_data = lambda *_: os._exit(0)"
    )
    (tmp_path / "own.py").write_text(KERNEL.replace("2 * x", "3 * x").replace("import sys", killed))
    start().communicate()
    assert not old.exists()


@pytest.mark.skipif(not count_helpers(), reason="there is no other core")
def test_a_helper_ends_with_a_process_that_is_killed_as_it_starts(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = sys.executable, "-m", "eegwatch", "predict", ROOT / "tests" / "fixtures" / "simulated.edf"
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as predict:
        parent = psutil.Process(predict.pid)
        until(lambda: any(tmp_path.rglob("*._scan-*.nbi")))
        helpers = parent.children(recursive=True)
        assert any("processor.compilers" in each.cmdline() for each in helpers)
        next(each for each in (*reversed(helpers), parent) if "predict" in each.cmdline()).kill()
    until(lambda: gone(helpers))
    assert not any(tmp_path.rglob("*._sum_of_three-*"))
