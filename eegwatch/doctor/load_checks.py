"""Checks that load compiled code: ``python -m eegwatch.doctor.load_checks NAME``.

Each runs in a process of its own, since a library that is built for another machine can end its process.
A check prints each step before it takes it, so the last line is either its result or where it stopped.
"""

import sys
from importlib import import_module

from streamer.native.loading import explained_load_failures

_COMPILED = (
    *("numpy", "scipy.signal", "numba", "msgspec", "zmq", "psutil", "pywt", "pandas", "pyarrow"),
    *("mne", "sklearn.svm", "onnx", "river.linear_model", "matplotlib.figure", "uvicorn", "websockets"),
)
_WAIT_S = 10.0


def libraries() -> str:
    for name in _COMPILED:
        _step(f"importing {name}")
        import_module(name)
    _step("loading the shipped model")
    from classifier.model.file import load_model

    load_model()
    return "All import, and the shipped model loads."


def liblsl() -> str:
    _step("loading liblsl")
    import numpy as np
    import pylsl

    from streamer.lsl.outlet import Outlet
    from streamer.simulator import SimulatedSubject

    _step("opening a stream")
    info = SimulatedSubject("healthy", duration_s=1).info
    outlet = Outlet(info, "doctor", "doctor", None)
    _step("finding that stream on this machine")
    inlet = pylsl.StreamInlet(pylsl.resolve_byprop("source_id", "doctor", timeout=_WAIT_S)[0], recover=False)
    _step("reading that stream")
    inlet.open_stream(_WAIT_S)
    outlet.wait_for_reader(_WAIT_S)
    outlet.push(np.ones((len(info.channels), 1)), np.ones(1))
    if inlet.pull_sample(_WAIT_S)[0] != [1.0] * len(info.channels):
        raise TimeoutError("No sample came. A firewall or a VPN may block 127.0.0.1.")
    major, minor = divmod(pylsl.library_version(), 100)
    return f"Version {major}.{minor}. A sample was sent and received on this machine."


def _step(text: str) -> None:
    print(text, flush=True)


if __name__ == "__main__":
    try:
        with explained_load_failures():
            print({"libraries": libraries, "liblsl": liblsl}[sys.argv[1]]())
    except Exception as error:
        sys.exit(" ".join(str(error).split()) or type(error).__name__)
