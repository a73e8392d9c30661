"""Four sites have two names. Features and messages use the older, and people may read and type either."""

import re
from collections.abc import Iterable, Mapping

from streamer.source import Channel

OLDER = {"T7": "T3", "T8": "T4", "P7": "T5", "P8": "T6"}
NEWER = {older: newer for newer, older in OLDER.items()}

# Not the T7 of FT7, T7h or grid:T7.
_SITE = re.compile(r"(?<![\w:])[TP]\d(?![\w#])")


def rename_sites(text: str, names: Mapping[str, str] = OLDER) -> str:
    """Return a channel's or a feature's name, or a sentence of ours, with these sites by their other names.

    >>> rename_sites("ste/alpha/T7>FT7"), rename_sites("flat: T3, T5-O1", NEWER)
    ('ste/alpha/T3>FT7', 'flat: T7, P7-O1')
    """
    return _SITE.sub(lambda site: names.get(site[0], site[0]), text)


def own_names(channels: Iterable[Channel]) -> dict[str, str]:
    """Return the newer names that a source uses, by the older.

    >>> own_names([Channel("T3", "EEG T7-REF"), Channel("T4", "T4"), Channel("T5-O1", "p7-o1")])
    {'T3': 'T7', 'T5': 'P7'}
    """
    return {
        site: NEWER[site]
        for channel in channels
        for site in _SITE.findall(channel.name)
        if site in NEWER and NEWER[site] in (channel.given or channel.label).upper()
    }
