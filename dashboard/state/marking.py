"""The marks of a recording under review, which the page reads and edits."""

import threading
import time
from collections.abc import Sequence

from msgspec import Struct

from streamer.errors import InputError, printable
from streamer.readers.marks_table import MarksTable
from streamer.readers.marks_table.rows import Mark


class MarksState(Struct, frozen=True, kw_only=True):
    """The rows of the table of marks, and the name of its file."""

    rows: Sequence[Mark]
    file: str
    refusal: str | None
    """Why they cannot be changed. If the table has a wrong row, ``rows`` are the last that could be read."""
    revision: int
    """A later state has a higher one."""


class MarksEditor:
    """Reads and changes a table of marks for any number of pages. Call its methods on a thread."""

    def __init__(self, table: MarksTable) -> None:
        self._table, self._lock, self._revision = table, threading.Lock(), 0
        self._update_state(table.marks, table.refusal())

    def refresh(self) -> MarksState:
        with self._lock:
            try:
                return self._update_state(self._table.read(), self._table.refusal())
            except InputError as error:
                return self._update_state(self.state.rows, str(error))

    def change(self, remove: Sequence[Mark], add: Sequence[Mark]) -> MarksState:
        """Save a change, or raise InputError and leave the table as it is."""
        with self._lock:
            return self._update_state(self._table.change(remove, add), None)

    def _update_state(self, rows: Sequence[Mark], refusal: str | None) -> MarksState:
        # From the clock, so that it still rises when a page outlives its server.
        self._revision = max(self._revision + 1, time.time_ns() // 1000)
        self.state: MarksState = MarksState(
            rows=rows,
            file=printable(self._table.path.name),
            refusal=refusal and printable(refusal),
            revision=self._revision,
        )
        return self.state
