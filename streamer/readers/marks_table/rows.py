"""One row of a table of marks: what it says, and whether that fits its recording."""

import math
from collections.abc import Iterable

from msgspec import Struct
from msgspec.structs import replace

from streamer.errors import InputError
from streamer.montage.channels import channel_named
from streamer.source import Channel, Marker, SourceInfo

_LONGEST_TEXT = 2000


class Mark(Struct, frozen=True, forbid_unknown_fields=True):
    """A bad stretch, a condition or a bad channel. A channel with no duration is bad throughout."""

    onset_s: float = 0.0
    duration_s: float = 0.0
    description: str = ""
    channel: str = ""
    further: tuple[tuple[str, str], ...] = ()
    """The name and the cell of each column that a user has added."""

    @property
    def marker(self) -> Marker:
        """The marker of a row with no channel. Whatever begins with ``BAD`` is a bad stretch.

        >>> Mark(1, 2, "BADblink").marker.text, Mark(1, 2, "badge").marker.is_bad
        ('BAD_blink', False)
        """
        marker = Marker(self.onset_s, self.description, self.duration_s)
        if self.description.startswith("BAD") and not marker.is_bad:
            return replace(marker, text=f"BAD_{self.description[3:]}")
        return marker

    @property
    def spoils(self) -> bool:
        """Whether it takes signal out of the analysis, which a condition does not."""
        return bool(self.channel) or self.marker.is_bad


def check_mark(mark: Mark, info: SourceInfo, end_s: float, labels: Iterable[str] = ()) -> Mark:
    """Return a mark with its channel's own name, or say what is wrong with it.

    ``labels`` are those of all the file's channels. A mark on one that is not analysed has no effect.
    """
    if not (0 <= mark.onset_s < math.inf and 0 <= mark.duration_s < math.inf):
        raise InputError("the onset and the duration must be seconds, from 0 up. Correct them.")
    if mark.onset_s >= end_s:
        raise InputError(
            f"the onset of {mark.onset_s:g} s is not within {info.name}, which ends at {end_s:g} s. "
            "Give it in seconds from the start."
        )
    texts = mark.description, *(text for pair in mark.further for text in pair)
    if any(len(text) > _LONGEST_TEXT or min(text.replace("\t", " "), default=" ") < " " for text in texts):
        raise InputError(f"a text must be one line of at most {_LONGEST_TEXT} characters. Shorten it.")
    if not mark.channel:
        if not mark.description:
            raise InputError("it has no description and no channel. Give BAD, a condition or a channel.")
        if mark.marker.is_bad and not mark.duration_s:
            raise InputError("a bad stretch needs a duration. Give one in seconds, or name a channel.")
        return mark
    if name := channel_named(mark.channel, info.channels):
        return replace(mark, channel=name)
    others = *labels, *info.unused, *(channel.name for channel in info.auxiliary)
    if not channel_named(mark.channel, [Channel(label.strip(), label) for label in others]):
        listing = ", ".join(channel.given or channel.name for channel in info.channels)
        raise InputError(
            f"{info.name} has no channel {mark.channel[:40]!r}. Name one of these per row: {listing[:400]}."
        )
    return mark


def bads_with(marks: Iterable[Mark], info: SourceInfo) -> tuple[str, ...]:
    """Return a source's own bad channels, and then those that are marked throughout."""
    marked = {mark.channel for mark in marks if not mark.duration_s}
    return tuple(dict.fromkeys([*info.bads, *(name for name in info.ch_names if name in marked)]))


def channel_stretches(marks: Iterable[Mark], info: SourceInfo) -> list[tuple[float, float, str]]:
    """Return the start, the end and the channel of each mark that takes a channel out for a while."""
    return [
        (mark.onset_s, round(mark.onset_s + mark.duration_s, 6), mark.channel)
        for mark in marks
        if mark.duration_s and mark.channel in info.ch_names and mark.channel not in info.bads
    ]
