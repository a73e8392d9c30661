"""Record a session as it happens."""

import errno
import re
import shutil
import struct
import sys
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from io import FileIO
from itertools import count
from pathlib import Path
from typing import TypeAlias

import msgspec
from msgspec.structs import asdict, astuple, replace

from classifier.messages import Opening, Verdict
from eegwatch.session import layout
from processor.messages import Event, Frame, MontageFeatures, Samples, XdfChunks
from streamer.annotations import Annotation
from streamer.atomic_write import replace_when_free
from streamer.errors import InputError
from streamer.native.owner_only import restrict_to_owner
from streamer.readers.xdf.encoding import OPENING

Entry: TypeAlias = Samples | Annotation | XdfChunks | Frame | MontageFeatures | Verdict | Event

_GROWING = (
    *(layout.SAMPLES, layout.AUXILIARY, layout.STRETCHES, layout.ANNOTATIONS, layout.STREAMS, layout.STAMPS),
    *(layout.FEATURES, layout.FRAMES, layout.MONITORING_VALUES, layout.MONITORING),
    *(layout.VERDICTS, layout.EVENTS),
)
_STAMP_S = 1.0
_CLOSING_BYTES = 1000


def check_destination(parent: Path) -> None:
    """Refuse a folder that can never hold sessions. A full disk is left to the warning that it gets later."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno != errno.ENOSPC:
            raise InputError(
                f"Sessions cannot be recorded in {parent}: {error.strerror}. Choose another --out."
            ) from error


class SessionWriter:
    """Writes a session to a new folder under ``parent``.

    Any method may raise OSError, and has then changed nothing. Nothing is buffered, so what has been
    written survives the death of this process.
    """

    def __init__(self, parent: Path, opening: Opening, model_file: Path | None, error_rate: float) -> None:
        started = datetime.now().astimezone()
        self.started = started.isoformat(timespec="seconds")
        info = opening.source.info
        # A code keeps its own letters, since it is what people look for. 40 of them fit any file system.
        code = re.sub(r"\W+", "-", opening.subject).strip("-")[:40]
        stem = "-".join(filter(None, [f"{started:%Y%m%d-%H%M%S}", code, _safe(info.name)]))
        encoding = sys.getfilesystemencoding()
        self.folder = _new_folder(parent, stem.encode(encoding, "ignore").decode(encoding))
        self._sfreq, self._bytes_per_sample = info.sfreq, 8 * len(info.channels)
        self._count = self._markers = 0
        self._stamped_s = -_STAMP_S
        self._sizes = dict.fromkeys(_GROWING, 0)
        self._stretch: layout.Stretch | None = None
        self._files: dict[str, FileIO] = {}
        self._draft: Path | None = None
        self._closing = self.folder / f"{layout.CLOSING}.part"
        self._header = layout.SessionHeader(
            started=self.started,
            eegwatch=version("eegwatch"),
            error_rate=error_rate,
            opening=opening,
        )
        try:
            for name in _GROWING:
                self._files[name] = FileIO(self.folder / name, "x")
            # Room is taken now for what must be said at the end, when the disk may be full.
            self._closing.write_bytes(b" " * _CLOSING_BYTES)
            if model_file and opening.model:
                shutil.copyfile(model_file, self.folder / layout.MODEL)
            # Last, because the header is what makes the folder a session.
            self._write_header(self._header, wait=True)
        except OSError:
            for file in self._files.values():
                file.close()
            shutil.rmtree(self.folder, ignore_errors=True)
            raise

    @property
    def bytes_per_s(self) -> float:
        """How fast the samples and features grow, for each second of signal."""
        source = self._header.opening.source
        sets = [(source.feature_names, source.spec)]
        sets += [(source.monitoring.feature_names, source.monitoring.spec)] if source.monitoring else []
        samples = 8 * (len(source.info.channels) + len(source.info.auxiliary)) * source.info.sfreq
        # A live source is also kept as it was sent, which is mostly in 32 bits.
        return samples * (1 if source.replay else 1.5) + sum(
            4 * len(names) / spec.hop_s for names, spec in sets
        )

    def announce(self, opening: Opening) -> None:
        """Write the header again if it has changed, as it does when the feature names become known."""
        if opening is not self._header.opening:
            header = replace(self._header, opening=opening)
            if header != self._header:
                self._write_header(header, wait=False)
            self._header = header

    def add(self, entry: Entry) -> None:
        self._place_header(wait=False)
        if isinstance(entry, Samples):
            self._add_samples(entry)
        elif isinstance(entry, XdfChunks):
            self._write({layout.STREAMS: entry.data if self._sizes[layout.STREAMS] else OPENING + entry.data})
        elif isinstance(entry, Frame):
            self._add_window(entry, layout.FEATURES, layout.FRAMES)
        elif isinstance(entry, MontageFeatures):
            self._add_window(entry, layout.MONITORING_VALUES, layout.MONITORING)
        elif isinstance(entry, Annotation):
            self._write({layout.ANNOTATIONS: _line(entry)})
            self._markers += entry.kind == "marker"
        else:
            self._write({layout.VERDICTS if isinstance(entry, Verdict) else layout.EVENTS: _line(entry)})

    def on_disk(self) -> tuple[int, int]:
        """Return how many samples and markers the folder's files hold now."""
        try:
            samples, notes = (
                (self.folder / name).stat().st_size for name in (layout.SAMPLES, layout.ANNOTATIONS)
            )
            markers = self._markers
            if notes != self._sizes[layout.ANNOTATIONS]:
                markers = (self.folder / layout.ANNOTATIONS).read_bytes().count(b'{"kind":"marker"')
            return samples // self._bytes_per_sample, markers
        except OSError:
            return 0, 0

    def close(self, lost_s: float = 0.0) -> None:
        for file in self._files.values():
            file.close()
        with suppress(OSError):
            self._place_header(wait=True)
            with self._closing.open("r+b") as draft:
                draft.truncate(draft.write(_line(layout.Closing(sizes=self._sizes, lost_s=lost_s))))
            self._closing.replace(self.folder / layout.CLOSING)

    def _write_header(self, header: layout.SessionHeader, *, wait: bool) -> None:
        draft, self._draft = self.folder / f"{layout.HEADER}.part", None
        draft.write_bytes(msgspec.json.format(msgspec.json.encode(header)))
        self._draft = draft
        self._place_header(wait=wait)

    def _place_header(self, *, wait: bool) -> None:
        """Put a drafted header in place. On Windows a reader may be in the way, so it is tried again."""
        if self._draft and replace_when_free(self._draft, self.folder / layout.HEADER, wait=wait):
            self._draft = None

    def _add_window(self, window: Frame | MontageFeatures, values: str, lines: str) -> None:
        fields = {
            key: value for key, value in asdict(window).items() if key not in ("data", "timing", "stamp")
        }
        self._write({values: window.data, lines: _line(fields)})

    def _add_samples(self, samples: Samples) -> None:
        last, t = self._stretch, samples.t_start
        # Samples that never reached the recorder, or the disk, are a gap in the record.
        missing = (t - last.t_start) * self._sfreq - (self._count - last.sample) if last else 0
        after_gap = samples.after_gap or abs(missing) > 0.5 or bool(last and last.seeks != samples.seeks)
        stretch, parts = last, {}
        if not last or after_gap or last.problem != samples.problem:
            stretch = layout.Stretch(
                sample=self._count,
                t_start=t,
                after_gap=after_gap,
                problem=samples.problem,
                seeks=samples.seeks,
            )
            parts[layout.STRETCHES] = _line(stretch)
        if samples.anchor and (after_gap or t - self._stamped_s >= _STAMP_S):
            parts[layout.STAMPS] = struct.pack("<4d", samples.seeks, t, *astuple(samples.anchor))
        self._write(parts | {layout.AUXILIARY: samples.auxiliary, layout.SAMPLES: samples.data})
        self._stretch, self._stamped_s = stretch, t if layout.STAMPS in parts else self._stamped_s
        self._count += len(samples.data) // self._bytes_per_sample

    def _write(self, parts: dict[str, bytes]) -> None:
        """Append to some files in turn, or else to none of them."""
        try:
            for name, data in parts.items():
                rest = memoryview(data)
                while rest:
                    rest = rest[self._files[name].write(rest) :]
        except OSError:
            for name in parts:
                self._files[name].truncate(self._files[name].seek(self._sizes[name]))
            raise
        for name, data in parts.items():
            self._sizes[name] += len(data)


def _line(value: object) -> bytes:
    return msgspec.json.encode(value) + b"\n"


def _new_folder(parent: Path, stem: str) -> Path:
    parent.mkdir(parents=True, exist_ok=True)
    for number in count(1):
        folder = parent / (stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(mode=0o700)
        except FileExistsError:
            continue
        break
    restrict_to_owner(folder)
    return folder


def _safe(name: str) -> str:
    """Reduce a stream's or file's name to characters that any file system takes.

    >>> _safe("../<img src=x>/s01.edf")
    'img-src-x-s01-edf'
    """
    return re.sub(r"[^A-Za-z0-9_]+", "-", name)[:60].strip("-") or "source"
