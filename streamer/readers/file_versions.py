"""Notice that a recording's files were replaced or removed while they were being read."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeVar

from streamer.errors import InputError

T = TypeVar("T")


class _Version(NamedTuple):
    """What the file system says of one file, to show a change."""

    size: int
    modified_ns: int
    identity: tuple[int, int]
    """Shows a copy that kept the size and the date."""


class FileVersions:
    """The size, date and identity that each of a recording's files had when it was opened."""

    def __init__(self, path: Path) -> None:
        self._name = path.name
        self._versions: dict[Path, _Version | None] = {}
        self.include([path])

    def include(self, files: Iterable[Path]) -> None:
        for file in files:
            self._versions.setdefault(file.absolute(), _version(file))

    def guard(self, pieces: Iterator[T], opens_alike: Callable[[], bool]) -> Iterator[T]:
        """Yield what is read, for as long as the files are the same or have only grown.

        ``opens_alike`` reads the opening samples again, and tells whether they are what they were.
        """
        try:
            for piece in pieces:
                self._check(opens_alike)
                yield piece
        except (OSError, ValueError):
            self._check(opens_alike)
            raise
        self._check(opens_alike)

    def _check(self, opens_alike: Callable[[], bool]) -> None:
        versions = {file: _version(file) for file in self._versions}
        if versions == self._versions:
            return
        pairs = zip(self._versions.values(), versions.values(), strict=True)
        if all(
            old == new or (old and new and (new.size > old.size or new[:2] == old[:2])) for old, new in pairs
        ):
            with suppress(OSError, ValueError):
                if opens_alike():
                    self._versions = versions
                    return
        raise InputError(
            f"{self._name} was changed or removed while it was being read, so its analysis stops here and is "
            "not kept. Start again once the file is in place."
        )


def _version(file: Path) -> _Version | None:
    try:
        found = file.stat()
    except OSError:
        return None
    return _Version(found.st_size, found.st_mtime_ns, (found.st_ino, found.st_ctime_ns))
