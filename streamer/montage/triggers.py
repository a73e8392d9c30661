"""Turn the codes of trigger channels into markers, a block at a time."""

import re
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence

import numpy as np

from streamer.source import AuxiliaryChannel, Floats, Marker

# BioSemi keeps the amplifier's own state above the 16 trigger inputs, in a word of 24 bits.
_STATUS_INPUTS, _STATUS_WORD = 2**16, 2**24
# What a port reads whose lower, upper or both bytes are pulled up, and how long it must to be idle.
_PULLED_UP, _IDLE_S = (0x00FF, 0xFF00, 0xFFFF), 1.0
# A channel that changes this many times in twice as many samples carries a signal, not codes.
_RESTLESS_CHANGES = 64
# BrainVision puts a marker's type before its text, and S or R before a code.
_SPELT_CODE = re.compile(r"(?:(?:Stimulus|Response|Comment|Event|Trigger)/)?(?:[SR] *)?0*(\d+)(?:\.0*)?")
_SAME_EVENT_S = 0.01


class TriggerDecoder:
    """Gives a marker wherever a trigger channel changes to a code above 0.

    The marker's text is the code, after the channel's name if the source has several trigger channels.

    >>> decoder = TriggerDecoder([AuxiliaryChannel("Status", "trigger", "")], sfreq=10)
    >>> decoder.push(np.array([[0.0, 0, 7, 7, 0]]), onset_s=1.0)
    [Marker(onset_s=1.2, text='7', duration_s=0.0)]
    """

    def __init__(self, channels: Sequence[AuxiliaryChannel], sfreq: float) -> None:
        rows = {row: channel.name for row, channel in enumerate(channels) if channel.kind == "trigger"}
        self._lines = {row: _TriggerLine(name, len(rows) > 1, sfreq) for row, name in rows.items()}

    def push(self, auxiliary: Floats | None, onset_s: float) -> list[Marker]:
        """Return the markers in a block's (auxiliary channels, samples), which begins at ``onset_s``."""
        if auxiliary is None:
            return []
        found = (each for row, line in self._lines.items() for each in line.onsets(auxiliary[row], onset_s))
        return [Marker(t, text) for t, text in sorted(found)]


def same_events(notes: Sequence[Marker], decoded: Sequence[Marker], sfreq: float) -> dict[int, int]:
    """Pair each annotation that repeats a trigger with that trigger, by index. ``decoded`` is in order.

    >>> same_events([Marker(1.0, "go"), Marker(1.0, "Stimulus/S  7")], [Marker(1.0, "7")], sfreq=100)
    {1: 0}
    """
    onsets_s, reach_s = [marker.onset_s for marker in decoded], max(1.5 / sfreq, _SAME_EVENT_S)
    candidates = []
    for index, note in enumerate(notes):
        spelt = _SPELT_CODE.fullmatch(note.text.strip())
        first, stop = (
            bisect_left(onsets_s, note.onset_s - reach_s),
            bisect_right(onsets_s, note.onset_s + reach_s),
        )
        for at, trigger in enumerate(decoded[first:stop], first):
            is_verbatim = note.text.removeprefix("Comment/") == trigger.text
            if is_verbatim or (spelt and spelt[1] == trigger.text.rpartition(" ")[2]):
                candidates.append((not is_verbatim, abs(note.onset_s - trigger.onset_s), index, at))
    pairs: dict[int, int] = {}
    taken: set[int] = set()
    for *_, index, at in sorted(candidates):
        if index not in pairs and at not in taken:
            pairs[index] = at
            taken.add(at)
    return pairs


class _TriggerLine:
    def __init__(self, name: str, is_one_of_several: bool, sfreq: float) -> None:
        self._name, self._prefix, self._sfreq = name.lower(), f"{name} " * is_one_of_several, sfreq
        self._has_state_bits = self._name in ("status", "trig1")
        self._count, self._word, self._code, self._rest = 0, np.nan, 0, 0
        self._opened: int | None = None
        """The first sample that is not missing."""
        self._maybe_idle: tuple[float, str] | None = None
        self._changes: deque[int] = deque(maxlen=_RESTLESS_CHANGES)
        self._restless = False

    def onsets(self, values: Floats, onset_s: float) -> list[tuple[float, str]]:
        if self._restless or not len(values):
            return []
        # A missing sample is no code, and unlike a 0 it says nothing of where the channel rests.
        words = np.where(np.abs(values) < 2**53, np.rint(values), np.inf)
        found = []
        for index in np.flatnonzero(words != np.append(self._word, words[:-1])).tolist():
            if not np.isfinite(words[index]):
                self._code = -1
                continue
            word, at, t = int(words[index]), self._count + index, onset_s + index / self._sfreq
            if self._opened is None:
                self._open(word, at, t)
            if (code := self._code_in(word)) == self._code:
                continue
            self._code = code
            self._changes.append(at)
            if len(self._changes) == _RESTLESS_CHANGES and at - self._changes[0] < 2 * _RESTLESS_CHANGES:
                self._restless = True
                return []
            if self._maybe_idle and code != self._rest:
                if at - (self._opened or 0) < _IDLE_S * self._sfreq:
                    found.append(self._maybe_idle)
                    self._rest = 0
                self._maybe_idle = None
            if code == 0:
                self._rest = 0
            elif code > 0 and code != self._rest:
                found.append((t, f"{self._prefix}{code}"))
        self._count, self._word = self._count + len(words), words[-1]
        return found

    def _open(self, word: int, at: int, t: float) -> None:
        """Inputs with nothing plugged in stay high, so a channel may rest on the code that it opens with."""
        self._opened = at
        if self._name == "status" or _STATUS_INPUTS <= abs(word) < _STATUS_WORD:
            self._has_state_bits, self._rest = True, word % _STATUS_INPUTS
        elif word in _PULLED_UP:
            self._rest, self._maybe_idle = word, (t, f"{self._prefix}{word}")

    def _code_in(self, word: int) -> int:
        if self._name == "status" or (self._has_state_bits and abs(word) >= _STATUS_INPUTS):
            return word % _STATUS_INPUTS
        # A channel that falls to 0 had opened with a large code, and not with an amplifier's state.
        self._has_state_bits &= word != 0 or self._name == "trig1"
        return word
