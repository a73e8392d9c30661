"""Notice that the table of marks of a recording under review has changed, from a page or from outside."""

import asyncio
from collections.abc import Callable
from contextlib import suppress

from dashboard.state.marking import MarksEditor
from eegwatch.review.source import ReviewSource
from eegwatch.review.worker_messages import AnalyseRecording
from streamer.errors import InputError
from streamer.readers.marks_table import table_version

_EVERY_S = 0.5


class MarksWatch:
    """Watches a recording's table of marks, and opens the recording again when that changes.

    ``on_reopened`` is given the result. If it cannot be opened, ``on_refused`` is called.
    """

    def __init__(
        self,
        order: AnalyseRecording,
        on_reopened: Callable[[ReviewSource], None],
        on_refused: Callable[[], None],
    ) -> None:
        self._order, self._on_reopened, self._on_refused = order, on_reopened, on_refused
        self._source = order.file.location
        self._seen = table_version(self._source)
        self._task: asyncio.Task[None] | None = None
        self.marking: MarksEditor | None = None

    def start(self) -> None:
        # A replay goes on with the marks that it began with, and so must the review beside it.
        if not self._order.settings.nearby_only:
            self._task = asyncio.create_task(self._watch())

    def stop(self) -> None:
        if self._task:
            self._task.cancel()

    def follow(self, reviewed: ReviewSource) -> None:
        """Take this as the recording that is on show."""
        if (table := reviewed.marks_table) and not self._order.settings.nearby_only:
            self._source, self._seen = table.source, table.version
            self.marking = self.marking or MarksEditor(table)

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(_EVERY_S)
            if (stamp := await asyncio.to_thread(table_version, self._source)) == self._seen:
                continue
            self._seen, reviewed = stamp, None
            with suppress(InputError, OSError):
                reviewed = await asyncio.to_thread(ReviewSource, self._order.file, self._order.settings)
            if self.marking:
                await asyncio.to_thread(self.marking.refresh)
            if reviewed:
                self._on_reopened(reviewed)
            else:
                self._on_refused()
