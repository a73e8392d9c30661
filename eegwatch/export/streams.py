"""The streams that a session kept beside its source, and which of them gave its markers."""

from collections import Counter

import numpy as np
from msgspec import Struct

from eegwatch.session.reader import Session
from eegwatch.session.stamps import SessionStamps
from streamer.montage.triggers import same_events
from streamer.readers.xdf.chunks import read_streams
from streamer.readers.xdf.stream import XdfStream, synchronise
from streamer.source import Marker

_NEAR_S = 0.25
"""A session notes a stamp once a second, so those between are as uneven as its source's."""
_FAR_S = 60.0
_COMPARED_CHARACTERS = 200


class KeptStream(Struct, frozen=True):
    """One of a session's other streams, with its stamps on the source's clock if they are LSL's."""

    stream: XdfStream
    is_followed: bool
    """Its markers are among the session's events."""
    has_other_clock: bool
    """Its stamps, as they were sent, do not say where among the samples those lie."""


def kept_streams(session: Session, stamps: SessionStamps) -> list[KeptStream]:
    """Return every stream of a session but its source, each with whether it gave markers."""
    if not (stamps.are_recorded and (file := session.streams_file)):
        return []
    streams, source = read_streams(file)[0], session.header.opening.source
    own = next((s for s in streams if s.info.findtext("uid") == source.stream_uid), None)
    own = own or next((s for s in streams if s.name == source.info.name), None)
    others = [s for s in streams if not (own and (s.name, s.type) == (own.name, own.type))]
    synchronise(others)
    placed = [
        Marker(float(stamps.of(each.seeks, np.array(each.onset_s))), each.text[:_COMPARED_CHARACTERS])
        for each in session.annotations.log
        if each.kind == "marker" and not each.by_operator
    ]
    placed.sort(key=lambda marker: marker.onset_s)
    return [_kept_stream(each, placed, stamps) for each in others]


def _kept_stream(stream: XdfStream, placed: list[Marker], stamps: SessionStamps) -> KeptStream:
    """Find out whether a stream was followed, by comparing its markers with the session's.

    It was if most of them were placed: at their stamps, or anywhere if the stamps are another clock's.
    """
    as_sent, stream.stamps = stream.stamps, stamps.aligned(stream.stamps)
    sent = [Marker(each.stamp, each.text[:_COMPARED_CHARACTERS]) for each in stream.markers()]
    low, high = stamps.extent
    if any(not low - _FAR_S < each.onset_s < high + _FAR_S for each in sent):
        shared = Counter(each.text for each in sent) & Counter(each.text for each in placed)
        if 2 * shared.total() > len(sent):
            return KeptStream(stream, is_followed=True, has_other_clock=True)
    inside = [each for each in sent if low <= each.onset_s <= high + 1]
    is_followed = 2 * len(same_events(inside, placed, sfreq=1.5 / _NEAR_S)) > len(inside)
    return KeptStream(stream, is_followed, has_other_clock=stream.stamps is not as_sent)
