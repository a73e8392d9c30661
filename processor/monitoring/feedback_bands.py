"""Read ``--feedback``: which bands to follow on which channels. Nothing here loads a kernel."""

import re
from collections.abc import Sequence

from processor.features.family import Band
from processor.features.regions import BANDS
from processor.messages import Feedback, FeedbackChannel
from streamer.errors import InputError
from streamer.montage.channels import channel_named
from streamer.montage.spelling import own_names, rename_sites
from streamer.source import SourceInfo

WINDOW_S = 0.75
"""A step reaches half height in half of this. Any shorter, and alpha would spill far into theta and beta."""
HOP_S = 0.05
LOWEST_HZ = 1.0

_EDGES = re.compile(r"(\d+(?:\.\d+)?)\s*-\s*(\d+(?:\.\d+)?)")


def parse(text: str) -> tuple[Band, list[str]]:
    """Return the band and the channels, as they were spelt, of one ``BAND:CHANNELS``.

    >>> parse("8-12.5: O1, t7")
    (Band(name='8-12.5', low_hz=8.0, high_hz=12.5), ['O1', 't7'])
    """
    word, _, listed = (part.strip() for part in text.partition(":"))
    if not all(words := [each.strip() for each in listed.split(",")]):
        raise InputError(f"--feedback {text} lacks a channel. Give a band and channels, as in alpha:O1,O2.")
    named = {band.name: band for band in BANDS}
    if band := named.get(word.lower()):
        return band, words
    if not (edges := _EDGES.fullmatch(word)):
        raise InputError(
            f"--feedback {text} names no band. Give one of {', '.join(named)}, or edges in Hz such as 8-12."
        )
    low_hz, high_hz = map(float, edges.groups())
    if not LOWEST_HZ <= low_hz < high_hz:
        raise InputError(
            f"--feedback {text} is not a band that can be measured. Give the lower edge first, and make it "
            f"at least {LOWEST_HZ:g} Hz, since feedback's window lasts {WINDOW_S:g} s."
        )
    return Band(f"{low_hz:g}-{high_hz:g}", low_hz, high_hz), words


def feedback_on(texts: Sequence[str], info: SourceInfo) -> Feedback | None:
    """Return what these options mean for one source, or None if there are none."""
    chosen = []
    for text in texts:
        band, words = parse(text)
        if band.high_hz > info.sfreq / 2:
            raise InputError(
                f"--feedback {text} reaches {band.high_hz:g} Hz, and {info.name} is sampled at "
                f"{info.sfreq:g} Hz. Keep the band below {info.sfreq / 2:g} Hz."
            )
        for word in words:
            if not (name := channel_named(word, info.channels)):
                listing = rename_sites(", ".join(info.ch_names), own_names(info.channels))
                raise InputError(f"--feedback names {word}, which {info.name} lacks. Choose from: {listing}.")
            chosen.append(FeedbackChannel(name, band.name, band.low_hz, band.high_hz))
    if not chosen:
        return None
    window_s, hop_s = (max(round(each * info.sfreq), 1) / info.sfreq for each in (WINDOW_S, HOP_S))
    return Feedback(channels=tuple(dict.fromkeys(chosen)), window_s=window_s, hop_s=hop_s)
