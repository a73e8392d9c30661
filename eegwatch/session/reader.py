"""Open a recorded session, whole or cut short."""

import heapq
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from classifier.messages import Verdict
from eegwatch.session import layout, older_formats
from eegwatch.session.index import WindowIndex
from eegwatch.session.stored import SampleRun, StoredSignal
from processor.messages import Event, Frame, MontageFeatures, RecordingState, Status
from processor.quality.faults import with_marks
from streamer.annotations import Annotation, Annotations
from streamer.errors import InputError, printable
from streamer.fingerprint import fingerprint
from streamer.source import Marker, Recording

T = TypeVar("T")
W = TypeVar("W", Frame, MontageFeatures, Verdict)

_TABLES = {
    Frame: (layout.FRAMES, layout.FEATURES),
    MontageFeatures: (layout.MONITORING, layout.MONITORING_VALUES),
    Verdict: (layout.VERDICTS, None),
}


def is_session(path: Path) -> bool:
    return (path / layout.HEADER).is_file()


class Session(StoredSignal):
    """A session as a recording, with what was computed from it.

    ``folder`` may also be one that holds a single session. Samples that the processor skipped are left
    out, so that the analysis comes out the same, unless ``skipped`` asks for them. Blocks come as they were
    played, so the times of a steered replay can go back. :mod:`eegwatch.session.subjects` puts them in order.
    """

    def __init__(self, folder: Path, *, skipped: bool = False) -> None:
        self.folder = _locate(Path(folder))
        self._skipped, self._events_size, self._n_runs = skipped, -1, -1
        self._fingerprint: str | None = None
        self._indexes: dict[type, WindowIndex] = {}
        self.refresh()
        self.model_file = self.folder / layout.MODEL if self.header.opening.model else None
        if self.info.fingerprint is None:
            self._fingerprint = fingerprint(self.blocks(), len(self.info.channels), self.info.n_samples or 0)
            self.info = replace(self.info, fingerprint=self._fingerprint)

    def refresh(self) -> None:
        """Take in what has been written since, for a session that is still being recorded."""
        self.header = self._read_header()
        info, known = self.header.opening.source.info, (self._events_size, self._n_runs)
        total = self._size(layout.SAMPLES) // (8 * len(info.channels))
        starts = list(self._lines(layout.STRETCHES, layout.Stretch))
        stops = [min(stretch.sample, total) for stretch in starts[1:]] + [total] * bool(starts)
        runs = [
            SampleRun(
                stretch.t_start, stretch.sample, stop, stretch.after_gap, stretch.problem, stretch.seeks
            )
            for stretch, stop in zip(starts, stops, strict=True)
            if stop > stretch.sample and (self._skipped or not stretch.skipped)
        ]
        if self._is_older:
            runs = list(older_formats.numbered_runs(runs, info.sfreq))
        super().__init__(self.folder, replace(info, fingerprint=info.fingerprint or self._fingerprint), runs)
        self._n_runs = len(runs)
        if (size := self._size(layout.EVENTS)) != self._events_size:
            events = self._lines(layout.EVENTS, Event)
            self.events = tuple(older_formats.numbered_events(events) if self._is_older else events)
            self._events_size = size
            notes = (event for event in self.events if event.kind in ("marker", "note"))
            self.markers = tuple(Marker(note.t, note.text, note.duration_s) for note in notes)
        if known != (size, len(runs)):
            self.annotations = self._annotations()
        elif runs:
            self.annotations.end_s = runs[-1].t_stop(info.sfreq)

    def frames(self) -> Iterator[Frame]:
        """Yield the model's frames, as the operator's marks leave them. With no model they hold no values."""
        source, frames = self.header.opening.source, self._windows(Frame)
        return (
            frames
            if source.no_model
            else (with_marks(each, source.spec, self.annotations) for each in frames)
        )

    def features(self) -> Iterator[MontageFeatures]:
        """Yield the features on the source's own montage, if the run computed them. Format 1 has none."""
        return self._windows(MontageFeatures) if self._shape(MontageFeatures)[1] else iter(())

    def verdicts(self) -> Iterator[Verdict]:
        return self._windows(Verdict)

    def turn_of(self, window: Frame | MontageFeatures | Verdict) -> int | None:
        """Return whose one of its windows is, or None if it is nobody's."""
        from_s = window.t_end - self._shape(type(window))[0]
        judged = self.header.opening.model is None or not isinstance(window, MontageFeatures)
        return self.annotations.turn_of(window.seeks, from_s, window.t_end, window.index if judged else None)

    def windows_between(self, kind: type[W], from_s: float, to_s: float) -> list[W]:
        """Return the windows of one kind that end after one time and by another, of every pass."""
        (lines, values), size = _TABLES[kind], 4 * self._shape(kind)[1]
        if kind not in self._indexes:
            self._indexes[kind] = WindowIndex(self.folder / lines, self._pass_finder(kind))
        found = []
        for row, fields in self._indexes[kind].between(from_s, to_s):
            if values:
                with (self.folder / values).open("rb") as file:
                    file.seek(size * row)
                    fields["data"] = file.read(size)
            found.append(msgspec.convert(fields, kind))
        return found

    def status(self, signal: Recording) -> Status:
        """Return the last status of its run, which ended with ``signal``."""
        end = signal.annotations.end
        recording = RecordingState(folder=printable(self.folder), started=self.header.started)
        return Status(
            state="ended", t_now=end.t, arrived=end, recording=recording if signal is self else None
        )

    @property
    def _is_older(self) -> bool:
        return self.header.format < 3

    def _annotations(self) -> Annotations:
        """The gaps are taken from the samples, which also know of any that the recorder itself left."""
        sfreq, runs = self.info.sfreq, self.runs
        log = [event.annotation for event in self.events if event.kind != "gap"]
        start_s, end_s = (runs[0].t_start, runs[-1].t_stop(sfreq)) if runs else (0.0, 0.0)
        if runs and runs[0].seeks and (replay := self.header.opening.source.replay):
            # It was moved before its first sample, so it starts with a gap.
            start_s = replay.start_s
        for last, run in pairwise([SampleRun(start_s, 0, 0), *runs]):
            if run.after_gap or run.seeks != last.seeks:
                log.append(Annotation("gap", last.t_stop(sfreq), seeks=run.seeks, moved_to=run.t_start))
        return Annotations(
            log, code=self.header.opening.subject, bads=self.info.bads, start_s=start_s, end_s=end_s
        )

    def _shape(self, kind: type) -> tuple[float, int]:
        """Return the length in seconds of this kind of window, and how many values it has."""
        source = self.header.opening.source
        if kind is not MontageFeatures:
            return source.spec.window_s, len(source.feature_names)
        return (own.spec.window_s, len(own.feature_names)) if (own := source.monitoring) else (0.0, 0)

    def _pass_finder(self, kind: type) -> older_formats.PassFinder | None:
        return (
            older_formats.PassFinder(self.runs, self.info.sfreq, self._shape(kind)[0])
            if self._is_older
            else None
        )

    def _windows(self, kind: type[W]) -> Iterator[W]:
        (lines, values), size, pass_of = _TABLES[kind], 4 * self._shape(kind)[1], self._pass_finder(kind)
        self._size(values or lines)
        with (self.folder / (values or lines)).open("rb") as file:
            for window in self._lines(lines, kind, data=""):
                if values and len(data := file.read(size)) < size:
                    return
                window = replace(window, data=data) if values else window
                yield replace(window, seeks=pass_of(window.t_end)) if pass_of else window

    def _read_header(self) -> layout.SessionHeader:
        path = self.folder / layout.HEADER
        try:
            text = path.read_bytes()
            found = msgspec.json.decode(text, type=dict[str, Any]).get("format")
            if isinstance(found, int) and found > layout.FORMAT:
                raise InputError(
                    f"The session {self.folder} has format {found}, and this eegwatch reads up to "
                    f"{layout.FORMAT}. Upgrade eegwatch."
                )
            return msgspec.json.decode(text, type=layout.SessionHeader)
        except (OSError, msgspec.DecodeError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from error

    def _size(self, name: str) -> int:
        try:
            return (self.folder / name).stat().st_size
        except OSError as error:
            raise InputError(f"The session {self.folder} lacks {name}. Copy the whole folder.") from error

    def _lines(self, name: str, kind: type[T], **absent: object) -> Iterator[T]:
        """Yield a table's rows. A last line with no end was being written at a crash, and is left out."""
        self._size(name)
        with (self.folder / name).open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return
                try:
                    yield msgspec.convert(msgspec.json.decode(line, type=dict) | absent, kind)
                except msgspec.DecodeError as error:
                    raise InputError(
                        f"Line {number} of {self.folder / name} is damaged ({error})."
                    ) from error


def in_order(windows: Iterator[W], events: Iterable[Event]) -> Iterator[W | Event]:
    """Put each event before the first window that was judged after it."""

    def place(message: W | Event) -> tuple[int, int]:
        return (message.window, 0) if isinstance(message, Event) else (message.index, 1)

    return heapq.merge(events, windows, key=place)


def _locate(folder: Path) -> Path:
    if is_session(folder):
        return folder
    inside = sorted(path.parent for path in folder.glob(f"*/{layout.HEADER}"))
    if len(inside) == 1:
        return inside[0]
    if inside:
        raise InputError(f"{folder} holds {len(inside)} sessions. Name one of them, such as {inside[-1]}.")
    raise InputError(
        f"{folder} is not a session: it has no {layout.HEADER}. `eegwatch run` records sessions."
    )
