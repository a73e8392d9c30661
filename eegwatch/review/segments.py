"""Compute the features of any minute of a recording, without those before it."""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate, groupby
from typing import TypeVar

import msgspec
from msgspec.structs import replace

from classifier.cohort.cache import code_versions, content_hash, results_of
from classifier.messages import Verdict
from eegwatch.review.source import ReviewSource
from eegwatch.review.worker_messages import SEGMENT_S, segment_of
from processor.engine import Engine
from processor.features.function.failures import FailureLog
from processor.features.names import family_of
from processor.messages import MontageFeatures
from processor.offline import frames_from
from processor.spec import Spec
from streamer.readers.bad_stretches import bad_markers
from streamer.readers.excerpt import Excerpt
from streamer.source import Recording

SETTLING_S = 15.0
"""Signal before a segment's first window, in which the filters forget where they were started."""

_DELAY_S = 2.0
_OPENINGS = 5

W = TypeVar("W", Verdict, MontageFeatures)


class Segments:
    """Computes a recording's features a minute at a time, in any order.

    Each minute starts 15 s early, so that the filters settle. Windows lie where an analysis from the start
    puts them, and the microstate maps come from the recording's start.
    """

    def __init__(self, reviewed: ReviewSource) -> None:
        monitoring = reviewed.opening.source.monitoring
        assert monitoring is not None
        self._signal: Recording = reviewed.signal
        self._stretches = reviewed.stretches
        self._onsets_s = [onset_s for onset_s, _ in self._stretches]
        sfreq = reviewed.signal.info.sfreq
        self._bad = tuple(bad_markers(reviewed.signal.markers))
        self._engine = Engine(monitoring, reviewed.signal.info, reviewed.signal.annotations)
        extractor = self._engine.extractor
        self.monitoring = replace(monitoring, feature_names=extractor.names, left_out=extractor.left_out)
        self.numbers = sorted(
            {
                number
                for onset_s, size in self._stretches
                for number in range(segment_of(onset_s), segment_of(onset_s + size / sfreq) + 1)
            }
        )
        """The segments that have any signal."""
        self.in_order = bool(monitoring.spec.preprocessing.reject_artifacts)
        """Cleaning depends on all the signal before a window, so going back means starting again."""
        self._pass: Iterator[tuple[int, list[MontageFeatures]]] = iter(())
        self._reached: tuple[float, list[MontageFeatures]] = math.inf, []
        self._asked: float = math.inf
        self._failures = FailureLog()
        self.warnings: list[str] = []
        """What a lab's functions have done wrong so far, with each kind of fault once."""
        fits = "microstates" in map(family_of, extractor.names) and not self.in_order
        for number in self.numbers[: _OPENINGS * fits]:
            if any(
                frame.sequences for frame in frames_from(self._engine, self.excerpt(number, monitoring.spec))
            ):
                break
        self._key = hashlib.sha256(msgspec.msgpack.encode((self.monitoring, extractor.maps))).hexdigest()

    def features(self, number: int, *, cached: bool) -> list[MontageFeatures]:
        if self.in_order:
            return self._from_the_start(number)
        spec, engine = self.monitoring.spec, self._engine
        excerpt = self.excerpt(number, spec)

        def compute(signal: Recording) -> Iterator[bytes]:
            return map(msgspec.msgpack.encode, self.own_windows(self._windows(engine, signal), number, spec))

        failed = self._failures.windows

        def is_sound() -> bool:
            return self._failures.windows == failed

        key = "segment", self._key, repr((number, self._stretches)), *code_versions(spec)
        found = (
            results_of(key, content_hash(excerpt), lambda: excerpt, compute, keep=is_sound)
            if cached
            else compute(excerpt)
        )
        return list(map(msgspec.msgpack.Decoder(MontageFeatures).decode, found))

    def _windows(self, engine: Engine, signal: Recording) -> Iterator[MontageFeatures]:
        for frame in frames_from(engine, signal):
            self.warnings += self._failures.new(frame.failures)
            yield MontageFeatures.of(frame, engine.extractor.maps)

    def _from_the_start(self, number: int) -> list[MontageFeatures]:
        if number < self._asked:
            engine = Engine(self.monitoring, self._signal.info, self._signal.annotations)
            windows = self._windows(engine, self._signal)
            segments = groupby(windows, lambda window: segment_of(window.t_end))
            self._pass, self._reached = ((at, list(each)) for at, each in segments), (-1, [])
        self._asked = number
        while self._reached[0] < number:
            self._reached = next(self._pass, (math.inf, []))
        return self._reached[1] if self._reached[0] == number else []

    def excerpt(self, number: int, spec: Spec) -> Excerpt:
        """Return the signal that a segment's windows need. It starts a whole hop into a stretch."""
        from_s = number * SEGMENT_S - spec.window_s - SETTLING_S
        onset_s = self._onsets_s[max(bisect_right(self._onsets_s, from_s) - 1, 0)]
        step_s = spec.hop_s * math.ceil(1 / spec.hop_s)
        from_s = onset_s + max((from_s - onset_s) // step_s, 0) * step_s
        return Excerpt(self._signal, from_s, (number + 1) * SEGMENT_S + _DELAY_S, self._bad)

    def own_windows(self, windows: Iterator[W], number: int, spec: Spec) -> Iterator[W]:
        """Yield the windows that end in the segment, each with its index in the whole recording."""
        sfreq: float = self._signal.info.sfreq
        firsts = [0, *accumulate(spec.layout.windows_in(size / sfreq) for _, size in self._stretches)]
        for window in windows:
            if segment_of(window.t_end) == number:
                part = bisect_right(self._onsets_s, window.t_end - spec.window_s / 2) - 1
                within = spec.layout.windows_in(window.t_end - self._onsets_s[part] + spec.hop_s / 2)
                yield replace(window, index=firsts[part] + within - 1)
