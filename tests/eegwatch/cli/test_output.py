import importlib
import sys

import numba

from eegwatch.cli.output import COMPILING, compiling_notice

KERNELS = """
from processor.jit import kernel

@kernel()
def double(x):
    return 2 * x

@kernel()
def triple(x):
    return 3 * x
"""


def test_compiling_is_announced_once_and_loading_from_the_cache_is_not(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "announced.py").write_text(KERNELS)
    for expected in (COMPILING, ""):
        module = importlib.import_module("announced")
        with compiling_notice():
            assert module.double(2) + module.triple(2) == 10
        del sys.modules["announced"]
        assert capsys.readouterr().err.strip() == expected
