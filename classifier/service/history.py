"""What the classifier has published of one source, kept for a subscriber that connects late."""

import zlib
from collections import deque
from collections.abc import Iterator

import msgspec

from classifier.messages import History, Verdict
from processor.messages import AnnotationUpdate, Event, Frame, Message, MontageFeatures
from processor.zeromq.link import REPLAYED
from streamer.annotations import Annotations

_PAGE = 256


class AnalysisHistory:
    """The verdicts of one analysis for late subscribers: all as packed points, and the newest in full."""

    def __init__(self) -> None:
        self.features: deque[MontageFeatures] = deque(maxlen=REPLAYED)
        self._verdicts: deque[Verdict] = deque(maxlen=REPLAYED)
        self._unpacked: list[Verdict] = []
        self._pages: list[bytes] = []
        self._frame: Frame | None = None

    def add(self, message: Message) -> None:
        if isinstance(message, Frame):
            self._frame = message
        elif isinstance(message, MontageFeatures):
            self.features.append(message)
        elif isinstance(message, Verdict):
            self._verdicts.append(message)
            self._unpacked.append(message)
            if len(self._unpacked) == _PAGE:
                self._pages.append(zlib.compress(msgspec.msgpack.encode(History.of(self._unpacked)), 1))
                self._unpacked = []

    def messages(self, annotations: Annotations) -> Iterator[Message]:
        """Yield the events and faults first, since they say whose each window is."""
        events = [Event.of(each, number) for number, each in enumerate(annotations.log)]
        faults = [*annotations.faults(), *annotations.artifacts()]
        for start in range(0, len(events), _PAGE):
            yield History(events=tuple(events[start : start + _PAGE]))
        for start in range(0, len(faults), _PAGE):
            yield AnnotationUpdate(annotations=tuple(faults[start : start + _PAGE]))
        for page in self._pages:
            yield msgspec.msgpack.decode(zlib.decompress(page), type=History)
        yield History.of(self._unpacked)
        yield from self._verdicts
        if self._frame:
            yield self._frame
        yield from self.features
