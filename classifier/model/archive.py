"""The container of a model file: a zip of one JSON manifest and the arrays and graphs that it names.

A file is refused if it is over 512 MB, packed or unpacked, has over 4,096 parts, or has a manifest of over 32
MB. The sizes are checked before anything is unpacked.
"""

import io
import math
import zipfile
import zlib
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgspec
import numpy as np
from msgspec import Struct

from streamer.errors import InputError

FORMAT = 3
MANIFEST = "manifest.json"
MAX_BYTES = 512 * 2**20
"""For the file, and for all that it unpacks to."""
MAX_MANIFEST_BYTES = 32 * 2**20
MAX_ENTRIES = 4096

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    msgspec.DecodeError,
    ValueError,
    EOFError,
    RuntimeError,
    OverflowError,
)

T = TypeVar("T")


class Graph:
    """A serialised ONNX model. It is stored as a file of its own, beside the manifest."""

    def __init__(self, data: bytes) -> None:
        self.data = data


class _Header(Struct):
    """The manifest's format number, which is read before the rest."""

    format: int


class _Manifest(Struct, Generic[T], forbid_unknown_fields=True):
    """The whole of ``manifest.json``."""

    format: int
    model: T


class _Entry(Struct, forbid_unknown_fields=True):
    """The manifest's reference to an array or a graph in the zip."""

    file: str
    shape: tuple[int, ...] = ()


def pack(model: Struct) -> bytes:
    """Return the file's bytes. They depend on ``model`` alone, not on the time or the platform."""
    files: dict[str, bytes] = {}

    def store(value: Any) -> Any:
        if isinstance(value, Graph):
            files[name := f"members/{len(files)}.onnx"] = value.data
            return {"file": name}
        if isinstance(value, np.ndarray):
            files[name := f"arrays/{len(files)}.f32"] = value.astype("<f4").tobytes()
            return {"file": name, "shape": value.shape}
        if isinstance(value, np.generic):
            return value.item()
        raise NotImplementedError(f"A model file cannot hold a {type(value).__name__}.")

    manifest = msgspec.json.format(msgspec.json.encode(_Manifest(FORMAT, model), enc_hook=store), indent=1)
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in {MANIFEST: manifest, **files}.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system, entry.external_attr = 3, 0o644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def unpack(data: bytes, kind: type[T], name: str) -> T:
    """Return the ``kind`` that ``data`` holds, extracting nothing to disk. Errors call the file ``name``."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_sizes(archive, name)
            manifest = _read(archive, MANIFEST)
            version = msgspec.json.decode(manifest, type=_Header).format
            if version > FORMAT:
                raise InputError(
                    f"{name} is a model file of format {version}, and this eegwatch reads up to format "
                    f"{FORMAT}. Upgrade eegwatch."
                )
            if version < 1:
                raise ValueError(f"there is no format {version}")
            return _decode(archive, manifest, kind)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"{name} is damaged, or is not a model file: {str(error).rstrip('.') or 'it ends early'}. "
            "Copy it again, or make one with `eegwatch train`."
        ) from error


def read_file(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file. Pass a model file made by `eegwatch train`.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"{path} is over {MAX_BYTES >> 20} MB, the limit for a model file.")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read the model file {path}: {error.strerror}. Check the path.") from error


def _check_sizes(archive: zipfile.ZipFile, name: str) -> None:
    entries = archive.infolist()
    manifest = max((entry.file_size for entry in entries if entry.filename == MANIFEST), default=0)
    total = sum(entry.file_size for entry in entries)
    if len(entries) > MAX_ENTRIES or total > MAX_BYTES or manifest > MAX_MANIFEST_BYTES:
        raise InputError(
            f"{name} unpacks to {total >> 20} MB in {len(entries)} parts. A model file may hold "
            f"{MAX_BYTES >> 20} MB in {MAX_ENTRIES} parts, with a manifest of {MAX_MANIFEST_BYTES >> 20} MB. "
            "Train with fewer or smaller classifiers."
        )


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.NameToInfo:
        raise ValueError(f"it lacks {name}")
    entry = archive.getinfo(name)
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} is compressed in an unknown way")
    with archive.open(entry) as file:
        # With a size given, zipfile inflates no further, so an entry that understates its size cannot swell.
        return file.read(entry.file_size)


def _decode(archive: zipfile.ZipFile, manifest: bytes, kind: type[T]) -> T:
    used: set[str] = set()

    def fetch(wanted: type, value: Any) -> Any:
        entry = msgspec.convert(value, _Entry)
        if entry.file in used:
            raise ValueError(f"it uses {entry.file} twice")
        used.add(entry.file)
        data = _read(archive, entry.file)
        if wanted is Graph:
            return Graph(data)
        array = np.frombuffer(data, "<f4")
        if array.size != math.prod(entry.shape) or not np.isfinite(array).all():
            raise ValueError(f"{entry.file} is not {entry.shape} finite numbers")
        return array.reshape(entry.shape).astype(np.float64)

    return msgspec.json.decode(manifest, type=_Manifest[kind], dec_hook=fetch).model  # type: ignore[valid-type]
