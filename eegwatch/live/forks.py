"""Start one stage for many rooms by forking, so that they share the memory of its libraries. Linux only.

A first process imports the libraries, forks once for each room, and exits. The supervisor adopts the forks,
so each is a child of its own, and dies alone.
"""

import ctypes
import gc
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress

_PIPES = "EEGWATCH_FORK_PIPES"
_SIGNAL_AT_PARENTS_DEATH, _ADOPT_ORPHANS = 1, 36


class Fork:
    """One forked process, with the parts of ``subprocess.Popen`` that the supervisor uses."""

    def __init__(self) -> None:
        (own_in, stdin), (stdout, own_out), (stderr, own_err) = os.pipe(), os.pipe(), os.pipe()
        self.far_ends = own_in, own_out, own_err
        self.stdin = os.fdopen(stdin, "wb", buffering=0)
        self.stdout, self.stderr = (os.fdopen(end, "rb", buffering=0) for end in (stdout, stderr))
        self.forked: Future[int] = Future()
        """Its id, once it has been adopted. 0 if the first process died before it could fork."""

    @property
    def pid(self) -> int:
        return self.forked.result()

    def kill(self) -> None:
        """End it and wait for that, or, if it is not there yet, have that done as soon as it is."""
        self.forked.add_done_callback(lambda _: self._end())

    def _end(self) -> None:
        if self.pid:
            with suppress(OSError):
                os.kill(self.pid, signal.SIGKILL)
                os.waitpid(self.pid, 0)


def start_forks(command: list[str], environment: dict[str, str], count: int) -> list[Fork]:
    """Start a command that calls :func:`fork_if_asked`. Return no forks where they cannot be adopted."""
    if sys.platform != "linux" or not _set(_ADOPT_ORPHANS, 1):
        return []
    forks = [Fork() for _ in range(count)]
    ends = [end for fork in forks for end in fork.far_ends]
    first = subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=ends[2],
        pass_fds=ends,
        env=environment | {_PIPES: " ".join(map(str, ends))},
        start_new_session=True,
    )
    for end in ends:
        os.close(end)

    def adopt() -> None:
        pids = [int(pid) for pid in first.communicate()[0].split()]
        for place, fork in enumerate(forks):
            fork.forked.set_result(pids[place] if place < len(pids) else 0)

    threading.Thread(target=adopt, daemon=True).start()
    return forks


def fork_if_asked(load: Callable[[], None]) -> None:
    """Under :func:`start_forks`, call ``load`` and return in each fork. ``load`` must start no thread."""
    if not (ends := [int(end) for end in os.environ.pop(_PIPES, "").split()]):
        return
    assert sys.platform == "linux"
    _set(_SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)  # The forks do not inherit this.
    pids = os.dup(1)
    os.dup2(2, 1)
    gc.disable()
    # Whatever fails here fails again in each fork, which reports it.
    with suppress(Exception):
        load()
    # The collector writes to every object that it visits, which would copy the shared pages.
    gc.freeze()
    gc.enable()
    for first in range(0, len(ends), 3):
        if not (pid := os.fork()):
            for standard in range(3):
                os.dup2(ends[first + standard], standard)
            for end in pids, *ends:
                os.close(end)
            return
        os.write(pids, b"%d " % pid)
    os._exit(0)


def _set(option: int, value: int) -> bool:
    """Set an option of this process, and return whether Linux allowed it."""
    return not ctypes.CDLL(None).prctl(option, *map(ctypes.c_ulong, (value, 0, 0, 0)))
