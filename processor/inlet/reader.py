"""An inlet that finds its stream again when it returns, and says so."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np
import pylsl
from msgspec import Struct
from msgspec.structs import replace
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

from processor.inlet import discovery
from processor.inlet.identity import StreamIdentity
from processor.inlet.markers.live import LiveMarkers
from processor.inlet.markers.streams import texts_of
from processor.inlet.offset import ClockOffset
from processor.inlet.others import OtherStreams
from processor.inlet.positions import PositionInlet
from processor.inlet.pump import BUFFER_S, Pump
from processor.inlet.replay import ReplayTimeline
from processor.inlet.scaling import LiveScaling
from processor.inlet.successor import SuccessorSearch
from processor.inlet.timeline import LiveTimeline, StreamTimeline
from processor.inlet.verbatim import VerbatimStreams
from processor.messages import Anchor, SampleStamps
from streamer.annotations import Annotation
from streamer.errors import InputError
from streamer.lsl.metadata import MARKER_BUFFER, MARKERS_SUFFIX
from streamer.markers import MarkerTexts, StampedText
from streamer.montage.scale import Scaling
from streamer.readers.bad_stretches import bad_markers, split_at_marks
from streamer.source import Block, Floats, Overrides

GONE = (LostError, LslTimeoutError)
"""What liblsl raises for a stream that has gone."""


class Arrival(Struct, frozen=True):
    """The blocks of one read. ``stamp`` is that of the newest sample, on the source's clock."""

    blocks: list[Block] = []
    stamp: float | None = None


class Reader:
    """Reads one source as blocks, through any number of connections, once :meth:`open` is called.

    ``stream`` is pylsl's ``StreamInfo``. ``markers`` and ``recorded`` name streams to follow beside it. With
    ``keep`` it goes into ``verbatim`` as they do, unless it is a replay that has none beside it.

    liblsl's own recovery is off, because it joins the samples on either side of an outage without a word.
    """

    _description: discovery.StreamLayout
    _scaling: LiveScaling
    _marker_texts: MarkerTexts

    def __init__(
        self,
        stream: Any,
        overrides: Overrides,
        markers: Sequence[str] = (),
        recorded: Sequence[str] = (),
        *,
        keep: bool = False,
    ) -> None:
        self._overrides = overrides
        self._inlet: Any = None
        self._markers: Any = None
        self._unplaced: deque[StampedText] = deque()
        self._placed: list[Annotation] = []
        self._positions = PositionInlet()
        self._pump: Pump | None = None
        self._attach(stream)
        self.info, self.replay = self._description.info, self._description.replay
        self.keeps = keep and bool(markers or recorded or not self.replay)
        """Whether its streams are kept as they are sent."""
        self.warnings: deque[str] = deque()
        """The warnings that arose after the stream was described. Take them from the left."""
        self.subject_may_differ = False
        """The stream came back, and may be another person's. Whoever closes the subject resets this."""
        self._warned: set[str] = set()
        self._search = SuccessorSearch(self._attached, self._warn, is_replay=self.replay is not None)
        self.timeline: StreamTimeline = (
            ReplayTimeline(self.replay, self.info.sfreq, self._positions.pull)
            if self.replay
            else LiveTimeline(self.info.sfreq, say=self._warn)
        )
        self.verbatim = VerbatimStreams()
        self.others = OtherStreams(markers, recorded, self._attached, self.verbatim)
        self.live_markers = LiveMarkers(self.others.arrived, self.info, self.replay, self._warn)
        self._stamps: dict[tuple[int, float], Floats] = {}
        """The stamps of each block that the last read gave, by its seeks and time."""
        self._newest_stamp = -math.inf
        spans = self.replay.spans if self.replay else ()
        self._durations_s = {(round(span.onset_s, 3), span.text): span.duration_s for span in spans}
        self._bad_spans = bad_markers(spans)

    @property
    def identity(self) -> StreamIdentity:
        return self._search.identity

    @property
    def connected(self) -> bool:
        return self._pump is not None

    @property
    def behind_s(self) -> float:
        """Signal that has arrived and has not been read."""
        return self._pump.waiting / self.info.sfreq if self._pump else 0.0

    @property
    def ahead_s(self) -> float | None:
        """How far the LSL clock of the source's host is ahead of this machine's, if that is known."""
        offset_s = self._offset.measure(self._inlet)
        if offset_s is None:
            return 0.0 if self._offset.has_our_hostname else None
        return -offset_s

    def open(self) -> None:
        self.others.eeg_uid = self._attached.uid
        self.others.settled.wait()
        self._arrange()
        self._markers, source_id = None, self._attached.source_id
        if self.replay and (stream := discovery.by_source_id(source_id + MARKERS_SUFFIX, 3.0)):
            self._markers = pylsl.StreamInlet(stream, max_buflen=MARKER_BUFFER, recover=False)
            self._marker_texts = texts_of(self._markers)
            self._markers.open_stream(discovery.CONNECT_S)
        if self.replay and self.replay.sends_positions:
            self._positions.open(source_id)
        kept = self.verbatim.stream_of(self._inlet) if self.keeps else None
        self._inlet.open_stream(discovery.CONNECT_S)
        self._pump = Pump(self._inlet, self.info.sfreq, kept)

    def catch_up(self) -> None:
        """Have an archive that was already playing begin with the first sample to come. Call it once open."""
        timeline = self.timeline
        if isinstance(timeline, ReplayTimeline) and timeline.replay.files and self._pump:
            if (stamp := self._pump.next_stamp(discovery.CONNECT_S)) is not None:
                timeline.begin_at(stamp)
            self.replay = timeline.replay

    def close(self) -> None:
        if self._pump:
            self._pump.stop()
        self._pump = self._inlet = None

    def read(self, timeout_s: float) -> Arrival:
        """Wait for a sample, and return it with those behind it, up to a second's worth."""
        if self._pump is None or self._pump.dry:
            self.close()
            self._placed = self.markers(wait=False)
            return Arrival(self._unpack(self.timeline.interrupt()))
        if (chunk := self._pump.take(timeout_s)) is None:
            if not (self.replay and self.replay.steerable) and self._search.is_replaced():
                self._pump.stop()
            return Arrival()
        data, stamps = chunk.samples[:, self._columns].T.astype(np.float64), chunk.stamps
        self._search.heard = chunk.arrived
        if (scaled := self._scaling.push(data, stamps)) is None:
            return Arrival()
        data, stamps = scaled
        for warning in () if self.replay else self._scaling.warnings:
            self._warn(warning)
        self._newest_stamp = float(stamps[-1])
        self.live_markers.note_arrival(self._newest_stamp, chunk.arrived)
        # The stamps travel as a last row, since the timeline may hold samples back.
        blocks = self.timeline.take(np.vstack([data, stamps]), stamps, chunk.arrived)
        return Arrival(self._unpack(blocks), float(stamps[-1]))

    def release(self) -> list[Block]:
        """Return the samples that are held back, when no more are to come."""
        return [] if self.replay else self._unpack(self.timeline.interrupt())

    def anchor(self, block: Block) -> Anchor | None:
        """Return the time on this machine's clock of a block of the last read, if it is known."""
        ahead_s = self.ahead_s
        stamps = self._stamps.get((block.seeks, block.onset_s))
        signal_s = self.live_markers.signal_ahead_s(ahead_s)
        if stamps is None or ahead_s is None or signal_s is None or (self.replay and not self.keeps):
            return None
        stamp = float(stamps[0])
        return Anchor(stamp - signal_s, signal_s - ahead_s) if math.isfinite(stamp) else None

    def stamps(self, block: Block) -> SampleStamps | None:
        """Return the stamps of a block of the last read, or of a part of one, as the source gave them."""
        sfreq = self.info.sfreq
        for (seeks, onset_s), whole in self._stamps.items():
            skipped = round((block.onset_s - onset_s) * sfreq)
            if seeks == block.seeks and 0 <= skipped < len(whole):
                first, count = float(whole[skipped]), min(block.data.shape[1], len(whole) - skipped)
                span_s = float(whole[skipped + count - 1]) - first
                step_s = span_s / (count - 1) if count > 1 else 1 / (sfreq * self._speed)
                if math.isfinite(first + step_s):
                    return SampleStamps(first=first, step_s=step_s, ahead_s=self.ahead_s)
        return None

    def markers(self, timeout_s: float = 0.0, *, wait: bool = False) -> list[Annotation]:
        """Return the annotations that a player has sent. With ``wait``, only once their samples are read."""
        timeline, (found, self._placed) = self.timeline, (self._placed, [])
        if not isinstance(timeline, ReplayTimeline):
            return found
        try:
            while self._markers and (pulled := self._markers.pull_chunk(timeout_s, min_samples=1))[1]:
                self._unplaced += self._marker_texts.push(*pulled)
        except LostError:
            self._markers = None
        while self._unplaced and not (wait and self._unplaced[0][0] > self._newest_stamp):
            if not (moment := timeline.moment_of(self._unplaced[0][0])):
                break
            (seeks, t), text = moment, self._unplaced.popleft()[1]
            duration_s = self._durations_s.get((round(t - timeline.replay.lap_start_s(t), 3), text), 0.0)
            found.append(Annotation("marker", t, text, duration_s, seeks=seeks))
        return found

    def find_again(self, streams: list[Any]) -> Any | None:
        """Return this source's new stream, if it is among ``streams``. It may wait for another machine."""
        return self._search.find(streams)

    def reconnect(self, stream: Any) -> None:
        try:
            self._attach(stream)
            info = self._description.info
            if info.fingerprint != self.info.fingerprint:
                # Another recording, played under the same source id.
                self._search.foreign_uids.add(stream.uid())
                return
            same = set(info.ch_names) == set(self.info.ch_names) and info.auxiliary == self.info.auxiliary
            if info.sfreq != self.info.sfreq or not same:
                raise InputError(
                    f"The stream {stream.name()} came back with other channels or another rate. "
                    "Start a new run for it."
                )
            if isinstance(self.timeline, ReplayTimeline) and self._description.replay:
                self.timeline.replay = self._description.replay
            self.open()
            self.subject_may_differ |= self._search.follow(stream)
        except GONE:
            self.close()

    @property
    def _speed(self) -> float:
        if not isinstance(self.timeline, ReplayTimeline):
            return 1.0
        return (self.timeline.position or self.timeline.replay).speed

    def _unpack(self, blocks: list[Block]) -> list[Block]:
        """Part each block's rows into EEG, auxiliary channels and stamps, and cut it at bad stretches."""
        count, pieces, self._stamps = len(self.info.channels), [], {}
        for block in blocks:
            rows = block.data
            block = replace(
                block, data=rows[:count], auxiliary=rows[count:-1] if self.info.auxiliary else None
            )
            self.live_markers.add(block, rows[-1])
            self._stamps[block.seeks, block.onset_s] = rows[-1]
            ends_s = block.onset_s, block.onset_s + rows.shape[1] / self.info.sfreq
            spans = (
                replace(span, onset_s=span.onset_s + shift_s)
                for shift_s in (set(map(self.replay.lap_start_s, ends_s)) if self.replay else ())
                for span in self._bad_spans
            )
            pieces += split_at_marks(block, spans, self.info.sfreq)
        return pieces

    def _attach(self, stream: Any) -> None:
        self._attached = StreamIdentity.of(stream)
        self._inlet = pylsl.StreamInlet(stream, max_buflen=BUFFER_S, recover=False)
        self._description = discovery.describe(self._inlet, self._overrides)
        self._offset = ClockOffset(self._attached.hostname)
        self._offset.measure(self._inlet)

    def _arrange(self) -> None:
        """Prepare to deliver this connection's channels in the order of the first one."""
        description = self._description
        places = [description.info.ch_names.index(name) for name in self.info.ch_names]
        self._columns = [description.columns[place] for place in places] + [*description.auxiliary_columns]
        scales = [description.scales[place] for place in places] + [*description.auxiliary_scales]
        factors = [description.factors.get(column, 1.0) for column in self._columns]
        scaling = Scaling(f"The stream {self._attached.name}", scales, factors)
        self._scaling = LiveScaling(scaling, len(places), self.info.sfreq)

    def _warn(self, warning: str) -> None:
        if warning not in self._warned:
            self._warned.add(warning)
            self.warnings.append(warning)
