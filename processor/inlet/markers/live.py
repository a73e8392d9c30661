"""The markers that come with a live signal: its trigger channels, and the streams that are followed."""

from collections import defaultdict, deque
from collections.abc import Callable

import pylsl

from processor.inlet.markers.clock import MarkerClock
from processor.inlet.markers.streams import SentMarker
from streamer.lsl.metadata import Replay
from streamer.lsl.unix_time import unix_ahead_s
from streamer.markers import left_out_warning
from streamer.montage.triggers import TriggerDecoder, same_events
from streamer.source import Block, Floats, Marker, SourceInfo

_FOREIGN_S = 600.0
"""Stamps this far from their time of arrival come from some other clock than LSL's."""
_SUSPECT_S = 10.0
"""A marker is seldom sent this long before or after its event."""


class LiveMarkers:
    """Places the markers that come into ``arrived``, and decodes the trigger channels.

    A replay's trigger codes are among its annotations already, so they are not decoded again.
    """

    def __init__(
        self, arrived: deque[SentMarker], info: SourceInfo, replay: Replay | None, say: Callable[[str], None]
    ) -> None:
        self._arrived, self._sfreq, self._say = arrived, info.sfreq, say
        self._clock = MarkerClock(info.sfreq, replay.speed if replay else 1.0)
        self._triggers = TriggerDecoder(() if replay else info.auxiliary, info.sfreq)
        self._name, self._trigger_warnings = info.name, set[str]()
        self._found: list[Marker] = []
        self._unrepeated: deque[Marker] = deque(maxlen=1024)
        """The latest triggers that no stream has sent too."""
        self._held: list[Marker] = []
        """The streams' markers that repeat a code which is not yet known to be a trigger."""
        self._leads_s: deque[float] = deque(maxlen=50)
        self._newest = 0.0
        self._early: list[SentMarker] = []
        self._warned_of: set[str] = set()

    def note_arrival(self, stamp: float, arrived: float) -> None:
        """Note when, on this machine's clock, the sample with this stamp came."""
        self._leads_s.append(stamp - arrived)
        self._newest = stamp

    def add(self, block: Block, stamps: Floats) -> None:
        self._keep(self._triggers.push(block.auxiliary, block.onset_s))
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
        if not wait:
            self._keep(self._triggers.finish())
        found, self._found = self._found, []
        if (signal_ahead_s := self.signal_ahead_s(ahead_s)) is None:
            return found
        placed, self._held = self._held, []
        for _ in range(len(self._arrived)):
            sent = self._arrived.popleft()
            stamp = self._on_signal_clock(sent, signal_ahead_s)
            is_far_ahead = stamp > max(self._newest, sent.arrived + signal_ahead_s) + _SUSPECT_S
            t = self._clock.time_of(stamp, wait=wait or is_far_ahead)
            if t is None:
                self._arrived.append(sent)
            elif t < -0.5 / self._sfreq:
                self._early.append(sent)
            else:
                placed.append(Marker(max(t, 0.0), sent.text, sent.duration_s))
        return found + self._without_repeats(placed)

    def give_up(self) -> list[str]:
        """Return a warning on each stream's markers that have found no place, and forget those."""
        waiting = [self._arrived.popleft() for _ in range(len(self._arrived))]
        early, self._early = self._early, []
        texts: dict[tuple[str, str], list[str]] = defaultdict(list)
        for cause, markers in (
            ("stamped before the first sample", early),
            ("that could not be placed on the signal's clock, or stamped after its end", waiting),
        ):
            for each in markers:
                texts[f"The stream {each.stream}", cause].append(each.text)
        unplaced = [left_out_warning(name, each, cause) or "" for (name, cause), each in texts.items()]
        return unplaced + self._triggers.left_out(self._name)

    def _keep(self, decoded: list[Marker]) -> None:
        self._found += decoded
        self._unrepeated += decoded
        for warning in self._triggers.warnings(self._name):
            if warning not in self._trigger_warnings:
                self._trigger_warnings.add(warning)
                self._say(warning)

    def _on_signal_clock(self, sent: SentMarker, signal_ahead_s: float) -> float:
        """Take a stamp for LSL's time, the signal's own or Unix time, whichever is near its arrival."""
        present = sent.arrived + signal_ahead_s
        readings = (
            (sent.stamp + sent.offset_s + signal_ahead_s, _FOREIGN_S),
            (sent.stamp, _FOREIGN_S if abs(signal_ahead_s) > _FOREIGN_S else 0),
            (sent.stamp - unix_ahead_s(pylsl.local_clock) + signal_ahead_s, _SUSPECT_S),
        )
        stamp = next((stamp for stamp, reach_s in readings if abs(stamp - present) < reach_s), None)
        if stamp is None:
            self._warn_once(
                sent,
                "stamps with a clock that is neither LSL's nor the signal's. Its markers are placed where "
                "they arrive, so they include the delay of sending. Have its program stamp with LSL's clock.",
            )
            return present
        if abs(off_s := stamp - sent.arrived - max(self._leads_s)) > _SUSPECT_S:
            self._warn_once(
                sent,
                f"has stamps {abs(off_s):.0f} s {'after' if off_s > 0 else 'before'} those of the samples "
                "that come with them. If one of the two clocks is not LSL's, its markers are that far off.",
            )
        return stamp

    def _warn_once(self, sent: SentMarker, problem: str) -> None:
        if sent.stream not in self._warned_of:
            self._warned_of.add(sent.stream)
            self._say(f"The marker stream {sent.stream} {problem}")

    def _without_repeats(self, placed: list[Marker]) -> list[Marker]:
        """Drop the markers that repeat a trigger, since a connector may send each in both ways."""
        if not placed:
            return placed
        triggers = sorted(self._unrepeated, key=lambda marker: marker.onset_s)
        pairs = same_events(placed, triggers, self._sfreq)
        for at in pairs.values():
            self._unrepeated.remove(triggers[at])
        others = [marker for index, marker in enumerate(placed) if index not in pairs]
        early = same_events(others, self._triggers.waiting(), self._sfreq)
        self._held = [others[index] for index in sorted(early)]
        return [marker for index, marker in enumerate(others) if index not in early]
