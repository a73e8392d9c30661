"""The two versions under comparison, and how to run something in either."""

import os
import shutil
import subprocess
import sys
from contextlib import contextmanager, suppress

import numpy as np
import psutil

from tests.conftest import ROOT

SCRIPTS = "Scripts" if sys.platform == "win32" else "bin"
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
USUAL_THREADS = dict.fromkeys(ONE_THREAD, str(os.cpu_count()))
"""Importing the tests' settings has limited the threads, which a user's shell does not."""


class Side:
    """An environment. Its kernels are cached in a folder apart, so that measuring changes nothing in it."""

    def __init__(self, env, kernels):
        self.python, self.eegwatch, self.kernels = (
            env / SCRIPTS / "python",
            env / SCRIPTS / "eegwatch",
            kernels,
        )

    @contextmanager
    def running(self, command, cwd, variables=None, **popen):
        """Yield a process, and end it and its children afterwards."""
        own = {"NUMBA_CACHE_DIR": str(self.kernels), "EEGWATCH_CACHE": str(cwd / "cache")}
        env = (
            {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | own | (variables or {})
        )
        with subprocess.Popen(list(map(str, command)), cwd=cwd, env=env, text=True, **popen) as process:
            try:
                yield process
            finally:
                for each in family(process) if process.poll() is None else ():
                    with suppress(psutil.NoSuchProcess):
                        each.kill()


def family(process):
    with suppress(psutil.NoSuchProcess):
        parent = psutil.Process(process.pid)
        return [parent, *parent.children(recursive=True)]
    return []


def install(commit, folder):
    """Return a new environment that has ``commit`` of this repository."""
    env, archive = folder / "env", folder / "eegwatch.tar.gz"
    subprocess.run(["git", "archive", "--prefix=eegwatch/", "-o", archive, commit], cwd=ROOT, check=True)
    python, uv = env / SCRIPTS / "python", shutil.which("uv")
    subprocess.run([sys.executable, "-m", "venv", *(["--without-pip"] if uv else []), env], check=True)
    pip = [uv, "pip", "install", "--python", python] if uv else [python, "-m", "pip", "install"]
    subprocess.run([*pip, "--quiet", archive], check=True)
    return env


def compared(what, turns, unit, digits=0):
    """Return a row's cells from turns of (other, this), in which less is better."""
    other, this = np.transpose(turns)
    medians = (f"{np.median(side):,.{digits}f} {unit}" for side in (other, this))
    return what, *medians, f"{np.median(other / this):.1f}"
