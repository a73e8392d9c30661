"""What an export calls the channels."""

import re
from collections import Counter
from collections.abc import Callable

from classifier.cohort.spelling import some
from streamer.montage.channels import identify
from streamer.montage.spelling import own_names, rename_sites
from streamer.source import SourceInfo

# The samples are written in microvolts, so a label such as "O1 (mV)" would mislead.
_WITH_UNIT = re.compile(r"[(\[](\S{0,3}V|a\.?u\.?|raw|counts)[)\]]$")


def unused_notes(info: SourceInfo) -> list[str]:
    """Return a sentence on the source's channels that the session's signal lacks, if there are any."""
    if not info.unused:
        return []
    return [f"The export leaves out the source's unused channels: {some(info.unused, limit=20)}."]


def source_labels(info: SourceInfo, fits: Callable[[str], bool] = str.isprintable) -> tuple[str, ...]:
    """Return a different label for each EEG channel, and then for each auxiliary one.

    It is the source's own if that ``fits`` the format and reads back as the same channel. Otherwise, as after
    ``--channels``, it is the channel's name, with T7, T8, P7 and P8 as the source or the user spelt them.

    >>> from streamer.source import Channel
    >>> channels = Channel("T3", "EEG T7-REF"), Channel("T4", "2", given="T8"), Channel("Cz", "3")
    >>> source_labels(SourceInfo(name="cap", sfreq=250, channels=channels))
    ('EEG T7-REF', 'T8', 'Cz')
    """
    others = [channel.name for channel in info.auxiliary]
    names = [rename_sites(channel.name, own_names([channel])) for channel in info.channels]
    labels = [
        c.label if c.label and fits(c.label) and not (c.given or _WITH_UNIT.search(c.label)) else name
        for c, name in zip(info.channels, names, strict=True)
    ]
    # A label's meaning depends on the others, so what is left after one round is checked again.
    for _ in range(2):
        found, counts = identify(labels, ["eeg"] * len(labels)), Counter([*labels, *others])
        wrong = {
            row
            for row, name in enumerate(info.ch_names)
            if row not in found or found[row].name != name or counts[labels[row]] > 1
        }
        if all(labels[row] == names[row] for row in wrong):
            return (*labels, *others)
        labels = [names[row] if row in wrong else label for row, label in enumerate(labels)]
    return (*names, *others)
