"""What files and live streams share: which samples of a stream are markers, and naming those left out."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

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


class MarkerTexts:
    """Reads one stream. Numbers at a stated rate repeat their code, so their markers are the changes.

    An empty text is no marker, and nor is the 0 or -1 between such codes.

    >>> MarkerTexts(sfreq=10, is_text=False).push([[0], [3], [3], [3]], [0.0, 0.1, 0.2, 5.0])
    [(0.1, '3'), (5.0, '3')]
    """

    def __init__(self, sfreq: float, *, is_text: bool) -> None:
        self._period_s = 1 / sfreq if sfreq and not is_text else None
        self._last: tuple[Sequence[Any], float] = (), 0.0
        self._apart_s = _APART_S

    def push(self, samples: Iterable[Sequence[Any]], stamps: Iterable[float]) -> list[tuple[float, str]]:
        found = []
        for sample, stamp in zip(samples, stamps, strict=False):
            if self._is_event(sample, stamp) and (text := marker_text(sample)).strip():
                found.append((stamp, text))
        return found

    def _is_event(self, sample: Sequence[Any], stamp: float) -> bool:
        if self._period_s is None:
            return True
        (last, last_stamp), self._last = self._last, (sample, stamp)
        if all(value in (0, -1) or value != value for value in sample):
            self._apart_s = _APART_AFTER_REST_S
            return False
        return sample != last or stamp - last_stamp > max(2.5 * self._period_s, self._apart_s)


def left_out_warning(name: str, texts: Sequence[str], cause: str) -> str | None:
    """Count and name the markers that have no place among the samples, if there are any.

    >>> left_out_warning("a.edf", ["go", "go", "stop"], "outside its samples")
    'a.edf has 3 markers outside its samples, which are left out: go (2 times), stop.'
    """
    if not texts:
        return None
    counts = Counter(texts)
    named = [
        text[:_LONGEST_NAME] + "..." * (len(text) > _LONGEST_NAME) + f" ({count} times)" * (count > 1)
        for text, count in list(counts.items())[:_NAMED]
    ]
    listing = ", ".join(named) + " and others" * (len(counts) > _NAMED)
    if len(texts) == 1:
        return f"{name} has 1 marker {cause}, which is left out: {listing}."
    return f"{name} has {len(texts)} markers {cause}, which are left out: {listing}."
