"""The markers that come with a live signal: its trigger channels, and the streams that are followed."""

from collections import deque

from processor.inlet.markers.clock import MarkerClock
from streamer.lsl.metadata import Replay
from streamer.montage.triggers import TriggerDecoder
from streamer.source import Block, Floats, Marker, SourceInfo

_FOREIGN_S = 600.0
"""Stamps this far from their time of arrival come from some other clock than LSL's."""


class LiveMarkers:
    """Places the markers that come into ``arrived``, and decodes the trigger channels.

    A replay's trigger codes are among its annotations already, so they are not decoded again.
    """

    def __init__(self, arrived: deque[tuple[float, str]], info: SourceInfo, replay: Replay | None) -> None:
        self._arrived = arrived
        self._clock = MarkerClock(info.sfreq, replay.speed if replay else 1.0)
        self._triggers = TriggerDecoder(() if replay else info.auxiliary, info.sfreq)
        self._newest = 0.0
        self._found: list[Marker] = []
        self._leads_s: deque[float] = deque(maxlen=50)

    def note_arrival(self, stamp: float, arrived: float) -> None:
        """Note when, on this machine's clock, the sample with this stamp came."""
        self._leads_s.append(stamp - arrived)
        self._newest = stamp

    def add(self, block: Block, stamps: Floats) -> None:
        self._found += self._triggers.push(block.auxiliary, block.onset_s)
        self._clock.add(block.onset_s, stamps)

    def signal_ahead_s(self, ahead_s: float | None) -> float | None:
        """Return how far the signal's stamps are ahead of this machine's clock, given its host's lead."""
        if ahead_s is None or not self._leads_s:
            return None
        lead_s = max(self._leads_s)
        return lead_s if abs(lead_s - ahead_s) > _FOREIGN_S else ahead_s

    def take(self, ahead_s: float | None, *, wait: bool) -> list[Marker]:
        """Return the markers whose time is known. With ``wait`` that needs the samples around them.

        ``ahead_s`` is how far the LSL clock of the signal's host is ahead of this one, if that is known.
        """
        found, self._found = self._found, []
        if ahead_s is None or (signal_ahead_s := self.signal_ahead_s(ahead_s)) is None:
            return found
        for _ in range(len(self._arrived)):
            stamp, text = self._arrived.popleft()
            # A stimulus program may stamp with the signal's own foreign clock.
            moved = min(stamp + ahead_s, stamp + signal_ahead_s, key=lambda each: abs(each - self._newest))
            t = self._clock.time_of(moved, wait=wait)
            if t is None:
                self._arrived.append((stamp, text))
            elif t >= 0:
                found.append(Marker(t, text))
        return found
