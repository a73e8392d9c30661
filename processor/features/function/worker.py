"""The process that runs a lab's function, so that a crash or a hang there ends nothing else.

It reads pickles from its parent: a :class:`FunctionCode`, and then one window after another. It answers each
with a result, or with a text that says what went wrong.
"""

import importlib
import importlib.util
import inspect
import os
import pickle
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Mapping
from functools import reduce
from pathlib import Path
from queue import SimpleQueue
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from processor.features.function.sources import source_files
from processor.features.function.variables import Variables, assign


class FunctionCode(NamedTuple):
    """Where a function is: an ``attribute`` of a file or a module, or else ``pickled``."""

    import_path: tuple[str, ...]
    module: str = ""
    attribute: str = ""
    pickled: bytes = b""
    variables: Variables = ()


def serve(requests: "SimpleQueue[bytes]", answers: BinaryIO) -> None:
    """Load the function of the first request, and answer each later one with its result."""
    function: Any = None
    extras: set[str] = set()

    def answer(work: Callable[[], object]) -> None:
        try:
            result = work()
        except BaseException as error:
            result = _error_text(error)
        pickle.dump(result, answers)
        answers.flush()

    def load() -> list[str]:
        nonlocal function, extras
        function, home = _load(code := pickle.loads(requests.get()))
        extras = {"sfreq", "ch_names"} & set(inspect.signature(function).parameters)
        return source_files(function, home, code.pickled)

    def call() -> object:
        window, known = pickle.loads(requests.get())
        with np.errstate(all="ignore"):
            return _arrays(function(window, **{key: known[key] for key in extras}))

    answer(load)
    while True:
        answer(call)


def _load(code: FunctionCode) -> tuple[Any, str | None]:
    """Return the function, and the file that it is written in."""
    sys.path[:] = code.import_path
    if code.pickled:
        function = pickle.loads(code.pickled)
        assign(code.variables)
        name = getattr(getattr(function, "func", function), "__module__", None)
        return function, getattr(sys.modules.get(name or ""), "__file__", None)
    if code.module.endswith(".py"):
        path = Path(code.module)
        sys.path.insert(0, str(path.parent))
        # Python's cached bytecode would miss an edit that keeps the file's size, within a second.
        sys.dont_write_bytecode = True
        name = f"_{path.stem}" if path.stem in sys.modules else path.stem
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec
        assert spec.loader
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    else:
        module = importlib.import_module(code.module)
    return reduce(getattr, code.attribute.split("."), module), module.__file__


def _arrays(result: object) -> dict[str, Any] | str:
    found = {}
    for key, value in result.items() if isinstance(result, Mapping) else [("value", result)]:
        try:
            array = np.asarray(value)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind not in "fiub":
            what = "complex numbers" if array.dtype.kind == "c" else f"{value!r:.40}"
            return f"returned {what} instead of real numbers"
        found[str(key)] = array.astype(np.float64)
    return found


def _error_text(error: BaseException) -> str:
    own = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if frame.filename != __file__ and "importlib" not in frame.filename
    ]
    where = f" at line {own[0].lineno} of {Path(own[0].filename).name}" if own else ""
    return f"raised {type(error).__name__}{where}: {' '.join(str(error).split())[:300].rstrip('.')}"


def _listen(pipe: BinaryIO, requests: "SimpleQueue[bytes]") -> None:
    """End the process when its parent does, even in the middle of a call."""
    try:
        while True:
            requests.put(pickle.load(pipe))
    finally:
        os._exit(0)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move aside, so that the function may print, and cannot read a request.
    pipe, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    requests: SimpleQueue[bytes] = SimpleQueue()
    threading.Thread(target=_listen, args=(pipe, requests), daemon=True).start()
    serve(requests, answers)
