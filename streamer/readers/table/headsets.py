"""How headsets' own programs lay out their tables. Adding a headset means adding an entry here."""

import re
from typing import Literal

from msgspec import Struct


class Headset(Struct, frozen=True, kw_only=True):
    """The layout of one program's tables. Each text is a case-blind pattern, most of them for a heading."""

    sign: str = ""
    """Found in the lines above the samples, headings included, of this program's files alone."""
    eeg: str = ""
    """Its group ``site``, if it has one, is the channel's label."""
    unit: str = ""
    lists_only_eeg: bool = False
    """The other columns are not the source's channels, so ``--channels`` does not count them."""
    rate: str = ""
    """Finds the rate in Hz above the samples."""
    milliseconds: str = ""
    """A column to add to a time in whole seconds."""
    time: str = ""
    counter: str = ""
    interpolated: str = ""
    """A column that is above 0 where the program made up a sample that was lost."""
    markers: str = ""
    """Columns in which every row that is not empty or 0 is a marker."""
    marker_number: str = ""
    """A column that numbers those markers. A negative number ends the one that it names."""
    levels: str = ""
    """Columns in which a code is held, so that only a change is a marker."""
    other_rows: Literal["events", "breaks"] | None = None
    """What a row without samples stands for, if not for a missing sample."""
    slow_advice: str = ""
    """What to do about a file with too few rows a second."""


MIND_MONITOR = Headset(
    sign=r"\bRAW_TP9\b",
    eeg=r"RAW_(?P<site>[A-Z]+\d+)",
    markers="Elements",
    other_rows="events",
    slow_advice="In Mind Monitor, set the recording interval to Constant.",
)
EMOTIV = Headset(
    sign=r"\bEEG\.Counter\b|\bMarkerValueInt\b|\blabels: ?(\w+ )*COUNTER INTERPOLATED\b",
    eeg=r"(EEG\.)?[A-Z]{1,3}(\d+h?|z)|EEG\.[A-Z]{2}",
    rate=r"\bsampling(?: rate)?: ?(?:[\w;]*?eeg_)?(\d+)",
    time="Timestamp|TIME_STAMP_s",
    milliseconds="TIME_STAMP_ms",
    counter=r"(EEG\.)?Counter",
    interpolated=r"(EEG\.)?Interpolated",
    markers="MarkerValueInt",
    marker_number="MarkerIndex",
    levels=r"(EEG\.)?Marker_?Hardware",
)
OPENBCI = Headset(
    sign=r"%(OpenBCI|OBCI)",
    eeg="EXG.*",
    unit="uV",
    lists_only_eeg=True,
    counter="Sample ?Index",
    markers="Marker( Channel)?",
    other_rows="breaks",
)
BRAINFLOW = Headset(eeg=r"ch\d+", counter="Package", markers="Marker")
"""It has no sign, and is known by its columns."""

PLAIN = Headset()

BRAINFLOW_EEG = {
    7: range(1, 5),  # Muse 2016, Enophone
    8: range(1, 5),  # Muse 2 and S, Explore 4
    13: range(1, 9),  # Knight, BioListener
    14: range(1, 9),  # eego 411 and 430
    15: range(1, 5),  # Ganglion
    17: range(1, 9),  # AAVAA
    19: range(8),  # Unicorn, whose counter comes later
    24: range(1, 9),  # Cyton
    29: range(9, 25),  # Galea
    32: range(1, 17),  # Cyton with Daisy, the synthetic board
    34: range(1, 25),  # eego 511
    **dict.fromkeys((35, 36, 38, 62), range(1, 33)),  # FreeEEG32, Explore+, eego
    **dict.fromkeys((70, 94), range(1, 65)),  # eego
    131: range(1, 129),  # FreeEEG128
}
"""The columns of EEG, by a file's width, where all of BrainFlow's boards of that width agree."""


def headset_of(above: str) -> Headset:
    """Return the headset whose sign is in the lines above the samples.

    >>> headset_of("%OpenBCI Raw EEG Data") is OPENBCI, headset_of("time,O1") is PLAIN
    (True, True)
    """
    return next((h for h in (MIND_MONITOR, EMOTIV, OPENBCI) if re.search(h.sign, above, re.I)), PLAIN)


def matches(pattern: str, label: str) -> re.Match[str] | None:
    return re.fullmatch(pattern, label, re.I) if pattern else None
