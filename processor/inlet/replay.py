"""Give each sample of eegwatch's own player its time in the recording. No clock or socket reaches this."""

from collections import deque
from collections.abc import Callable, Iterable

import numpy as np
from msgspec.structs import replace

from streamer.annotations import Moment
from streamer.lsl.metadata import Replay
from streamer.lsl.steering import Position
from streamer.source import Block, Floats, Signal

_POSITION_WAIT_S = 0.1
_POSITION_WAITS = 50


class ReplayTimeline:
    """Times a replay's samples by the player's exact stamps. After a seek, times go back as the file's do.

    ``positions`` waits up to so many seconds, and returns what a steerable player has sent since.
    """

    measured_sfreq = None
    _last_stamp: float

    def __init__(
        self,
        replay: Replay,
        sfreq: float,
        positions: Callable[[float], Iterable[Position]] = lambda _: (),
    ) -> None:
        self.replay = replay
        self.t_next = replay.start_s
        self._period, self._positions = 1 / sfreq, positions
        self._earlier_seeks = self._seeks = 0
        self._announced: deque[Position] = deque(maxlen=4096)
        self.interrupt()

    @property
    def finished(self) -> bool:
        return self.replay.end_s is not None and self.t_next > self.replay.end_s - self._period / 2

    @property
    def position(self) -> Position | None:
        """The newest position that a steerable player has sent."""
        self._announced.extend(self._positions(0.0))
        newest = self._announced[-1] if self._announced else None
        return newest and replace(newest, seeks=self._earlier_seeks + newest.seeks)

    def moment_of(self, stamp: float) -> Moment | None:
        if not self._anchors:
            return None
        earlier = (each for each in reversed(self._anchors) if each.stamp <= stamp + self._step(each) / 2)
        anchor = next(earlier, self._anchors[0])
        return Moment(
            self._earlier_seeks + anchor.seeks, round(anchor.t + (stamp - anchor.stamp) * anchor.speed, 6)
        )

    def begin_at(self, stamp: float) -> None:
        """Make the sample with this stamp the first of the replay."""
        anchor = self._anchor(stamp)
        t = round(anchor.t + (stamp - anchor.stamp) * anchor.speed, 7)
        if t > self.t_next + self._period / 2:
            self.replay, self.t_next = replace(self.replay, start_s=t), t

    def take(self, data: Signal, stamps: Floats, arrived: float) -> list[Block]:
        blocks = []
        while len(stamps):
            anchor = self._anchor(float(stamps[0]))
            steps = np.diff(stamps) / self._step(anchor)
            count = int(np.argmax(np.append(np.abs(steps - 1) > 0.5, True))) + 1
            times = anchor.t + (stamps[:count] - anchor.stamp) * anchor.speed
            began_s, next_s = self.replay.seams_s(float(times[0]) + self._period / 4)
            count = max(int(np.searchsorted(times, next_s - self._period / 2)), 1)
            times, self._last_stamp = times[:count], float(stamps[count - 1])
            # A restarted player may send again what has been read.
            stale = 0 if anchor.seeks else int(np.searchsorted(times, self.t_next - self._period / 2))
            if stale < count:
                seeks, onset_s = self._earlier_seeks + anchor.seeks, round(float(times[stale]), 7)
                moved = seeks != self._seeks or abs(onset_s - self.t_next) > self._period / 2
                # No window or filter may reach from one file of an archive into the next.
                at_seam = self.replay.start_s + self._period / 2 < onset_s < began_s + self._period / 2
                blocks.append(Block(data[:, stale:count], onset_s, moved or at_seam, seeks=seeks))
                self.t_next, self._seeks = float(times[-1]) + self._period, seeks
            data, stamps = data[:, count:], stamps[count:]
        return blocks

    def interrupt(self) -> list[Block]:
        # A restarted player counts from 0, and goes on where the signal ended, even if it had been moved.
        if self._announced:
            newest = self._earlier_seeks + self._announced[-1].seeks
            self._earlier_seeks = newest + (newest != self._seeks)
        self._anchors: deque[Position] = deque(maxlen=64)
        self._announced.clear()
        self._last_stamp = -np.inf
        return []

    def _step(self, anchor: Position) -> float:
        return self._period / anchor.speed

    def _anchor(self, stamp: float) -> Position:
        """Return the position that holds for the sample with this stamp."""
        last = self._anchors[-1] if self._anchors else None
        if last and not (self.replay.steerable and stamp - self._last_stamp > 1.5 * self._step(last)):
            return last
        first = Position(stamp, self.replay.start_s, self.replay.speed)
        self._anchors.append((self.replay.sends_positions and self._await_position(stamp)) or last or first)
        return self._anchors[-1]

    def _await_position(self, stamp: float) -> Position | None:
        # It was sent before the sample, but over another connection.
        for _ in range(_POSITION_WAITS):
            # Unless the player can be steered, any of its positions holds for every sample.
            reach_s = 1e-8 if self.replay.steerable else np.inf
            if found := [each for each in self._announced if abs(each.stamp - stamp) < reach_s]:
                return found[-1]
            self._announced.extend(self._positions(_POSITION_WAIT_S))
        return None
