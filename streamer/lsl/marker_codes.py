"""Give markers' texts the integers that some readers need, as OpenViBE does."""

import re
from collections.abc import Iterable
from itertools import count

_PLAIN = re.compile(r"0|-?[1-9]\d{0,9}")
_BRAINVISION = re.compile(r"Stimulus/S *(\d{1,9})")
# Above the codes of a parallel port.
_FIRST_MADE_UP = 1001


def marker_codes(texts: Iterable[str]) -> dict[str, int]:
    """Return a different 32-bit code for each text. A trigger keeps its number, and the rest are sorted.

    >>> marker_codes(["rest", "7", "Stimulus/S  3", "left", "1001"])
    {'1001': 1001, '7': 7, 'Stimulus/S  3': 3, 'left': 1002, 'rest': 1003}
    >>> marker_codes(["7", "Stimulus/S  7"])
    {'7': 7, 'Stimulus/S  7': 1001}
    """
    ordered = sorted(set(texts))
    codes = {text: int(text) for text in ordered if _PLAIN.fullmatch(text) and abs(int(text)) < 2**31}
    taken = set(codes.values())
    for text in ordered:
        if (trigger := _BRAINVISION.fullmatch(text)) and int(trigger[1]) not in taken:
            codes[text] = int(trigger[1])
            taken.add(codes[text])
    free = (code for code in count(_FIRST_MADE_UP) if code not in taken)
    return codes | {text: next(free) for text in ordered if text not in codes}
