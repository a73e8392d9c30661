"""A lab's function as eegwatch holds it: a process that is asked for one window at a time."""

import hashlib
import pickle
import subprocess
import sys
import threading
import time
import weakref
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any

from processor.features.family import Layout
from processor.features.function.worker import FunctionCode
from streamer.montage.spelling import OLDER
from streamer.source import Floats, Signal

IMPORT_S = 60.0
CALL_S = 15.0
MOST_FAULTS = 3

_START = "from processor.features.function.worker import main; main()"


class FunctionError(Exception):
    """What a function did instead of giving values. The text follows the family's name."""


class FunctionProcess:
    """The process that runs a lab's function. It starts when first needed, and again after a fault.

    The import may take 60 s, and a call 15 s. After three hangs, crashes or failed imports it stays stopped.
    """

    def __init__(self, code: FunctionCode) -> None:
        self.code = code
        self.on_noise: dict[tuple[object, ...], dict[str, Floats]] = {}
        """What it gave on noise for each layout since it was named, so that all its families agree."""
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._due: float | None = None
        """When the request that is unanswered counts as hung."""
        self._files: list[str] | None = None
        self._version, self._n_faults, self._last_fault = "", 0, ""

    @property
    def version(self) -> str:
        """A hash of the code as it was imported, with the files beside it that it uses."""
        with self._lock:
            if not self._version:
                self._be_ready(IMPORT_S)
            return self._version

    @property
    def is_current(self) -> bool:
        """Whether it has never hung or crashed, and none of its files has changed."""
        return not self._n_faults and self._version in ("", self._hash())

    def call(self, window: Signal, layout: Layout, patience_s: float | None = None) -> dict[str, Floats]:
        """Return the function's arrays by quantity, or raise FunctionError.

        With ``patience_s`` it waits no longer than that. The call goes on, and its result is dropped.
        """
        with self._lock:
            began = time.monotonic()
            self._be_ready(IMPORT_S if patience_s is None else patience_s)
            self._ask((window, {"sfreq": layout.sfreq, "ch_names": list(layout.ch_names)}), CALL_S)
            result = self._answer(CALL_S if patience_s is None else patience_s - (time.monotonic() - began))
        if isinstance(result, str):
            raise FunctionError(result + _older_name(result, layout))
        return dict(result)

    def _be_ready(self, wait_s: float) -> None:
        if self._n_faults >= MOST_FAULTS:
            raise FunctionError(f"{self._last_fault}. After {MOST_FAULTS} such faults it is not called again")
        if self._process is None:
            self._start()
        if self._due is not None:
            answer = self._answer(wait_s)
            if self._files is None:
                if isinstance(answer, str):
                    self._fail(f"cannot be imported. It {answer}")
                self._files = answer
                self._version = self._version or self._hash()

    def _start(self) -> None:
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self._stop = weakref.finalize(self, _stop, process)
        self._answers: SimpleQueue[Any] = SimpleQueue()
        threading.Thread(target=_listen, args=(process.stdout, self._answers), daemon=True).start()
        self._files = None
        self._ask(self.code, IMPORT_S)

    def _ask(self, request: object, limit_s: float) -> None:
        assert self._process
        assert self._process.stdin
        self._due, self._limit_s = time.monotonic() + limit_s, limit_s
        with suppress(OSError):
            pickle.dump(pickle.dumps(request), self._process.stdin)
            self._process.stdin.flush()

    def _answer(self, wait_s: float) -> Any:
        left_s = (self._due or 0.0) - time.monotonic()
        try:
            answer = self._answers.get(timeout=max(min(wait_s, left_s), 0))
        except Empty:
            if wait_s < left_s:
                raise FunctionError("was too slow to keep up with the signal") from None
            missed = "was not imported" if self._files is None else "gave no answer"
            self._fail(f"hung: it {missed} within {self._limit_s:g} s")
        if answer is None:
            self._fail("crashed: its process ended")
        self._due = None
        return answer

    def _fail(self, fault: str) -> None:
        self._stop()
        self._process, self._due, self._last_fault = None, None, fault
        self._n_faults += 1
        raise FunctionError(fault)

    def _hash(self) -> str:
        digest = hashlib.sha256(self.code.attribute.encode() + self.code.pickled)
        for module, name, value in self.code.variables:
            digest.update(f"{module}.{name}".encode() + value)
        for file in self._files or ():
            with suppress(OSError):
                digest.update(Path(file).read_bytes())
        return digest.hexdigest()


def _older_name(fault: str, layout: Layout) -> str:
    """Return a hint if a fault may be about a channel that goes by its older name in ``ch_names``."""
    # From Python 3.14 on, list.index does not quote what it looked for.
    unnamed = "list.index(x): x not in list" in fault
    hints = [
        f"{newer} is {older}"
        for newer, older in OLDER.items()
        if older in layout.ch_names and (unnamed or f"'{newer}'" in fault)
    ]
    return f". In ch_names, {', and '.join(hints)}" if hints else ""


def _listen(pipe: IO[bytes], answers: SimpleQueue[Any]) -> None:
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            answers.put(pickle.load(pipe))
    answers.put(None)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    process.kill()
    process.wait()
    with suppress(OSError):
        assert process.stdin
        process.stdin.close()
