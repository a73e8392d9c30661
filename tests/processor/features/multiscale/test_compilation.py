"""The multiscale and ATAR kernels on a CPU with no vector extensions, and their disk cache."""

import json
import os
import runpy
import subprocess
import sys

import numpy as np
import pytest

PROBE = """
import gc, json, re, sys
if __name__ == "__main__":
    gc.disable()  # The compiler makes many objects and little garbage.
import numpy as np
from numba.extending import is_jitted
from processor.artifacts.atar import atar
from processor.artifacts.registry import AtarSettings
from processor.features.family import Layout
from processor.features.multiscale.settings import MultiscaleSettings

signal = 40 * np.random.default_rng(0).normal(size=(9, 768))
family = MultiscaleSettings().build(Layout(ch_names=tuple("abcdefghi"), sfreq=128.0, window=768, hop=768))
family.push(signal)
cleaned = [atar(signal, 128.0, AtarSettings(mode=mode)).ravel() for mode in ("soft", "linear", "eliminate")]
values = np.concatenate([family.values(), *cleaned]).tolist()

if __name__ == "__main__":
    kernels = {
        name: kernel
        for module in list(sys.modules.values())
        if module.__name__.startswith(("processor.artifacts", "processor.features.multiscale"))
        for name, kernel in vars(module).items()
        if is_jitted(kernel)
    }
    compiled = {name: kernel for name, kernel in kernels.items() if kernel.stats.cache_misses}
    vector = re.compile(r"(fmul|fadd|fsub|fcmp|call)[a-z ]* <(vscale x )?\\d+ x (float|double)>")
    print(json.dumps({
        "values": values,
        "signatures": {name: len(kernel.signatures) for name, kernel in kernels.items()},
        "compiled": list(compiled),
        "vectorised": [n for n, k in compiled.items() if vector.search(k.inspect_llvm(k.signatures[0]))],
    }))
"""
HOT_LOOPS = {
    "standardise",
    "_sum_of_two",
    "_sum_of_three",
    "_residual_variances",
    "run_pass",
    "run_network",
    "_subtract",
}


@pytest.fixture(scope="module")
def probe(tmp_path_factory):
    path = tmp_path_factory.mktemp("kernels") / "probe.py"
    path.write_text(PROBE)
    return path


def run_generic(probe):
    env = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(probe.parent / "cache")}
    return json.loads(
        subprocess.run([sys.executable, probe], env=env, capture_output=True, check=True).stdout
    )


@pytest.fixture(scope="module")
def first_run(probe):
    return run_generic(probe)


def test_a_generic_cpu_gives_the_same_values(probe, first_run):
    np.testing.assert_allclose(first_run["values"], runpy.run_path(probe)["values"], rtol=1e-9, atol=2e-6)


def test_hot_loops_are_vectorised(first_run):
    assert set(first_run["vectorised"]) >= HOT_LOOPS


def test_each_kernel_compiles_once_and_then_loads_from_disk(probe, first_run):
    assert first_run["signatures"] == dict.fromkeys(first_run["compiled"], 1)
    assert run_generic(probe)["compiled"] == []
