"""Which windows are still spoilt once a signal has been cleaned."""

from collections.abc import Iterable, Sequence

from processor.artifacts.finder import ArtifactFinder
from processor.quality.faults import kinds_between
from streamer.annotations import ARTIFACT_NAMES, Annotation
from streamer.source import Channel, Mask, Signal


class ResidualArtifacts:
    """Finds the artifacts that cleaning has left in one continuous stretch."""

    def __init__(self, channels: Sequence[Channel], sfreq: float, onset_s: float) -> None:
        self._finder = ArtifactFinder(channels, sfreq, onset_s)
        self._recent: list[Annotation] = []

    def push(self, block: Signal, good: Mask | None, turn: int) -> None:
        self._recent += self._finder.push(block, good, turn)

    def reason(self, from_s: float, to_s: float, others: Iterable[str] = ()) -> str | None:
        """Return why the newest window is left out, if it is. ``others`` are further kinds found."""
        self._recent = [each for each in self._recent if each.onset_s + each.duration_s > from_s]
        kinds = {*kinds_between(self._recent, from_s, to_s), *others}
        return f"artifacts: {', '.join(sorted(ARTIFACT_NAMES[kind] for kind in kinds))}" if kinds else None
