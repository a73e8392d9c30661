"""Turn the samples of a stimulus program's stream into the texts of markers."""

from collections.abc import Sequence
from typing import Any

import pylsl

OWN_TYPES = "probability", "features", "position"
"""Those of eegwatch's own streams beside a signal."""

_LONGEST_TEXT = 2000


def is_marker_stream(stream: Any) -> bool:
    """Tell events from samples, given pylsl's ``StreamInfo``."""
    kind = stream.type().lower()
    if kind in ("eeg", *OWN_TYPES):
        return False
    return kind in ("markers", "marker", "events", "stim", "trigger") or not stream.nominal_srate()


def marker_text(sample: Sequence[Any]) -> str:
    """Put a sample of any format into words.

    >>> marker_text([7.0]), marker_text([0.5, 2]), marker_text([b"left", b""])
    ('7', '0.5 2', 'left')
    """
    words = (
        value.decode(errors="replace")
        if isinstance(value, bytes)
        else f"{value:.15g}"
        if isinstance(value, float)
        else str(value)
        for value in sample
    )
    return " ".join(word for word in words if word)[:_LONGEST_TEXT]


class MarkerTexts:
    """Reads one stream. One of numbers at a regular rate repeats its code, so its markers are the changes."""

    def __init__(self, stream: Any) -> None:
        self._held = bool(stream.nominal_srate()) and stream.channel_format() != pylsl.cf_string
        self._last: Any = None

    def push(self, samples: Sequence[Sequence[Any]], stamps: Sequence[float]) -> list[tuple[float, str]]:
        found = []
        for sample, stamp in zip(samples, stamps, strict=True):
            if not self._held or (sample != self._last and any(sample)):
                found.append((stamp, marker_text(sample)))
            self._last = sample
        return found
