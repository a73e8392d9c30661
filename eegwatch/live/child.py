"""One stage's process, as the supervisor holds it."""

import contextlib
import os
import socket
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator
from queue import Empty, SimpleQueue
from typing import Self, TypeAlias

import msgspec

from eegwatch.live.forks import Fork, start_forks
from eegwatch.live.stage_messages import PIPE_BYTES, Answer, Role
from eegwatch.live.windows import end_with_this_process

RESTARTS = 5
RESTARTS_WITHIN_S = 120.0

# Each stage has its own process, so library thread pools would only fight over the cores.
_ENVIRONMENT = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1"
) | {"ORT_DISABLE_TELEMETRY": "1", "PYTHONIOENCODING": "utf-8"}
_LAST_OUTPUT_S = 1.0
_STAGE = "eegwatch.live.stage"
_Process: TypeAlias = "subprocess.Popen[bytes] | Fork"


class Mailbox:
    """The queue of the children's answers. Each makes the socket ``wakeup`` readable, for a poll."""

    def __init__(self) -> None:
        self.wakeup, self._wakeup_writer = socket.socketpair()
        self.wakeup.setblocking(False)
        self._answers: SimpleQueue[tuple[Child, object, Answer | None]] = SimpleQueue()

    def post(self, child: "Child", process: object, answer: Answer | None) -> None:
        self._answers.put((child, process, answer))
        self.wake()

    def wake(self) -> None:
        with contextlib.suppress(OSError):
            self._wakeup_writer.send(b".")

    def collect(self) -> Iterator[tuple["Child", Answer | None]]:
        """Yield each child's answers, and None when it has died. A process since replaced is ignored."""
        with contextlib.suppress(BlockingIOError):
            self.wakeup.recv(4096)
        with contextlib.suppress(Empty):
            while True:
                child, process, answer = self._answers.get_nowait()
                if process is child.process:
                    yield child, answer

    def close(self) -> None:
        self.wakeup.close()
        self._wakeup_writer.close()


class _Outbox(SimpleQueue[bytes | None]):
    """The lines to be written to a process, with counts of their bytes. None closes its pipe."""

    queued = written = 0


class Child:
    """A stage that can be started again. Its process starts on construction.

    What it prints is passed on to ``sys.stderr``, so that it never waits for a terminal itself.
    ``variables`` are added to its environment.
    """

    def __init__(
        self,
        role: Role,
        mailbox: Mailbox,
        variables: dict[str, str] | None = None,
        module: str = _STAGE,
        fork: Fork | None = None,
    ) -> None:
        self.role, self._module = role, module
        self._variables = variables
        self.process: _Process | None = None
        self._mailbox = mailbox
        self._deaths: deque[float] = deque(maxlen=RESTARTS + 1)
        self.start(fork)

    @classmethod
    def for_rooms(
        cls, count: int, role: Role, mailbox: Mailbox, variables: dict[str, str] | None = None
    ) -> list[Self]:
        """Start the same stage for some rooms. Where that is possible, they share its libraries' memory."""
        forks = start_forks(_command(_STAGE, role), _environment(variables), count) if count > 1 else []
        return [cls(role, mailbox, variables, fork=forks[k] if forks else None) for k in range(count)]

    def start(self, fork: Fork | None = None) -> None:
        self.stop()
        # A session of its own, or on Windows a hidden console, keeps Ctrl-C and the closing of the terminal
        # for the supervisor.
        self.process = fork or subprocess.Popen(
            _command(self._module, self.role),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            env=_environment(self._variables),
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        if not fork:
            end_with_this_process(self.process.pid)
        self._lines = _Outbox()
        threading.Thread(target=self._listen, args=(self.process,), daemon=True).start()
        threading.Thread(target=_write_lines, args=(self.process, self._lines), daemon=True).start()

    def send(self, value: object) -> None:
        """Send a line. It never blocks, even if the process has hung."""
        if self.process is not None:
            self._lines.put(line := msgspec.json.encode(value) + b"\n")
            self._lines.queued += len(line)

    @property
    def unread_bytes(self) -> int:
        """The bytes that were sent to it, and still wait to enter its pipe."""
        return self._lines.queued - self._lines.written

    def may_restart(self) -> bool:
        """Count a death, and return whether they are still rare enough to try again."""
        self._deaths.append(time.monotonic())
        return len(self._deaths) <= RESTARTS or self._deaths[-1] - self._deaths[0] > RESTARTS_WITHIN_S

    def stop(self) -> None:
        """End the process at once. A stage holds nothing that the session record does not."""
        process, self.process = self.process, None
        if process is not None:
            self._lines.put(None)
            process.kill()
            if not isinstance(process, Fork):
                process.wait()

    def _listen(self, process: _Process) -> None:
        assert process.stdout is not None
        relay = threading.Thread(target=_relay_stderr, args=(process,), daemon=True)
        relay.start()
        # The pipe itself is unbuffered, and would read a line one byte at a time.
        with process.stdout, open(process.stdout.fileno(), "rb", closefd=False) as lines:
            for line in lines:
                # Not an answer if the interpreter printed it before the stage took over its output.
                with contextlib.suppress(msgspec.DecodeError):
                    self._mailbox.post(self, process, msgspec.json.decode(line, type=Answer))
        relay.join(_LAST_OUTPUT_S)
        self._mailbox.post(self, process, None)


def _command(module: str, role: Role) -> list[str]:
    # -P keeps a user's own classifier.py out of the import path.
    return [sys.executable, "-P", "-m", module, role]


def _environment(variables: dict[str, str] | None) -> dict[str, str]:
    return os.environ | _ENVIRONMENT | (variables or {})


def _relay_stderr(process: _Process) -> None:
    assert process.stderr is not None
    with open(process.stderr.fileno(), encoding="utf-8", errors="replace", closefd=False) as lines:
        for line in lines:
            with contextlib.suppress(OSError, ValueError):
                sys.stderr.write(line)
    process.stderr.close()


def _write_lines(process: _Process, lines: _Outbox) -> None:
    assert process.stdin is not None
    if sys.platform == "linux":
        import fcntl

        with contextlib.suppress(OSError):
            fcntl.fcntl(process.stdin, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
    with contextlib.suppress(OSError), process.stdin as pipe:
        while (line := lines.get()) is not None:
            lines.written += len(line)
            while line:
                line = line[pipe.write(line) :]
