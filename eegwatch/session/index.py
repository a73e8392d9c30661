"""Find the windows of any time in a table of JSON lines, which may still be growing."""

from array import array
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import msgspec
import numpy as np

from streamer.annotations import SLACK_S


class _Timed(msgspec.Struct):
    """The fields of a window's line that the index needs."""

    t_end: float
    seeks: int = 0


class WindowIndex:
    """An index by time into a file of windows. It keeps 20 bytes a line, and reads each line once.

    ``pass_of`` numbers the passes of a format that does not store them.
    """

    def __init__(self, path: Path, pass_of: Callable[[float], int] | None = None) -> None:
        self._path, self._pass_of = path, pass_of
        self._offsets, self._t_end, self._seeks = array("q", [0]), array("d"), array("I")
        self._decode = msgspec.json.Decoder(_Timed).decode

    def between(self, from_s: float, to_s: float) -> Iterator[tuple[int, dict[str, Any]]]:
        """Yield the row and the fields of each window that ends after one time and by another."""
        with self._path.open("rb") as file:
            file.seek(self._offsets[-1])
            for line in file:
                if not line.endswith(b"\n"):
                    break
                self._add(line)
            ends = np.array(self._t_end)
            for row in np.flatnonzero((ends > from_s + SLACK_S) & (ends <= to_s + SLACK_S)).tolist():
                file.seek(self._offsets[row])
                yield row, msgspec.json.decode(file.readline()) | {"seeks": self._seeks[row]}

    def _add(self, line: bytes) -> None:
        try:
            timed = self._decode(line)
        except msgspec.DecodeError:
            timed = _Timed(np.nan)
        self._t_end.append(timed.t_end)
        self._seeks.append(self._pass_of(timed.t_end) if self._pass_of else timed.seeks)
        self._offsets.append(self._offsets[-1] + len(line))
