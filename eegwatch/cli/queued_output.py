"""Print without ever waiting, so that a stalled terminal or pipe cannot hold up a recording."""

import io
import os
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO

MAX_BACKLOG_BYTES = 64 * 2**20
"""About a day of one source's JSON lines. Beyond it, whole lines are dropped and counted."""
_POLL_S = 0.02
_GRACE_S = 1.0


@contextmanager
def queued_output(interrupted: Callable[[], bool] = bool) -> Iterator[None]:
    """Have threads do the writing for ``sys.stdout`` and ``sys.stderr``.

    Leaving waits until all is written, however slow the reader, unless ``interrupted()`` is true.
    """
    streams = sys.stdout, sys.stderr
    # Streams that go to one place share a queue, which keeps their order.
    first = _WriteQueue()
    second = first if _same_place(*streams) else _WriteQueue()
    try:
        with redirect_stdout(_queued(streams[0], first)), redirect_stderr(_queued(streams[1], second)):
            try:
                yield
            finally:
                if dropped := sum(queue.dropped for queue in {first, second}):
                    print(f"{dropped} lines were not printed, because nothing read them.", file=sys.stderr)
    finally:
        for queue in {first, second}:
            queue.close(interrupted)


class _WriteQueue:
    """A bounded queue of output, which a thread of its own writes in order."""

    def __init__(self) -> None:
        self.dropped = 0
        self._waiting: deque[tuple[_QueuedFile, bytes]] = deque()
        self._size, self._closed = 0, False
        self._changed = threading.Condition()
        self._thread = threading.Thread(target=self._write_all, name="output", daemon=True)
        self._thread.start()

    def put(self, file: "_QueuedFile", data: bytes) -> None:
        with self._changed:
            if self._size > MAX_BACKLOG_BYTES:
                self.dropped += data.count(b"\n")
                return
            self._waiting.append((file, data))
            self._size += len(data)
            self._changed.notify()

    def close(self, interrupted: Callable[[], bool]) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        # In short waits, because Windows does not interrupt a join for Ctrl-C.
        while self._thread.is_alive() and not interrupted():
            self._thread.join(_POLL_S)
        self._thread.join(_GRACE_S)

    def _write_all(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._closed)
                if not self._waiting:
                    return
                file, data = self._waiting.popleft()
                self._size -= len(data)
            file.write_now(data)


class _QueuedFile(io.RawIOBase):
    """The binary file under a standard stream, replaced by one that queues its writes."""

    def __init__(self, stream: TextIO, queue: _WriteQueue) -> None:
        self._stream, self._queue = stream, queue
        # Below the buffer, whose lock the interpreter must be able to take when it exits.
        self._raw = getattr(stream.buffer, "raw", stream.buffer)
        self._failure: OSError | None = None
        self._is_terminal = stream.isatty()

    def write(self, data: Any) -> int:
        # `eegwatch run --json | head` ends when head does. Other failures only lose the text.
        if isinstance(self._failure, BrokenPipeError) and self._stream is sys.__stdout__:
            raise self._failure
        if self._failure is None:
            self._queue.put(self, bytes(data))
        return len(data)

    def write_now(self, data: bytes) -> None:
        try:
            while data and self._failure is None:
                if written := self._raw.write(data):
                    data = data[written:]
                else:  # A full pipe that someone has made non-blocking.
                    time.sleep(_POLL_S)
        except OSError as error:
            self._failure = error

    def writable(self) -> bool:
        return True

    def isatty(self) -> bool:
        return self._is_terminal

    def fileno(self) -> int:
        return self._stream.fileno()


def _queued(stream: TextIO, queue: _WriteQueue) -> TextIO:
    if not hasattr(stream, "buffer"):
        return stream
    stream.flush()
    file: Any = _QueuedFile(stream, queue)
    return io.TextIOWrapper(file, stream.encoding, "backslashreplace", line_buffering=True)


def _same_place(first: TextIO, second: TextIO) -> bool:
    try:
        status = os.fstat(first.fileno())
        # Windows numbers every pipe and console 0.
        same_file = status.st_ino != 0 and os.path.samestat(status, os.fstat(second.fileno()))
        return same_file or (first.isatty() and second.isatty())
    except (AttributeError, OSError, ValueError):
        return False
