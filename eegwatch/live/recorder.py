"""Keep a session's record, through any time that the disk is full."""

import contextlib
import shutil
import threading
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path

from classifier.messages import History, Opening, Verdict
from eegwatch.lines import RecordedCounts
from eegwatch.session import layout
from eegwatch.session.writer import Entry, SessionWriter
from processor.messages import Event, Frame, MontageFeatures, RecordingState, Samples, XdfChunks
from streamer.annotations import Annotation

BACKLOG_BYTES = 128 * 2**20
"""What may wait in memory for room on the disk. Past this only events are kept."""

_RETRY_S = 0.5
_LINE_BYTES = 1000


class Recorder:
    """Records one session, for ``run`` and for the standalone services. It never raises.

    What cannot be written waits, and is tried again. Its methods may be called from any thread.
    """

    def __init__(
        self, parent: Path | None, model_file: Path | None, error_rate: float, warn: Callable[[str], None]
    ) -> None:
        self._parent, self._model_file, self._error_rate, self._warn = parent, model_file, error_rate, warn
        self._lock = threading.RLock()
        self._opening: Opening | None = None
        self._writer: SessionWriter | None = None
        self._backlog: deque[Entry] = deque()
        self._backlog_bytes = 0
        self._dropping = self._dropped = self._closed = False
        self._problem: str | None = None
        self._tried = 0.0
        self._first_s: float | None = None
        self._expected_s = self._waiting_s = 0.0
        self.next: dict[type, int] = {Frame: 0, MontageFeatures: 0, Verdict: 0, Event: 0, Annotation: 0}
        """The index or number that the next message of each kind will have."""

    @property
    def folder(self) -> Path | None:
        return self._writer.folder if self._writer else None

    def open(self, opening: Opening) -> None:
        """Start the session, or bring its header up to date."""
        with self._lock:
            self._opening = opening
            self._flush()

    def record(self, message: Samples | Event | XdfChunks) -> None:
        """Keep what the intake delivered. An event that is a repeat, or not the intake's, is passed over."""
        with self._lock:
            if isinstance(message, Samples) and self._opening:
                source = self._opening.source
                length_s = message.length_s(source.info)
                self._first_s = message.t_start if self._first_s is None else self._first_s
                # A replay's gaps are its recording's, or its operator's seeks.
                before_s = self._expected_s if source.replay else message.t_start - self._first_s
                self._expected_s = before_s + length_s
            if not isinstance(message, Event):
                self._put(message)
            elif message.serial is not None and self._is_new(Annotation, message.serial):
                self._put(message.annotation)

    def add(
        self, message: Frame | MontageFeatures | Verdict | Event | History
    ) -> list[Frame | MontageFeatures | Verdict | Event]:
        """Keep what the analysis derived, and return what is new: a service's state repeats messages."""
        with self._lock:
            parts = message.events if isinstance(message, History) else (message,)
            new = [p for p in parts if self._is_new(type(p), p.number if isinstance(p, Event) else p.index)]
            for part in new:
                self._put(part)
            return new

    def recorded(self, *, final: bool = False) -> RecordedCounts:
        """Count what is on disk. If this is ``final``, what still waits for room is lost."""
        with self._lock:
            self._flush(at_once=final)
            samples, markers = self._writer.on_disk() if self._writer else (0, 0)
            sfreq = self._opening.source.info.sfreq if self._opening else 1.0
            lost_s = self._expected_s - samples / sfreq - (0.0 if final else self._waiting_s)
            return RecordedCounts(
                samples=samples,
                markers=markers,
                lost_s=round(lost_s, 3) if lost_s > 0.5 / sfreq and self._parent else 0.0,
            )

    def state(self) -> RecordingState | None:
        """Return what the page should say about the recording."""
        if self._parent is None:
            return None
        recorded, folder, writer, free_bytes = self.recorded(), self.folder or self._parent, self._writer, 0
        with contextlib.suppress(OSError):
            free_bytes = shutil.disk_usage(folder).free
        is_gone = writer and not (folder / layout.SAMPLES).exists()
        return RecordingState(
            folder=str(folder.absolute()).encode(errors="replace").decode(),
            free_bytes=free_bytes,
            bytes_per_s=writer.bytes_per_s if writer else 0.0,
            problem=self._problem or ("its files were moved or removed" if is_gone else None),
            started=writer.started if writer else None,
            samples=recorded.samples,
            markers=recorded.markers,
            waiting_s=self._waiting_s,
            lost_s=recorded.lost_s,
        )

    def close(self) -> None:
        with self._lock:
            if self._writer and not self._closed:
                self._writer.close(self.recorded(final=True).lost_s)
            self._closed = True

    def _is_new(self, kind: type, place: int) -> bool:
        new = place >= self.next[kind]
        self.next[kind] = max(place + 1, self.next[kind])
        return new

    def _put(self, entry: Entry) -> None:
        if self._parent is None or self._closed:
            return
        self._dropping = self._backlog_bytes > (BACKLOG_BYTES / 2 if self._dropping else BACKLOG_BYTES)
        essential = isinstance(entry, Event | Annotation) or (
            isinstance(entry, XdfChunks) and entry.essential
        )
        if essential or not self._dropping:
            self._backlog.append(entry)
            self._count(entry, 1)
        self._dropped |= self._dropping
        self._flush()

    def _count(self, entry: Entry, sign: int) -> None:
        self._backlog_bytes += sign * (len(getattr(entry, "data", b"")) + _LINE_BYTES)
        if isinstance(entry, Samples) and self._opening:
            self._waiting_s += sign * entry.length_s(self._opening.source.info)

    def _flush(self, *, at_once: bool = False) -> None:
        resting = self._problem and not at_once and time.monotonic() - self._tried < _RETRY_S
        if self._parent is None or self._opening is None or self._closed or resting:
            return
        try:
            if self._writer is None:
                self._writer = SessionWriter(self._parent, self._opening, self._model_file, self._error_rate)
            while self._backlog:
                self._writer.add(self._backlog[0])
                self._count(self._backlog.popleft(), -1)
            self._waiting_s = 0.0
            self._writer.announce(self._opening)
        except OSError as error:
            first = not self._problem
            self._problem, self._tried = str(error.strerror or error), time.monotonic()
            if first:
                self._warn(
                    f"The session is NOT being recorded: {self._problem} (in {self._parent}). The signal "
                    "is kept in memory for a while. Free some disk space, and recording resumes by itself."
                )
            return
        if self._problem:
            lost = "What did not fit in memory meanwhile is a gap." if self._dropped else "Nothing was lost."
            self._problem, self._dropped = None, False
            self._warn(f"The session is being recorded again. {lost}")
