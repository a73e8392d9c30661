"""Relate stamps in Unix time to those on LSL's clock, where an XDF file says how."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from streamer.montage.description import text
from streamer.readers.xdf.encoding import UNIX_OFFSET
from streamer.readers.xdf.stream import XdfStream
from streamer.source import Floats

_UNIX_S = 1e9, 4e9
_BY_DATE = (
    "and the EEG have different clocks, one of them Unix time. Its markers are placed by the time at which "
    "the file was begun, so all of them may be early or late by a second or more."
)


class MovedStamps(NamedTuple):
    """A marker stream's stamps on the EEG's clock, with a warning if they are only approximate."""

    stamps: Floats
    warning: str | None


def on_eeg_clock(own: Floats, stream: XdfStream, eeg: XdfStream) -> MovedStamps | None:
    """Move a marker stream's stamps ``own``, if either they or the EEG's are Unix time."""
    is_unix, is_eeg_unix = (_UNIX_S[0] < np.median(stamps) < _UNIX_S[1] for stamps in (own, eeg.stamps))
    if is_unix == is_eeg_unix:
        return None
    unix, other = (stream, eeg) if is_unix else (eeg, stream)
    try:
        if stated := text(unix.info, UNIX_OFFSET):
            ahead_s, warning = float(stated), None
        else:
            # The date is cut to the second. Only the EEG's first sample is known to have come at that time.
            started = datetime.fromisoformat(eeg.file_started or "")
            if started.tzinfo is None or other is not eeg:
                return None
            ahead_s, warning = started.timestamp() + 0.5 * (not started.microsecond) - eeg.stamps[0], _BY_DATE
    except ValueError:
        return None
    ahead_s += unix.foreign_offset_s or 0.0
    return MovedStamps(own - ahead_s if is_unix else own + ahead_s, warning)
