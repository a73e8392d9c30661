"""Frames and other costly results, kept on disk by recording content, specification and code version.

An entry is a run of length-prefixed records and then their SHA-256. It gets its name only once complete,
and one that fails its checksum is computed again. With no writable folder, everything is just computed.
"""

import hashlib
import os
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import BinaryIO

import msgspec
import numpy as np
import platformdirs

import processor
from processor.messages import Frame, MonitoringSpec
from processor.spec import Spec
from streamer.errors import InputError
from streamer.native.owner_only import restrict_to_owner
from streamer.readers.bad_stretches import marked_blocks
from streamer.source import Recording

MAX_BYTES = 10 * 2**30
"""Past this size, the entries that have gone unused longest are removed."""

_SUFFIXES = ".entry", ".partial"
_CHECKSUM_BYTES = 32
# Folders of the processor that only move frames about. A change to any other may change their values.
_PLUMBING = {"inlet", "service", "zeromq"}


def folder() -> Path:
    """Return the cache's folder, which EEGWATCH_CACHE can move."""
    return Path(os.environ.get("EEGWATCH_CACHE") or platformdirs.user_cache_path("eegwatch")) / "features"


@cache
def code_version() -> str:
    """Return a hash of the code and libraries that turn samples into frames."""
    digest = hashlib.sha256(repr([version(name) for name in ("numpy", "scipy", "numba")]).encode())
    root = Path(processor.__file__).parent
    others = ("montage/positions.py", "annotations.py", "source.py", "readers/marked.py")
    for path in [*sorted(root.rglob("*.py")), *(root.parent / "streamer" / name for name in others)]:
        if path.parent.name not in _PLUMBING and path.is_file():
            digest.update(path.read_bytes())
    return digest.hexdigest()


def content_hash(recording: Recording) -> str:
    """Return a hash of all that the engine sees of a recording. Its file name plays no part."""
    digest = hashlib.sha256(repr((recording.info.sfreq, recording.info.ch_names)).encode())
    digest.update("\n".join(recording.info.bads).encode())
    digest.update(
        repr([(mark.kind, mark.moment, mark.text) for mark in recording.annotations.marks]).encode()
    )
    for block in marked_blocks(recording):
        digest.update(repr((block.onset_s, block.after_gap, block.problem, block.seeks)).encode())
        digest.update(np.ascontiguousarray(block.data, "<f8").tobytes())
    return digest.hexdigest()


def cached_frames(
    features: Spec | MonitoringSpec, recording: Recording, *, interpolate: bool = False, checked: bool = False
) -> Iterator[Frame]:
    """Yield what :func:`processor.offline.analyse` would, from the cache if it is there."""
    return frames_of(
        features, content_hash(recording), lambda: recording, interpolate=interpolate, checked=checked
    )


def frames_of(
    features: Spec | MonitoringSpec,
    content: str,
    open_recording: Callable[[], Recording],
    *,
    interpolate: bool = False,
    checked: bool = False,
) -> Iterator[Frame]:
    """Yield the frames of a recording whose hash is known. It is opened only if they are not cached."""

    def compute(recording: Recording) -> Iterator[bytes]:
        from processor.offline import analyse

        for frame in analyse(features, recording, interpolate=interpolate, checked=checked):
            failures.update(frame.failures)
            yield msgspec.msgpack.encode(frame)

    spec, pairwise = (features, None) if isinstance(features, Spec) else (features.spec, features.pairwise)
    key = "frames", spec.digest(), repr((pairwise, interpolate, checked)), *code_versions(spec)
    failures: set[str] = set()
    records = results_of(key, content, open_recording, compute, keep=lambda: not failures)
    return map(msgspec.msgpack.Decoder(Frame).decode, records)


def code_versions(spec: Spec) -> Iterator[str]:
    """Yield what a key needs beside :func:`code_version`: the version of each of a lab's own families."""
    for family in spec.families:
        try:
            yield family.code_version()
        except InputError as error:
            # The engine decides whether it can do without this family.
            yield str(error)


def results_of(
    key: tuple[str, ...],
    content: str,
    open_recording: Callable[[], Recording],
    compute: Callable[[Recording], Iterable[bytes]],
    keep: Callable[[], bool] = lambda: True,
) -> Iterator[bytes]:
    """Yield the records stored under ``key`` for this ``content``, or compute them while storing them.

    They are kept only if the recording still has that content afterwards, and ``keep`` then agrees.
    """
    digest = hashlib.sha256(repr((code_version(), *key, content)).encode())
    path = folder() / (digest.hexdigest()[:40] + _SUFFIXES[0])
    if stored := _open_intact(path):
        with stored:
            end = os.fstat(stored.fileno()).st_size - _CHECKSUM_BYTES
            while stored.tell() < end:
                yield stored.read(int.from_bytes(stored.read(8), "little"))
        return
    writer = _Writer(path)
    try:
        recording = open_recording()
        for record in compute(recording):
            writer.add(record)
            yield record
        if content_hash(recording) != content:
            raise InputError(
                f"{recording.info.name} was changed while it was being analysed, so its results are not "
                "kept. Start again once the file is in place."
            )
        if keep():
            writer.commit()
    finally:
        writer.abandon()


def _open_intact(path: Path) -> BinaryIO | None:
    try:
        file = path.open("rb")
    except OSError:
        return None
    with suppress(OSError):
        digest = hashlib.sha256()
        left = os.fstat(file.fileno()).st_size - _CHECKSUM_BYTES
        while left > 0 and (piece := file.read(min(left, 2**20))):
            digest.update(piece)
            left -= len(piece)
        if file.read() == digest.digest():
            file.seek(0)
            with suppress(OSError):
                path.touch()
            return file
    file.close()
    return None


class _Writer:
    """Writes one entry, and gives up quietly if the disk is full or read-only."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._partial = path.with_name(uuid.uuid4().hex + _SUFFIXES[1])
        self._digest = hashlib.sha256()
        self._file: BinaryIO | None = None
        with suppress(OSError):
            # Features describe patients, so the folder is the user's alone.
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            restrict_to_owner(path.parent)
            _trim_once(path.parent)
            self._file = self._partial.open("wb")

    def add(self, record: bytes) -> None:
        if self._file:
            data = len(record).to_bytes(8, "little") + record
            self._digest.update(data)
            try:
                self._file.write(data)
            except OSError:
                self.abandon()

    def commit(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.write(self._digest.digest())
                self._file.close()
                self._partial.replace(self._path)

    def abandon(self) -> None:
        if self._file:
            with suppress(OSError):
                self._file.close()
            with suppress(OSError):
                self._partial.unlink()
            self._file = None


def trim(entries: Path, max_bytes: int = MAX_BYTES) -> None:
    """Remove the entries that have gone unused longest, until the rest fit in ``max_bytes``."""
    found = []
    for path in entries.iterdir():
        if path.suffix in _SUFFIXES:
            with suppress(OSError):
                found.append((path.stat(), path))
    kept = 0
    for stat, path in sorted(found, key=lambda entry: -entry[0].st_mtime):
        kept += stat.st_size
        if kept > max_bytes:
            with suppress(OSError):
                path.unlink()


_trim_once = cache(trim)
