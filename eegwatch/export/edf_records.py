"""Divide a signal and its annotations into the data records of EDF+ or BDF+."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from decimal import Decimal

import numpy as np

from eegwatch.export.continuous import ContinuousSignal
from streamer.errors import InputError
from streamer.source import Floats, Marker

_LONGEST_RECORD_S = 100
_RECORD_BYTES = 61_440
_RATE_ERROR = 1e-7
"""That is under 10 ms in a day."""


class AnnotationChannel:
    """The annotations of an EDF+ file, spread over its records so that a burst does not widen them all."""

    def __init__(
        self, signal: ContinuousSignal, markers: list[Marker], record_s: Decimal, width: int
    ) -> None:
        sfreq = signal.info.sfreq
        self.record_s, self.per_record = record_s, round(float(record_s) * sfreq)
        self.n_records = n_records = -(-signal.n_samples // self.per_record)
        if padding := n_records * self.per_record - signal.n_samples:
            markers = [*markers, Marker(signal.n_samples / sfreq, "BAD_padding", padding / sfreq)]
        self._lists = deque(map(_annotation_list, sorted(markers, key=lambda marker: marker.onset_s)))
        self._clock = (f"+{record * record_s:f}\x14\x14\0".encode() for record in range(n_records))
        sizes = [0, *map(len, self._lists)]
        needed = len(f"{n_records * record_s:f}") + 4 + max(sizes) + -(-sum(sizes) // n_records)
        self.size = -(-needed // width) * width

    def next_record(self) -> bytes:
        content = next(self._clock)
        while self._lists and len(content) + len(self._lists[0]) <= self.size:
            content += self._lists.popleft()
        return content.ljust(self.size, b"\0")


def plan_records(
    signal: ContinuousSignal, markers: list[Marker], width: int, kind: str
) -> tuple[AnnotationChannel, list[str]]:
    """Choose the first record length that is within EDF's size limit, or else the usual one, with a note."""
    lengths_s = _record_lengths_s(signal.info.sfreq, kind)
    for record_s in lengths_s:
        plan = AnnotationChannel(signal, markers, record_s, width)
        if len(signal.names) * plan.per_record * width + plan.size <= _RECORD_BYTES:
            return plan, []
    return AnnotationChannel(signal, markers, lengths_s[0], width), [
        f"With these channels and annotations, the file's data records exceed the {_RECORD_BYTES} bytes that "
        f"{kind} recommends. If a program refuses the file, export with --bids."
    ]


def _annotation_list(marker: Marker) -> bytes:
    duration = f"\x15{marker.duration_s:.6f}" if marker.duration_s else ""
    return f"{marker.onset_s:+.6f}{duration}\x14{marker.text}\x14\0".encode()


def whole_records(pieces: Iterable[Floats], per_record: int) -> Iterator[Floats]:
    """Yield the pieces cut again, so that each holds whole records."""
    rest = None
    for piece in pieces:
        rest = piece if rest is None else np.hstack([rest, piece])
        if whole := rest.shape[1] // per_record * per_record:
            yield rest[:, :whole]
            rest = rest[:, whole:]


def _record_lengths_s(sfreq: float, kind: str) -> list[Decimal]:
    """Return the fewest whole seconds that hold whole samples, and then the parts of that which do too.

    For a rate that has none, return the lengths of eight characters that come nearest to whole samples.

    >>> [str(each) for each in _record_lengths_s(250, "EDF")[:4]]
    ['1', '0.5', '0.2', '0.1']
    """
    for seconds in range(1, _LONGEST_RECORD_S + 1):
        if abs(seconds * sfreq - (count := round(seconds * sfreq))) < 1e-9:
            parts = (Decimal(seconds) / n for n in range(1, min(count, 10**5) + 1) if count % n == 0)
            return [part for part in parts if len(f"{part:f}") <= 8]
    spelt = {n: f"{n / sfreq:.6f}"[:8] for n in range(1, max(math.ceil(sfreq), 200))}
    errors = {text: abs(float(text) * sfreq / n - 1) for n, text in spelt.items()}
    if near := sorted((text for text in errors if errors[text] < _RATE_ERROR), key=errors.__getitem__):
        return list(map(Decimal, near))
    raise InputError(f"{kind} cannot state a rate of {sfreq!r} Hz. Export with --bids instead.")
