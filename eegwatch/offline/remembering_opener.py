"""Open a recording once for the several steps that look at it in turn."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from streamer.source import Recording, SourceInfo


class RememberingOpener:
    """Opens recordings, and keeps the last one and the ``info`` of all before it.

    It keeps no more, since some formats are read whole. A worker is sent the plain opener.
    """

    def __init__(self, opener: Callable[[Path], Recording]) -> None:
        self._opener = opener
        self._last: dict[Path, Recording] = {}
        self._infos: dict[Path, SourceInfo] = {}

    def __call__(self, path: Path) -> Recording:
        if path not in self._last:
            self._last.clear()
            self._last[path] = recording = self._opener(path)
            self._infos[path] = recording.info
        return self._last[path]

    def info(self, path: Path) -> SourceInfo:
        return self._infos.get(path) or self(path).info

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (self._opener,)
