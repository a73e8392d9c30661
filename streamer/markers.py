"""Decode the markers of a stream, live or in a file, and word the warnings about those left out."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

# Stamps this far apart were not sent as one held code. One that has rested on 0 is given more room.
_APART_S, _APART_AFTER_REST_S = 0.05, 0.5
_NAMED, _LONGEST_NAME = 5, 40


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
    return " ".join(word for word in words if word)


class StampedText(NamedTuple):
    """A marker with its LSL stamp, before it has a time in the recording."""

    stamp: float
    text: str
    duration_s: float = 0.0


class MarkerTexts:
    """Turns the samples of one marker stream into texts.

    A numeric stream with a stated rate repeats its code, so only its changes are markers. An empty text is no
    marker, and nor is the 0 or -1 between such codes. ``info`` is the stream's description, which may say
    what its numbers mean. mne-lsl's player has a channel for each text, holding the duration or -1, and
    eegwatch's lists the texts of its integer markers.

    >>> found = MarkerTexts(sfreq=10, is_text=False).push([[0], [3], [3], [3]], [0.0, 0.1, 0.2, 5.0])
    >>> [(each.stamp, each.text) for each in found]
    [(0.1, '3'), (5.0, '3')]
    """

    def __init__(self, sfreq: float, *, is_text: bool, info: Element | None = None) -> None:
        self._period_s = 1 / sfreq if sfreq and not is_text else None
        self._last: tuple[Sequence[Any], float] = (), 0.0
        self._apart_s = _APART_S
        info = Element("info") if info is None or is_text else info
        codes = info.findall("desc/marker_codes/marker")
        self._meanings = {each.findtext("code", ""): each.findtext("text", "") for each in codes}
        labels = [each.findtext("label", "") for each in info.findall("desc/channels/channel")]
        is_annotations = info.findtext("type", "").lower() == "annotations" and not sfreq
        self._labels = labels if is_annotations and all(labels) else []

    def push(self, samples: Iterable[Sequence[Any]], stamps: Iterable[float]) -> list[StampedText]:
        found: list[StampedText] = []
        for sample, stamp in zip(samples, stamps, strict=False):
            if len(sample) == len(self._labels):
                held = zip(self._labels, sample, strict=True)
                found += (
                    StampedText(stamp, text, max(float(s), 0.0)) for text, s in held if 0 < abs(s) < math.inf
                )
            elif self._is_event(sample, stamp) and (text := marker_text(sample)).strip():
                found.append(StampedText(stamp, self._meanings.get(text, text)))
        return found

    def _is_event(self, sample: Sequence[Any], stamp: float) -> bool:
        if self._period_s is None:
            return True
        (last, last_stamp), self._last = self._last, (sample, stamp)
        if all(value in (0, -1) or value != value for value in sample):
            self._apart_s = _APART_AFTER_REST_S
            return False
        return sample != last or stamp - last_stamp > max(2.5 * self._period_s, self._apart_s)


def named_texts(texts: Sequence[str] | Counter[str]) -> str:
    """Name the first few different texts, with how often each comes."""
    counts = Counter(texts)
    named = [
        text[:_LONGEST_NAME] + "..." * (len(text) > _LONGEST_NAME) + f" ({count} times)" * (count > 1)
        for text, count in list(counts.items())[:_NAMED]
    ]
    return ", ".join(named) + " and others" * (len(counts) > _NAMED)


def left_out_warning(
    name: str, texts: Sequence[str] | Counter[str], cause: str, fate: str = "left out"
) -> str | None:
    """Count and name the markers that are left out or meet another ``fate``, if there are any.

    >>> left_out_warning("a.edf", ["go", "go", "stop"], "outside its samples")
    'a.edf has 3 markers outside its samples, which are left out: go (2 times), stop.'
    """
    if not texts:
        return None
    counts, listing = Counter(texts), named_texts(texts)
    if counts.total() == 1:
        return f"{name} has 1 marker {cause}, which is {fate}: {listing}."
    return f"{name} has {counts.total()} markers {cause}, which are {fate}: {listing}."
