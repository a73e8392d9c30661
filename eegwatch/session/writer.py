"""Record a session as it happens."""

import errno
import re
import shutil
import sys
from contextlib import suppress
from datetime import datetime
from importlib.metadata import version
from io import FileIO
from itertools import count
from pathlib import Path

import msgspec
from msgspec.structs import asdict, replace

from classifier.messages import Opening, Verdict
from eegwatch.session import layout
from processor.messages import Event, Frame, MontageFeatures, Samples
from streamer.atomic_write import replace_when_free
from streamer.errors import InputError
from streamer.native.owner_only import restrict_to_owner

_GROWING = (
    *(layout.SAMPLES, layout.AUXILIARY, layout.STRETCHES, layout.FEATURES, layout.FRAMES),
    *(layout.MONITORING_VALUES, layout.MONITORING, layout.VERDICTS, layout.EVENTS),
)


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
    """Writes to a new folder under ``parent``. Any method may raise OSError.

    Nothing is buffered, so what has been written survives the death of this process.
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
        self._count = 0
        self._stretch: layout.Stretch | None = None
        self._files: dict[str, FileIO] = {}
        self._draft: Path | None = None
        self._header = layout.SessionHeader(
            started=self.started,
            eegwatch=version("eegwatch"),
            error_rate=error_rate,
            opening=opening,
        )
        try:
            for name in _GROWING:
                self._files[name] = FileIO(self.folder / name, "x")
            if model_file and opening.model:
                shutil.copyfile(model_file, self.folder / layout.MODEL)
            # Last, because the header is what makes the folder a session.
            self._write_header(wait=True)
        except OSError:
            self.close()
            raise

    @property
    def bytes_per_s(self) -> float:
        """How fast the samples and features grow, for each second of signal."""
        source = self._header.opening.source
        sets = [(source.feature_names, source.spec)]
        sets += [(source.monitoring.feature_names, source.monitoring.spec)] if source.monitoring else []
        samples = 8 * (len(source.info.channels) + len(source.info.auxiliary)) * source.info.sfreq
        return samples + sum(4 * len(names) / spec.hop_s for names, spec in sets)

    def announce(self, opening: Opening) -> None:
        """Write the header again if it has changed, as it does when the feature names become known."""
        if opening != self._header.opening:
            self._header = replace(self._header, opening=opening)
            self._write_header(wait=False)

    def add(self, message: Samples | Frame | MontageFeatures | Verdict | Event) -> None:
        self._place_header(wait=False)
        if isinstance(message, Samples):
            self._add_samples(message)
        elif isinstance(message, Frame):
            self._add_window(message, layout.FEATURES, layout.FRAMES)
        elif isinstance(message, MontageFeatures):
            self._add_window(message, layout.MONITORING_VALUES, layout.MONITORING)
        else:
            self._write_line(layout.VERDICTS if isinstance(message, Verdict) else layout.EVENTS, message)

    def close(self) -> None:
        for file in self._files.values():
            file.close()
        with suppress(OSError):
            self._place_header(wait=True)

    def _write_header(self, *, wait: bool) -> None:
        draft, self._draft = self.folder / f"{layout.HEADER}.part", None
        draft.write_bytes(msgspec.json.format(msgspec.json.encode(self._header)))
        self._draft = draft
        self._place_header(wait=wait)

    def _place_header(self, *, wait: bool) -> None:
        """On Windows any reader of the old header is in the way. Recording goes on, and tries again."""
        if self._draft and replace_when_free(self._draft, self.folder / layout.HEADER, wait=wait):
            self._draft = None

    def _add_window(self, window: Frame | MontageFeatures, values: str, lines: str) -> None:
        self._write(values, window.data)
        fields = asdict(window)
        self._write_line(lines, {key: fields[key] for key in fields if key not in ("data", "timing")})

    def _add_samples(self, samples: Samples) -> None:
        last = self._stretch
        stretch = layout.Stretch(
            sample=self._count,
            t_start=samples.t_start,
            after_gap=samples.after_gap,
            problem=samples.problem,
            skipped=samples.skipped,
            seeks=samples.seeks,
        )
        # A message that never reached the recorder is a gap in the record, if not in the analysis.
        missing = (samples.t_start - last.t_start) * self._sfreq - (self._count - last.sample) if last else 0
        if abs(missing) > 0.5 or (last and last.seeks != samples.seeks):
            stretch = replace(stretch, after_gap=True)
        if (
            not last
            or stretch.after_gap
            or (last.problem, last.skipped) != (stretch.problem, stretch.skipped)
        ):
            self._stretch = stretch
            self._write_line(layout.STRETCHES, stretch)
        self._write(layout.AUXILIARY, samples.auxiliary)
        self._write(layout.SAMPLES, samples.data)
        self._count += len(samples.data) // self._bytes_per_sample

    def _write_line(self, name: str, value: object) -> None:
        self._write(name, msgspec.json.encode(value) + b"\n")

    def _write(self, name: str, data: bytes) -> None:
        rest = memoryview(data)
        while rest:
            rest = rest[self._files[name].write(rest) :]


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
