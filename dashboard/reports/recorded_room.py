"""Brings a room to the state that it had at the end of a recorded session."""

import heapq
from collections.abc import Iterable, Iterator
from operator import itemgetter

from classifier.messages import FromClassifier, Opening, Verdict
from dashboard.state.room import Room
from processor.messages import Event, Frame, MontageFeatures, Status
from processor.service.electrode_reporter import scan_electrodes
from streamer.annotations import Moment
from streamer.source import Recording


def recorded_room(
    opening: Opening,
    events: Iterable[Event | Status],
    verdicts: Iterable[Verdict],
    features: Iterable[Frame | MontageFeatures],
    signal: Recording,
) -> Room:
    """Return the room. A session keeps no spectra and no times of faults, so they come from ``signal``."""
    room = Room(bounded=False)
    for first in (opening, *events):
        room.apply(first)
    electrodes = scan_electrodes(signal, opening.source.spec.channels)
    for _, messages in heapq.merge(_timed(verdicts), _timed(features), electrodes, key=itemgetter(0)):
        for message in messages:
            room.apply(message)
    return room


def _timed(
    windows: Iterable[Verdict | Frame | MontageFeatures],
) -> Iterator[tuple[Moment, Iterable[FromClassifier]]]:
    return ((Moment(window.seeks, window.t_end), [window]) for window in windows)
