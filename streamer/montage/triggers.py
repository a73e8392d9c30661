"""Turn the codes of trigger channels into markers, a block at a time."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from streamer.montage.auxiliary import SPARE_INPUT
from streamer.montage.trigger_idle import Change
from streamer.montage.trigger_line import TriggerLine
from streamer.source import AuxiliaryChannel, Floats, Marker

# BrainVision puts a marker's type before its text, and S or R before a code.
_SPELT_CODE = re.compile(r"(?:(?:Stimulus|Response|Comment|Event|Trigger)/)?(?:[SR] *)?0*(\d+)(?:\.0*)?")
_SAME_EVENT_S = 0.01


class TriggerDecoder:
    """Gives a marker wherever a trigger channel changes to a code other than its idle value.

    The marker's text is the code, after the channel's name if the source has several trigger channels.
    It comes once the next samples have shown that it is no noise, or from :meth:`finish`.

    >>> import numpy as np
    >>> decoder = TriggerDecoder([AuxiliaryChannel("Status", "trigger", "")], sfreq=10)
    >>> decoder.push(np.array([[0.0, 0, 7, 7, 0]]), onset_s=1.0) + decoder.finish()
    [Marker(onset_s=1.2, text='7', duration_s=0.0)]
    """

    def __init__(self, channels: Sequence[AuxiliaryChannel], sfreq: float) -> None:
        rows = {row: channel.name for row, channel in enumerate(channels) if channel.kind == "trigger"}
        self._lines = {row: TriggerLine(name, sfreq) for row, name in rows.items()}
        # A spare input beside the one trigger channel does not respell that channel's codes.
        main = [row for row, name in rows.items() if not SPARE_INPUT.fullmatch(name)]
        self._prefixes = {row: f"{name} " * (len(rows) > 1 and main != [row]) for row, name in rows.items()}

    def push(self, auxiliary: Floats | None, onset_s: float) -> list[Marker]:
        """Return the markers in a block's (auxiliary channels, samples), which begins at ``onset_s``."""
        if auxiliary is None:
            return []
        return self._markers({row: line.push(auxiliary[row], onset_s) for row, line in self._lines.items()})

    def finish(self) -> list[Marker]:
        """Return the markers that were waiting for more samples, when none will come."""
        return self._markers({row: line.finish() for row, line in self._lines.items()})

    def waiting(self) -> list[Marker]:
        """Return the codes that have come, and that the next samples may show to be markers."""
        return self._markers({row: line.waiting() for row, line in self._lines.items()})

    def warnings(self, source: str) -> list[str]:
        """Return the warnings about the channels so far."""
        lines = self._lines.values()
        return [f"The channel {line.name} of {source} {text}" for line in lines for text in line.warnings()]

    def left_out(self, source: str) -> list[str]:
        """Count and name the codes that gave no markers since this was last asked."""
        said = (line.left_out(f"The channel {line.name} of {source}") for line in self._lines.values())
        return [warning for warnings in said for warning in warnings if warning]

    def _markers(self, changes: dict[int, list[Change]]) -> list[Marker]:
        found = ((c.onset_s, f"{self._prefixes[row]}{c.code}") for row, own in changes.items() for c in own)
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
        first = bisect_left(onsets_s, note.onset_s - reach_s)
        stop = bisect_right(onsets_s, note.onset_s + reach_s)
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
