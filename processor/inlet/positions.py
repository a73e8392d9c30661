"""Receive the positions of a player that is steerable, or plays an archive."""

from typing import Any

import pylsl
from pylsl.util import LostError

from processor.inlet import discovery
from streamer.lsl.steering import POSITION_SUFFIX, Position


class PositionInlet:
    """An inlet for a player's positions. Call :meth:`open` first, and again for a restarted player."""

    def __init__(self) -> None:
        self._inlet: Any = None

    def open(self, source_id: str) -> None:
        """Connect to the player whose EEG stream has this source id."""
        if stream := discovery.by_source_id(source_id + POSITION_SUFFIX, discovery.CONNECT_S):
            self._inlet = pylsl.StreamInlet(stream, recover=False)
            self._inlet.open_stream(discovery.CONNECT_S)

    def pull(self, timeout_s: float) -> list[Position]:
        """Wait up to ``timeout_s`` for a position, and return all that have come."""
        found: list[Position] = []
        try:
            while self._inlet is not None:
                values, stamp = self._inlet.pull_sample(0.0 if found else timeout_s)
                if stamp is None:
                    break
                t, speed, held, seeks = values
                found.append(Position(stamp, t, speed, bool(held), int(seeks)))
        except LostError:
            self._inlet = None
        return found
