"""A worker, as the server's event loop holds it."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

import msgspec

from eegwatch.live.child import Child, Mailbox
from eegwatch.live.stage_messages import PackedResult, Refusal
from eegwatch.review.worker_messages import AnalyseRecording, ListFolder, WorkerResult

_TRACES = "The traces can still be read."
_DIED = f"The analysis stopped unexpectedly, and the terminal says why. {_TRACES}"


class WorkerProcess:
    """A review's worker, which starts after ``wait_s`` or when asked. ``on_end`` is told why it ended."""

    def __init__(
        self,
        order: AnalyseRecording | ListFolder,
        on_result: Callable[[WorkerResult], None],
        on_end: Callable[[str], None],
        wait_s: float = 0.0,
    ) -> None:
        self._on_result, self._on_end = on_result, on_end
        self._decode = msgspec.msgpack.Decoder(WorkerResult).decode
        self._order, self._loop = order, asyncio.get_running_loop()
        self._child: Child | None = None
        self._timer = self._loop.call_later(wait_s, self._send)
        self._is_stopped = False

    def ask(self, segment: int) -> None:
        """Ask for a segment. Safe from any thread."""
        with suppress(RuntimeError):  # The server has stopped.
            self._loop.call_soon_threadsafe(self._send, segment)

    def stop(self) -> None:
        self._timer.cancel()
        if self._child and not self._is_stopped:
            self._loop.remove_reader(self._mailbox.wakeup)
            self._child.stop()
            self._mailbox.close()
        self._is_stopped = True

    def _send(self, segment: int | None = None) -> None:
        if self._is_stopped:
            return
        if self._child is None:
            self._mailbox = Mailbox()
            try:
                self._child = Child("reviewer", self._mailbox, module="eegwatch.review.worker")
            except OSError as error:
                self._mailbox.close()
                self.stop()
                self._on_end(f"The analysis cannot be started: {error.strerror}. {_TRACES}")
                return
            self._child.send(self._order)
            self._loop.add_reader(self._mailbox.wakeup, self._read)
        if segment is not None:
            self._child.send(segment)

    def _read(self) -> None:
        for _, answer in self._mailbox.collect():
            if isinstance(answer, PackedResult):
                self._on_result(self._decode(answer.data))
            else:
                self.stop()
                self._on_end(answer.reason if isinstance(answer, Refusal) else _DIED)
