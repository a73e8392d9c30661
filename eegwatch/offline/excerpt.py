"""A span of a recording, as a recording of its own."""

from collections.abc import Iterator
from functools import cached_property

from msgspec.structs import replace

from streamer.annotations import Annotations
from streamer.source import Block, Marker, Recording


class Excerpt(Recording):
    """Keeps the recording's times, and begins as if after a gap. Nothing outside the span is read."""

    def __init__(
        self, recording: Recording, from_s: float, to_s: float, markers: tuple[Marker, ...] = ()
    ) -> None:
        self.info, self.markers = recording.info, markers
        self._recording, self._from_s, self._to_s = recording, max(from_s, 0.0), to_s

    @cached_property
    def annotations(self) -> Annotations:
        return self._recording.annotations

    def blocks(self) -> Iterator[Block]:
        for number, block in enumerate(self._recording.blocks_from(self._from_s)):
            part = block.between(block.onset_s, self._to_s, self.info.sfreq)
            if part.data.shape[1]:
                yield replace(part, after_gap=block.after_gap or not number)
            if part.data.shape[1] < block.data.shape[1]:
                return
