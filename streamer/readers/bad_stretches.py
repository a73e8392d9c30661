"""Cut blocks at the stretches that a recording marks as bad."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from msgspec.structs import replace

from streamer.source import Block, Marker, Recording, samples_before

MARKED = "marked as bad"
"""How the ``problem`` of such a stretch begins."""


def split_at_marks(block: Block, markers: Iterable[Marker], sfreq: float) -> list[Block]:
    """Return the block in pieces, with a ``problem`` on those that a ``BAD_`` marker covers.

    >>> import numpy as np
    >>> pieces = split_at_marks(Block(np.zeros((1, 30)), 0.0), [Marker(1.0, "BAD_cough", 0.5)], sfreq=10.0)
    >>> [(piece.onset_s, piece.problem) for piece in pieces]
    [(0.0, None), (1.0, 'marked as bad (BAD_cough)'), (1.5, None)]
    """
    size, spans = block.data.shape[1], []
    for marker in markers:
        start_s = marker.onset_s - block.onset_s
        start, stop = (samples_before(t, sfreq, size) for t in (start_s, start_s + marker.duration_s))
        if start < stop and marker.is_bad:
            spans.append((start, stop, f"{MARKED} ({marker.text})"))
    if block.problem or not spans:
        return [block]
    return [
        replace(
            block.part(start, stop, sfreq),
            problem=next((problem for low, high, problem in spans if low <= start < high), None),
        )
        for start, stop in pairwise(sorted({0, size, *(edge for span in spans for edge in span[:2])}))
    ]


def bad_markers(markers: Iterable[Marker]) -> list[Marker]:
    return [marker for marker in markers if marker.duration_s > 0 and marker.is_bad]


def marked_blocks(recording: Recording) -> Iterator[Block]:
    """Yield a recording's blocks, cut at the edges of its bad stretches."""
    markers = bad_markers(recording.markers)
    for block in recording.blocks():
        yield from split_at_marks(block, markers, recording.info.sfreq)
