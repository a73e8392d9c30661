"""Serve one path for review, and nothing outside it."""

import signal
from collections.abc import Callable
from functools import lru_cache, partial
from pathlib import Path

from msgspec.structs import replace

from dashboard.server.broadcast import Hub
from dashboard.server.library import Library, LibraryRow
from dashboard.server.service import serve_hub
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.offline.sources import expand
from eegwatch.review.link import ReviewLink
from eegwatch.review.source import ReviewSource
from eegwatch.review.worker_messages import FolderRows, ListFolder, WorkerResult
from eegwatch.review.worker_process import WorkerProcess
from eegwatch.session.reader import is_session
from streamer.errors import InputError, printable
from streamer.readers import check_header, is_recording
from streamer.source import Overrides

LARGE_BYTES = 100_000_000
"""Opening a file may take a pass through it, for its annotations or its trigger codes."""


def serve_review(
    path: Path,
    settings: ReviewSettings,
    overrides: Overrides,
    *,
    host: str,
    port: int | None,
    say: Callable[[str], None],
    on_ready: Callable[[str], None],
) -> None:
    """Serve until SIGINT or SIGTERM. What cannot be opened is refused with an InputError.

    That comes before the page is served, unless the file is large: the page then loads while it is opened.
    """
    hub: Hub
    is_folder = path.is_dir() and not is_session(path) and not is_recording(path)
    left_out: list[str] = []
    refusals: list[InputError] = []

    def leave_out(reason: str) -> None:
        left_out.append(reason)
        say(reason)

    def opened(reviewed: ReviewSource) -> None:
        if refusal := reviewed.marks_table and reviewed.marks_table.refusal():
            say(printable(refusal))

    def refused(error: InputError) -> None:
        refusals.append(error)
        signal.raise_signal(signal.SIGTERM)

    paths = _inside(path, leave_out) if is_folder else [path]
    # As in every command, a folder that holds one session stands for it.
    if is_folder and not (len(paths) == 1 and is_session(paths[0])):
        hub = _Folder(path, paths, left_out, replace(settings, folder=File.at(path, Overrides())), overrides)
    elif _is_large(paths[0]):
        check_header(paths[0])
        hub = Hub([ReviewLink(File.at(paths[0], overrides), settings, on_opened=opened, on_refused=refused)])
    else:
        file = File.at(paths[0], overrides)
        opened(reviewed := ReviewSource(file, settings))
        hub = Hub([ReviewLink(file, settings, reviewed)])
    serve_hub(hub, host=host, port=port, on_ready=on_ready)
    if refusals:
        raise refusals[0]


def _is_large(path: Path) -> bool:
    """Tell whether a file is to open while the page loads."""
    return path.is_file() and is_recording(path) and path.stat().st_size >= LARGE_BYTES


def _inside(folder: Path, say: Callable[[str], None]) -> list[Path]:
    """Return the folder's recordings and sessions, but for those that a link leads out of it."""
    root, found = folder.resolve(), []
    for path in expand([folder], say):
        # A recording's other files share its stem.
        parts = path.rglob("*") if path.is_dir() else (p for p in _links(path.parent) if p.stem == path.stem)
        if all(each.resolve().is_relative_to(root) for each in (path, *parts)):
            found.append(path)
        else:
            say(f"{printable(path)} is left out, since it links outside {printable(folder)}. Name it alone.")
    if not found:
        raise InputError(
            f"{folder} holds only links to recordings outside it. Name a file, or the folder they are in."
        )
    return found


@lru_cache(maxsize=1)
def _links(folder: Path) -> list[Path]:
    return [path for path in folder.iterdir() if path.is_symlink()]


class _Folder(Library):
    """The list of a folder's recordings, which workers fill in."""

    def __init__(
        self,
        folder: Path,
        paths: list[Path],
        left_out: list[str],
        settings: ReviewSettings,
        overrides: Overrides,
    ) -> None:
        files = tuple(File.at(path, Overrides() if is_session(path) else overrides) for path in paths)
        names = [printable(path.relative_to(folder).as_posix()) for path in paths]
        super().__init__(folder.resolve(), names, left_out, self._review)
        self._order = ListFolder(files, tuple(names), settings)
        self._marked: set[int] = set()
        """The recordings whose marks have changed since their rows were asked for."""
        self._again: dict[int, WorkerProcess] = {}

    def listing(self) -> object:
        while self._marked:
            room, order = self._marked.pop(), self._order
            if earlier := self._again.get(room):
                earlier.stop()
            self.rows[room] = [LibraryRow(room=room, name=order.names[room])]
            alone = ListFolder((order.files[room],), (order.names[room],), order.settings)
            self._again[room] = WorkerProcess(alone, partial(self._take_again, room), lambda _: None)
        return super().listing()

    async def run(self) -> None:
        worker = WorkerProcess(self._order, self._take, self._end)
        try:
            await super().run()
        finally:
            for each in worker, *self._again.values():
                each.stop()

    def _review(self, room: int) -> ReviewLink:
        return ReviewLink(
            self._order.files[room], self._order.settings, None, partial(self._marked.add, room)
        )

    def _take_again(self, room: int, result: WorkerResult) -> None:
        if isinstance(result, FolderRows):
            self.rows[room] = [replace(row, room=room) for row in result.rows]

    def _take(self, result: WorkerResult) -> None:
        if isinstance(result, FolderRows) and result.room not in self._again:
            self.rows[result.room] = result.rows

    def _end(self, reason: str) -> None:
        """Put the reason why the worker ended on each row that it had not finished."""
        for room, rows in enumerate(self.rows):
            if room not in self._again:
                self.rows[room] = [row if row.done else replace(row, note=reason, done=True) for row in rows]
