"""Get one published file. It takes its name only once its checksum is right."""

import hashlib
import time
from pathlib import Path
from typing import BinaryIO

import pooch

from streamer.atomic_write import replace_when_free
from streamer.datasets.catalogue import RemoteFile
from streamer.errors import InputError
from streamer.progress import ProgressCallback

RETRY_PAUSES_S = (1.0, 4.0)
_TIMEOUT_S = 20
# Stops a server that never ends. The largest published file has 21 MB.
_MAX_BYTES = 2**28


class DownloadError(Exception):
    """A download that failed through the fault of the network or a server, not the user's."""


def download(remote: RemoteFile, folder: Path, report: ProgressCallback) -> Path:
    """Return the verified file, downloading it unless it is already in ``folder``."""
    path, partial = folder / remote.name, folder / f".{remote.name}.part"
    if path.exists():
        if checksum(path, remote.algorithm) != remote.checksum:
            raise InputError(
                f"{path} is not the published file: its checksum differs. Move it away and retry."
            )
        return path
    try:
        for pause_s in (0.0, *RETRY_PAUSES_S):
            time.sleep(pause_s)
            cause = _attempt(remote, partial, report)
            if cause is None and replace_when_free(partial, path):
                return path
    finally:
        partial.unlink(missing_ok=True)
    raise DownloadError(f"{remote.url}: {cause or 'another program holds the new file open'}")


def checksum(path: Path, algorithm: str) -> str:
    digest = hashlib.new(algorithm.removeprefix("git-"), usedforsecurity=False)
    if algorithm.startswith("git-"):
        digest.update(b"blob %d\0" % path.stat().st_size)
    with path.open("rb") as file:
        return hashlib.file_digest(file, lambda: digest).hexdigest()


def _attempt(remote: RemoteFile, partial: Path, report: ProgressCallback) -> str | None:
    """Download once to ``partial``, and return what went wrong, if anything."""
    with partial.open("wb") as file:
        meter = _ProgressFile(remote, file, report)
        try:
            pooch.HTTPDownloader(progressbar=meter, chunk_size=2**16, timeout=_TIMEOUT_S)(
                remote.url, meter, None
            )
        except DownloadError as error:
            return str(error)
        except OSError as error:
            # The errors of requests, unlike those of a full disk, carry a response or None.
            if not hasattr(error, "response"):
                raise
            status = getattr(error.response, "status_code", None)
            return (
                f"the server answered {status}" if status else f"no complete answer ({type(error).__name__})"
            )
    return None if checksum(partial, remote.algorithm) == remote.checksum else "the checksum is wrong"


class _ProgressFile:
    """Both the file that pooch writes to and its progress bar, on which it sets ``total``."""

    def __init__(self, remote: RemoteFile, file: BinaryIO, report: ProgressCallback) -> None:
        self._remote, self._file, self._report, self.total = remote, file, report, 0

    def write(self, chunk: bytes) -> None:
        self._file.write(chunk)
        done = self._file.tell()
        if done > (self._remote.size or _MAX_BYTES):
            raise DownloadError("the server sent more than the published file holds")
        total = max(self._remote.size or self.total, done)
        self._report(f"{self._remote.name} (kB)", done // 1000, total // 1000)

    def _ignore(self, *_: int) -> None:
        pass

    flush = update = reset = close = _ignore
