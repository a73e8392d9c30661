"""Tell a stimulus program's stream from others, and take its markers as they are pulled."""

import math
import re
from collections.abc import Sequence
from typing import Any
from xml.etree import ElementTree

import pylsl
from msgspec import Struct
from msgspec.structs import replace

from processor.inlet.discovery import CONNECT_S
from processor.inlet.offset import ClockOffset
from streamer.markers import MarkerTexts

_OWN_TYPES = "probability", "features", "position"
_LONGEST_TEXT = 2000
_PROMPT_S = 0.05


class SentMarker(Struct, frozen=True):
    """A marker as it came from LSL. ``stamp`` is as sent, and ``arrived`` is on this machine's clock."""

    stream: str
    text: str
    stamp: float
    arrived: float
    offset_s: float = 0.0
    """What to add to a stamp on its host's LSL clock to put it on this machine's."""
    duration_s: float = 0.0


def is_own_output(stream: Any) -> bool:
    """Return whether eegwatch sends a stream beside a signal, given pylsl's ``StreamInfo``."""
    # Other programs also give their streams the type Feedback.
    is_feedback = re.match("feedback-[0-9a-f]{16}", stream.source_id())
    return bool(is_feedback) or stream.type().lower() in _OWN_TYPES


def is_marker_stream(stream: Any) -> bool:
    """Return whether a stream carries events and not samples, given pylsl's ``StreamInfo``."""
    kind = stream.type().lower()
    if kind == "eeg" or is_own_output(stream):
        return False
    is_typed = "marker" in kind or kind in ("events", "stim", "trigger")
    return is_typed or not stream.nominal_srate()


def texts_of(inlet: Any) -> MarkerTexts:
    """Return the decoder of an inlet's markers. PlayerLSL's annotations keep their texts and durations."""
    stream = inlet.info(CONNECT_S)
    try:
        info = ElementTree.fromstring(stream.as_xml())
    except (ElementTree.ParseError, ValueError):
        info = None
    return MarkerTexts(stream.nominal_srate(), is_text=stream.channel_format() == pylsl.cf_string, info=info)


class MarkerStream:
    """Decodes one connection's markers, and holds the first back until their clock's offset is known."""

    def __init__(self, stream: Any, inlet: Any) -> None:
        self._name, self._inlet, self._offset = stream.name(), inlet, ClockOffset(stream.hostname())
        self._texts = texts_of(inlet)
        self._held: list[SentMarker] = []
        self._deadline = pylsl.local_clock() + CONNECT_S

    def push(self, samples: Sequence[Sequence[Any]], stamps: Sequence[float]) -> list[SentMarker]:
        """Take what a pull gave, even if that was nothing, and return the markers that are ready."""
        now, offset_s = pylsl.local_clock(), self._offset.measure(self._inlet)
        found = self._texts.push(samples, stamps)
        self._held += (
            SentMarker(self._name, text[:_LONGEST_TEXT], stamp, now, duration_s=duration_s)
            for stamp, text, duration_s in found
        )
        is_prompt = all(abs(marker.stamp - marker.arrived) < _PROMPT_S for marker in self._held)
        is_local = self._offset.has_our_hostname and is_prompt
        return self.release() if offset_s is not None or is_local or now > self._deadline else []

    def release(self) -> list[SentMarker]:
        """Return the held markers. With no offset, only stamps from a host of our own name are trusted."""
        offset_s, (held, self._held) = self._offset.measure(None), (self._held, [])
        if offset_s is None:
            offset_s = 0.0 if self._offset.has_our_hostname else math.nan
        return [replace(marker, offset_s=offset_s) for marker in held]
