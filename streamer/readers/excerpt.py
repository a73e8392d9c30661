"""Spans of a recording, as a recording of their own."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from msgspec.structs import replace

from streamer.annotations import Annotations
from streamer.readers.summary import stretches
from streamer.source import Block, Marker, Recording, samples_before


class Excerpt(Recording):
    """One span of a recording, with its times kept. It begins as if after a gap, and reads nothing else."""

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


class Excerpts(Recording):
    """Some spans of a recording in the order of time, with gaps between them. Its times are kept."""

    def __init__(self, recording: Recording, spans: Sequence[tuple[float, float]], name: str) -> None:
        self._parts = [Excerpt(recording, *span) for span in spans]
        self._recording, self.markers, sfreq = recording, recording.markers, recording.info.sfreq
        self.stretches: list[tuple[float, int]] = []
        for onset_s, size in stretches(recording):
            for span in spans:
                first, stop = (samples_before(t - onset_s, sfreq, size) for t in span)
                self.stretches += [(onset_s + first / sfreq, stop - first)] * (first < stop)
        self.info = replace(recording.info, name=name, n_samples=sum(size for _, size in self.stretches))

    @cached_property
    def annotations(self) -> Annotations:
        return self._recording.annotations

    def blocks(self) -> Iterator[Block]:
        return (block for part in self._parts for block in part.blocks())
