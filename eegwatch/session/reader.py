"""Open a recorded session, whole or cut short.

Its events are stored twice, in annotations.jsonl and in events.jsonl, and either list stands in for the
other. If both are cut short, subjects are told apart by where their verdicts start again.
"""

import heapq
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec.structs import replace

from classifier.messages import Verdict, lost_in_words
from eegwatch.session import layout, older_formats
from eegwatch.session.damage import closing_of, short_files
from eegwatch.session.events import WindowPlace, lost_subject_changes, merge_events, with_changes
from eegwatch.session.index import WindowIndex
from eegwatch.session.marks import table_markers
from eegwatch.session.stored import SampleRun, StoredSignal, without_gaps
from processor.messages import Event, Frame, MontageFeatures, RecordingState, Status
from processor.quality.faults import with_marks
from streamer.annotations import Annotation, Annotations
from streamer.errors import InputError, printable
from streamer.fingerprint import fingerprint
from streamer.protocol import with_final_takes
from streamer.readers.marks_table import MarksTable
from streamer.readers.marks_table.rows import Mark, bads_with, channel_stretches
from streamer.source import Marker, Recording

T = TypeVar("T")
W = TypeVar("W", Frame, MontageFeatures, Verdict)

_SIGNAL = layout.SAMPLES, layout.STRETCHES
_TABLES = {
    Frame: (layout.FRAMES, layout.FEATURES),
    MontageFeatures: (layout.MONITORING, layout.MONITORING_VALUES),
    Verdict: (layout.VERDICTS, None),
}


def is_session(path: Path) -> bool:
    """Tell whether a folder is a session, or what is left of one."""
    return (path / layout.HEADER).is_file() or all((path / name).is_file() for name in _SIGNAL)


def sessions_in(folder: Path) -> list[Path]:
    """Return the sessions directly inside a folder, by name."""
    return sorted(path.parent for path in folder.glob(f"*/{layout.HEADER}"))


class Session(StoredSignal):
    """A session as a recording, with what was computed from it.

    ``folder`` may also be one that holds a single session. Samples that the processor skipped are left
    out, so that the analysis comes out the same, unless ``skipped`` asks for them. Blocks come as they were
    played, so the times of a steered replay can go back. :mod:`eegwatch.session.subjects` puts them in order.
    It obeys its table of marks, unless it is ``live``: opened by the run that is recording it.
    """

    def __init__(self, folder: Path, *, skipped: bool = False, live: bool = False) -> None:
        self.folder, self.is_live = _locate(Path(folder)), live
        self._skipped, self._sizes, self._n_runs = skipped, (-1, -1), -1
        self._changes: Sequence[Event] = ()
        self.damage: tuple[str, ...] = ()
        """What is wrong with its files. These are among its ``info``'s warnings too."""
        self._fingerprint: str | None = None
        self._indexes: dict[type, WindowIndex] = {}
        self._marks: Sequence[Mark] = ()
        self.marks_table: MarksTable | None = None
        self.header = self._read_header()
        # Before the rest, which is always ahead of it in a session that is still growing.
        verdicts = self._places(layout.VERDICTS)
        self.refresh()
        self._check(verdicts)
        end_s = max((run.t_stop(self.info.sfreq) for run in self._recorded_runs), default=0.0)
        self.marks_table = None if live else MarksTable(self.folder, self.info, end_s)
        if self.marks_table and self.marks_table.marks:
            self._marks, self._sizes = self.marks_table.marks, (-1, -1)
            self.refresh()
        self.model_file = self.folder / layout.MODEL if self.header.opening.model else None
        if self.info.fingerprint is None:
            self._fingerprint = fingerprint(self.blocks(), len(self.info.channels), self.info.n_samples or 0)
            self.info = replace(self.info, fingerprint=self._fingerprint)

    def refresh(self) -> None:
        """Take in what has been written since, for a session that is still being recorded."""
        self.header = self._read_header()
        info, known = self.header.opening.source.info, (self._sizes, self._n_runs)
        sizes = self._size(layout.EVENTS), 0 if self._is_older else self._size(layout.ANNOTATIONS)
        if sizes != self._sizes:
            self._sizes, self.events = sizes, tuple(with_changes(self._read_events(), self._changes))
            self._passed_over = [e.annotation for e in self.events if e.kind == "gap" and e.serial is None]
        total = self._size(layout.SAMPLES) // (8 * len(info.channels))
        starts = list(self._lines(layout.STRETCHES, layout.Stretch))
        stops = [min(stretch.sample, total) for stretch in starts[1:]] + [total] * bool(starts)
        stored = [
            (
                SampleRun(each.t_start, each.sample, stop, each.after_gap, each.problem, each.seeks),
                each.skipped,
            )
            for each, stop in zip(starts, stops, strict=True)
            if stop > each.sample
        ]
        self._recorded_runs = [run for run, _ in stored]
        runs = [run for run, skipped in stored if self._skipped or not skipped]
        if self._is_older:
            runs = list(older_formats.numbered_runs(runs, info.sfreq))
        elif not self._skipped:
            runs = without_gaps(runs, self._passed_over, info.sfreq)
        info = replace(
            info, fingerprint=info.fingerprint or self._fingerprint, bads=bads_with(self._marks, info)
        )
        if self._marks and self.marks_table and (warning := self.marks_table.bads_warning):
            info = replace(info, warnings=(*info.warnings, warning))
        super().__init__(self.folder, info, runs)
        self._n_runs = len(runs)
        if known != (sizes, len(runs)):
            self.annotations = self._annotations()
        elif runs:
            self.annotations.end_s = runs[-1].t_stop(info.sfreq)

    def frames(self) -> Iterator[Frame]:
        """Yield the model's frames, as the operator's marks leave them. With no model they hold no values."""
        source, frames = self.header.opening.source, self._windows(Frame)
        return frames if source.no_model else (with_marks(f, source.spec, self.annotations) for f in frames)

    def features(self) -> Iterator[MontageFeatures]:
        """Yield the features on the source's own montage, if the run computed them. Format 1 has none."""
        return self._windows(MontageFeatures) if self._shape(MontageFeatures)[1] else iter(())

    def verdicts(self) -> Iterator[Verdict]:
        return self._windows(Verdict)

    def turn_of(self, window: Frame | MontageFeatures | Verdict) -> int | None:
        """Return the turn of the subject to whom a window belongs, or None if it is nobody's."""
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
        recording = RecordingState(
            folder=printable(self.folder), started=self.header.started, lost_s=self.lost_s
        )
        return Status(
            state="ended", t_now=end.t, arrived=end, recording=recording if signal is self else None
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """Why it is not all that was to be recorded."""
        return (*self.damage, *([lost_in_words(lost_s)] if (lost_s := self.lost_s) else ()))

    @property
    def is_outdated(self) -> bool:
        """Whether its table of marks takes out signal, which its recorded results still rest on."""
        return any(mark.spoils for mark in self._marks)

    @property
    def streams_file(self) -> Path | None:
        """Its LSL streams as they were sent, if it kept them."""
        path = self.folder / layout.STREAMS
        return path if path.is_file() and path.stat().st_size else None

    @property
    def lost_s(self) -> float:
        """The signal that a live source never delivered, or that could not be written."""
        if closing := closing_of(self.folder):
            return closing.lost_s
        runs, sfreq = self._recorded_runs, self.info.sfreq
        gaps_s = (later.t_start - run.t_stop(sfreq) for run, later in pairwise(runs) if later.after_gap)
        return 0.0 if self.header.opening.source.replay else round(sum(gaps_s), 3)

    def _read_events(self) -> Sequence[Event]:
        judged = list(self._lines(layout.EVENTS, Event))
        if self._is_older:
            return list(older_formats.numbered_events(judged))
        return merge_events(judged, list(self._lines(layout.ANNOTATIONS, Annotation)), self._analysed_windows)

    def _analysed_windows(self) -> list[WindowPlace]:
        """Return the windows of the longer table, since frames go on while a classifier hangs."""
        return max(self._places(layout.FRAMES), self._places(layout.VERDICTS), key=len)

    def _places(self, table: str) -> list[WindowPlace]:
        """Return where a table's windows lie, up to any damaged line. Reading the windows reports that."""
        found: list[WindowPlace] = []
        with suppress(InputError):
            for place in self._lines(table, WindowPlace):
                found.append(place)
        return found

    def _check(self, verdicts: list[WindowPlace]) -> None:
        """Note any damage, and keep apart the subjects whose changes were lost with it."""
        if pass_of := self._pass_finder(Verdict):
            verdicts = [replace(each, seeks=pass_of(each.t_end)) for each in verdicts]
        self._changes = lost_subject_changes(self.events, verdicts)
        short = short_files(self.folder, self.header, self._recorded_runs, verdicts)
        if short := list(dict.fromkeys([*short, *([layout.EVENTS] if self._changes else ())])):
            codes = " Its later subjects are kept apart, but their codes, marks and pauses are lost."
            self.damage = (
                f"The session {printable(self.folder.name)} is damaged: {' and '.join(short)} "
                f"{'is' if len(short) == 1 else 'are'} cut short, and only what is left is used."
                f"{codes if self._changes else ''} Copy it again from the original.",
            )
            self._sizes = -1, -1
            self.refresh()

    @property
    def _is_older(self) -> bool:
        return self.header.format < 3

    def _annotations(self) -> Annotations:
        """Build the log. Its gaps come from the samples, which also show those that the recorder left."""
        sfreq, runs = self.info.sfreq, self.runs
        start_s, end_s = (runs[0].t_start, runs[-1].t_stop(sfreq)) if runs else (0.0, 0.0)
        log = [
            each
            for each in with_final_takes([e.annotation for e in self.events], end_s)
            if each.kind != "gap"
        ]
        if runs and runs[0].seeks and (replay := self.header.opening.source.replay):
            # It was moved before its first sample, so it starts with a gap.
            start_s = replay.start_s
        for last, run in pairwise([SampleRun(start_s, 0, 0), *runs]):
            if run.after_gap or run.seeks != last.seeks:
                log.append(Annotation("gap", last.t_stop(sfreq), seeks=run.seeks, moved_to=run.t_start))
        annotations = Annotations(
            log, code=self.header.opening.subject, bads=self.info.bads, start_s=start_s, end_s=end_s
        )
        self.table_events = [Event.of(each) for each in table_markers(self._marks, annotations)]
        """The markers that its table of marks adds."""
        for event in self.table_events:
            annotations.add(event.annotation)
        annotations.mark_channels(channel_stretches(self._marks, self.info))
        notes = (each for each in annotations.log if each.kind in ("marker", "note"))
        self.markers = tuple(Marker(note.onset_s, note.text, note.duration_s) for note in notes)
        return annotations

    def _shape(self, kind: type) -> tuple[float, int]:
        """Return the length in seconds of this kind of window, and how many values it has."""
        source = self.header.opening.source
        if kind is not MontageFeatures:
            return source.spec.window_s, len(source.feature_names)
        return (own.spec.window_s, len(own.feature_names)) if (own := source.monitoring) else (0.0, 0)

    def _pass_finder(self, kind: type) -> older_formats.PassFinder | None:
        window_s = self._shape(kind)[0]
        return older_formats.PassFinder(self.runs, self.info.sfreq, window_s) if self._is_older else None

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
            header = msgspec.json.decode(text, type=layout.SessionHeader)
        except FileNotFoundError as error:
            raise InputError(
                f"The session {self.folder} is damaged: it lacks {layout.HEADER}, which names its "
                "channels and rate. Restore that from a copy."
            ) from error
        except (OSError, msgspec.DecodeError) as error:
            raise InputError(f"{path} is damaged ({error}). Restore it from a copy.") from error
        source = header.opening.source
        source = replace(source, info=replace(source.info, warnings=source.info.warnings + self.damage))
        return replace(header, opening=replace(header.opening, source=source))

    def _size(self, name: str) -> int:
        try:
            return (self.folder / name).stat().st_size
        except OSError as error:
            raise InputError(f"The session {self.folder} lacks {name}. Copy the whole folder.") from error

    def _lines(self, name: str, kind: type[T], **absent: object) -> Iterator[T]:
        """Yield a table's rows. A last line with no end was being written at a crash, and is left out."""
        self._size(name)
        decode: Callable[[bytes], Any] = msgspec.json.Decoder(dict if absent else kind).decode
        with (self.folder / name).open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    return
                try:
                    yield msgspec.convert(decode(line) | absent, kind) if absent else decode(line)
                except msgspec.DecodeError as error:
                    raise InputError(
                        f"Line {number} of {self.folder / name} is damaged ({error}). Restore it from a copy."
                    ) from error


def in_order(windows: Iterator[W], events: Iterable[Event]) -> Iterator[W | Event]:
    """Put each event before the first window that was judged after it."""

    def place(message: W | Event) -> tuple[int, int]:
        return (message.window, 0) if isinstance(message, Event) else (message.index, 1)

    return heapq.merge(events, windows, key=place)


def _locate(folder: Path) -> Path:
    if is_session(folder):
        return folder
    if not folder.exists():
        raise InputError(f"{folder} does not exist. Check the path. `eegwatch sessions` lists the sessions.")
    if folder.is_file():
        raise InputError(
            f"{folder} is not a session, but a file. Name a session's folder, or open a recording with "
            "`eegwatch review`."
        )
    inside = sessions_in(folder)
    if len(inside) == 1:
        return inside[0]
    if inside:
        raise InputError(f"{folder} holds {len(inside)} sessions. Name one of them, such as {inside[-1]}.")
    raise InputError(
        f"{folder} is not a session: it has no {layout.HEADER}. `eegwatch run` records sessions."
    )
