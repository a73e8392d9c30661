"""Give the dashboard any moment of a recording, from sessions that may still be growing."""

import math
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from itertools import count, takewhile
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from msgspec.structs import replace

from classifier.messages import Verdict
from dashboard.state.past import CleanedSpan
from dashboard.state.room import Room
from dashboard.state.views import SEQUENCE_S
from eegwatch.offline.marked_session import current_features, current_frames, current_opening, current_results
from eegwatch.session.reader import Session, is_session
from eegwatch.session.subjects import SessionPart
from processor.messages import ElectrodeStates, Frame, MontageFeatures, Source, Spectrum, Waveforms
from processor.quality.faults import SPOILING, too_many_bad
from processor.service.waveforms import Thinner
from streamer.annotations import Annotations
from streamer.errors import InputError
from streamer.readers.bad_stretches import marked_blocks
from streamer.readers.excerpt import Excerpt
from streamer.source import Block, Marker, Recording

if TYPE_CHECKING:
    from eegwatch.offline.cleaned_signal import CleanedSignal

_SETTLING_S = 4.0
_SEARCH_S = 3.0
_STEP_S = 10.0

W = TypeVar("W", Frame, MontageFeatures, Verdict)


class StoredPast:
    """The signal, verdicts and features of any moment.

    The signal is ``file``'s or, with none, that of the ``session`` which recorded it. ``verdicts`` are the
    sessions to look in, in turn, and ``features`` is one. ``pending`` tells which times they still await.
    """

    def __init__(
        self,
        file: Recording | None,
        session: Session | None,
        verdicts: Sequence[Session],
        features: Session,
        pending: Callable[[float], bool] = lambda _: False,
    ) -> None:
        self._file, self._session, self._verdicts, self._features = file, session, verdicts, features
        self.pending = pending
        # MNE's readers keep a place in their file.
        self._reading = threading.RLock()
        self._cleaning = threading.Lock()
        self._cleaned: CleanedSignal | None = None

    @property
    def annotations(self) -> Annotations:
        with self._reading:
            if self._session:
                self._session.refresh()
            return (self._session or self._signal()).annotations

    def waveforms(self, from_s: float, to_s: float) -> list[Waveforms]:
        return list(filter(None, map(Thinner(self._source.info), self.samples(from_s, to_s))))

    def cleaned(self, from_s: float, to_s: float) -> CleanedSpan | None:
        from eegwatch.offline.cleaned_signal import CleanedSignal

        source = self._source
        if not (source.monitoring and source.monitoring.spec.preprocessing.artifacts):
            return None
        with self._cleaning:
            marks, cleaned = self.annotations.flattened(markers=False), self._cleaned
            if cleaned is None or from_s < cleaned.kept_from_s or not cleaned.follow(marks):
                cleaned = self._cleaned = CleanedSignal(source.monitoring, source.info, marks)
            end_s, replay = marks.end_s, source.replay if self._file else None
            for start_s in takewhile(
                lambda t: t < end_s, count(max(cleaned.reached_s, replay.start_s if replay else 0.0), _STEP_S)
            ):
                if cleaned.has(to_s):
                    break
                cleaned.advance(self.samples(start_s, start_s + _STEP_S))
            if not (cleaned.has(to_s) or (self._session and self._session.is_live)):
                cleaned.finish()
            return cleaned.between(from_s, to_s)

    def states(self, from_s: float, to_s: float) -> tuple[list[ElectrodeStates], Spectrum | None]:
        from processor.service.electrode_reporter import ElectrodeReporter

        source, played = self._source, self.annotations
        # What a replay has yet to play has only the marks that its file brings.
        unplayed = self._file and self._session and not played.span_at((from_s + to_s) / 2)
        marks = (
            self._file.annotations
            if self._file and (unplayed or not self._session)
            else played.flattened(markers=False)
        )
        reporter = ElectrodeReporter(source.spec.channels, source.info, marks)
        blocks = self.samples(math.floor(from_s - _SETTLING_S), to_s)
        states = [state for block in blocks for state in reporter.push(block) if state.t_end > from_s]
        return states, reporter.spectrum() if states else None

    def verdict(self, t: float) -> Verdict | None:
        found = (self._windows(store, Verdict, t, 0.0) for store in self._verdicts)
        return next((windows[-1] for windows in found if windows), None)

    def features(self, t: float) -> Sequence[MontageFeatures | Frame]:
        if self._source.monitoring:
            return self._windows(self._features, MontageFeatures, t, SEQUENCE_S)
        return self._windows(self._features, Frame, t, SEQUENCE_S)

    def markers(self) -> Sequence[Marker]:
        return self._file.markers if self._file else ()

    def next_fault(self, from_s: float, to_s: float) -> tuple[float | None, float]:
        """Return when a fault next spoils the signal, or None, and how far the search came.

        Only the electrodes' checks run, since they are quick. They stop after a few seconds.
        """
        from processor.quality.check import ElectrodeCheck

        if self._file is None or (self._session is None and not self.pending(to_s)):
            return None, math.inf
        source, check = self._source, ElectrodeCheck(self._file.info)
        deadline, clean_s, window_s = time.monotonic() + _SEARCH_S, None, source.spec.window_s
        for block in self._ahead(self._file, max(math.floor(from_s) - window_s, 0), to_s):
            for state in check.push(block):
                if not (block.problem or _spoils(state, source)):
                    clean_s = state.t_end if clean_s is None else clean_s
                elif clean_s is not None and state.t_end > max(from_s + 1, clean_s + window_s - 1):
                    return state.t_end, state.t_end
                else:
                    clean_s = None
            if time.monotonic() > deadline and block.onset_s > from_s:
                return None, block.onset_s
        return None, math.inf

    @property
    def _source(self) -> Source:
        return self._features.header.opening.source

    def _windows(self, store: Session, kind: type[W], t: float, reach_s: float) -> list[W]:
        """Return a subject's newest window at a time, after those of ``reach_s`` before it."""
        with self._reading:
            store.refresh()
            annotations, source = self.annotations, store.header.opening.source
            spec = source.monitoring.spec if kind is MontageFeatures and source.monitoring else source.spec
            found = store.windows_between(kind, t - max(reach_s, 2 * spec.hop_s), t)
        if store is self._features and store is not self._session:
            # These were computed in the order of time, and know nothing of passes.
            annotations = self._signal().annotations
        span, own = annotations.span_at(t), {}
        for each in found:
            window = each.seeks, each.t_end - spec.window_s, each.t_end
            turn = store.turn_of(each) if store is self._session else annotations.turn_of(*window)
            if turn is not None and annotations.counts(*window) and (span is None or turn == span.state.turn):
                own[each.t_end] = each
        return [own[t_end] for t_end in sorted(own)] if own and max(own) > t - 2 * spec.hop_s else []

    def _ahead(self, file: Recording, from_s: float, to_s: float) -> Iterator[Block]:
        blocks = marked_blocks(Excerpt(file, from_s, to_s, file.markers))
        while True:
            with self._reading:
                block = next(blocks, None)
            if block is None:
                return
            yield block

    def _signal(self) -> Recording:
        if self._file is None and self._session:
            self._session.refresh()
            return SessionPart(self._session, markers=False)
        assert self._file is not None
        return self._file

    def samples(self, from_s: float, to_s: float) -> list[Block]:
        """Return the blocks between two times. A file that is played in a loop comes again in each lap."""
        replay, from_s = self._source.replay if self._file else None, max(from_s, 0.0)
        lap_s = replay.length_s if replay and replay.loop else None
        shifts = [n * lap_s for n in range(int(from_s // lap_s), int(to_s // lap_s) + 1)] if lap_s else [0.0]
        with self._reading:
            signal = self._signal()
            return [
                replace(block, onset_s=block.onset_s + shift_s)
                for shift_s in shifts
                for block in Excerpt(signal, from_s - shift_s, to_s - shift_s).blocks()
            ]


def live_past(folder: Path, analysis: str, played: Recording | None = None) -> StoredPast:
    """Open the session that a live room is recording. A folder of that name elsewhere is not it."""
    session = Session(folder, skipped=True, live=True) if is_session(folder) else None
    if session is None or session.header.opening.source.analysis != analysis:
        raise InputError("This source's session is not on this machine, so its past cannot be shown here.")
    return StoredPast(played, session, [session], session)


def whole_room(session: Session, signal: Recording | None = None) -> Room:
    """Return a session as a room to report on. ``signal`` stands in for samples that it only refers to."""
    from dashboard.reports.recorded_room import recorded_room

    opening, signal, (events, verdicts) = (
        current_opening(session),
        signal or session,
        current_results(session),
    )
    features = current_features(session) if opening.source.monitoring else current_frames(session)
    return recorded_room(opening, [*events, session.status(signal)], verdicts, features, signal)


def _spoils(state: ElectrodeStates, source: Source) -> bool:
    """Tell whether these faults make a window unusable: one of a model's channels, or many of the rest."""
    faults = tuple(each for each in state.faults if each.problem in SPOILING and each.problem != "marked")
    if source.no_model:
        return too_many_bad(faults, len(source.info.channels)) is not None
    return bool({fault.channel for fault in faults} & set(source.spec.channels) - set(source.interpolated))
