"""The connectivity and microstate kernels on a CPU with no extensions, and on a second start."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher

from processor.compilers import compiled_in_parallel, count_helpers
from processor.features.contract import all_values, coloured_noise
from processor.features.covariance.settings import CovarianceSettings
from processor.features.microstates.settings import MicrostateSettings
from processor.features.mvar.settings import MvarSettings
from processor.features.ste.settings import SteSettings
from processor.spec import Spec
from tests.conftest import ROOT
from tests.processor.features.streams import make_layout


def compute():
    layout, signal = make_layout(8), coloured_noise(8, 13 * 64)
    microstates = MicrostateSettings().fit(layout, [MicrostateSettings().summarise(layout, signal)])
    families = (SteSettings(), SteSettings(step="lag"), MvarSettings(), CovarianceSettings(), microstates)
    return np.hstack([all_values(settings.build(layout), layout, signal) for settings in families])


def report():
    with compiled_in_parallel(
        Spec(channels=tuple("abc"), sfreq=64, families=(SteSettings(), MvarSettings()))
    ):
        values = compute().tolist()
    modules = [module for name, module in sys.modules.items() if name.startswith("processor.")]
    kernels = {item for module in modules for item in vars(module).values() if isinstance(item, Dispatcher)}
    compiled = [kernel.__name__ for kernel in kernels if kernel.stats.cache_misses]
    loaded = [kernel.__name__ for kernel in kernels if kernel.stats.cache_hits]
    print(json.dumps({"values": values, "compiled": compiled, "loaded": loaded}))


@pytest.fixture(scope="module")
def starts(tmp_path_factory):
    cache = tmp_path_factory.mktemp("numba")
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(cache)}
    # The compiler makes many objects and little garbage.
    code = "import gc; gc.disable(); from tests.processor.features.test_compilation import report; report()"
    command = [sys.executable, "-c", code]
    return [json.loads(subprocess.check_output(command, env=environment, cwd=ROOT)) for _ in range(2)]


def test_a_generic_cpu_gives_the_same_values(starts):
    for start in starts:
        np.testing.assert_allclose(start["values"], compute(), atol=1e-7)


@pytest.mark.skipif(not count_helpers(), reason="there is no other core")
def test_another_core_compiles_the_last_family_meanwhile(starts):
    assert "_measure" in starts[0]["loaded"]


def test_a_second_start_compiles_nothing(starts):
    first, second = starts
    assert "greatest_entropy" in set(first["compiled"]) & set(second["loaded"])
    assert second["compiled"] == []
