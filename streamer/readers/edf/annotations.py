"""The time-stamped annotation lists of EDF+ and BDF+."""

import math
import re
from collections.abc import Iterable

import numpy as np
from msgspec import Struct

from streamer.readers.edf.header import decode
from streamer.source import Floats

_STAMP = rb"([+-]\d+(?:\.\d*)?)(?:\x15(\d+\.?\d*)?[\d.]*)?"
# An onset, perhaps a duration, then texts that each end in byte 20.
_LIST = re.compile(_STAMP + rb"\x14([^\0]*)")
_ONLY_TIME = re.compile(rb"([+-]\d+\.?\d*)\x14\x14\0*")
_UNMISTAKABLE = re.compile(rb"\x15|\.\d{6}")


class AnnotationList(Struct, frozen=True):
    """Texts that share an onset and a duration. The list that times its record has an empty first text."""

    onset_s: float
    duration_s: float
    texts: list[str]


def only_times(records: Iterable[bytes]) -> Floats:
    r"""Return the time of each record that states nothing else, as most do, and NaN for the others.

    >>> only_times([b"+20\x14\x14\0\0", b"+21\x14\x14\0+21.5\x14blink\x14\0"])
    array([20., nan])
    """
    return np.array([float(found[1]) if found else math.nan for found in map(_ONLY_TIME.fullmatch, records)])


def parse_lists(stored: bytes) -> list[AnnotationList]:
    r"""Read one record's lists. Nihon Kohden leaves out the zero byte that should end each.

    >>> [(each.onset_s, each.texts) for each in parse_lists(b"+20\x14\x14+20.75\x14eyes closed\x14\0")]
    [(20.0, ['']), (20.75, ['eyes closed'])]
    """
    lists = []
    for onset, duration, rest in _LIST.findall(stored):
        lists.append(AnnotationList(float(onset), float(duration or 0), []))
        texts = rest.removesuffix(b"\x14").split(b"\x14") if rest else []
        runs_on = False
        for place, text in enumerate(texts):
            # A text may read +5 too, so an onset needs a text after it, and a reason to be expected.
            stamp = re.fullmatch(_STAMP, text) if lists[-1].texts and place + 1 < len(texts) else None
            if stamp and (runs_on or lists[-1].texts == [""] or _UNMISTAKABLE.search(text)):
                lists.append(AnnotationList(float(stamp[1]), float(stamp[2] or 0), []))
                runs_on = True
            else:
                lists[-1].texts.append(decode(text))
    return lists
