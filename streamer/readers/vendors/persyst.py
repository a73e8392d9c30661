"""Persyst: a ``.lay`` header, which names a file of samples and says when each run of them began."""

import re
from itertools import pairwise
from pathlib import Path

from streamer.errors import InputError
from streamer.readers.recording import UNKNOWN_GAP_S, Signals
from streamer.readers.text import MAX_HEADER_MB, check_size, open_text
from streamer.readers.vendors.opening import data_file, note_leftover, open_raw
from streamer.source import Overrides

# The times come from the computer's clock, which drifts against the amplifier's.
_DRIFT_S, _DRIFT_SHARE = 0.1, 1e-3
_DAY_S = 86400


def read(path: Path, overrides: Overrides) -> Signals:
    check_size(path, MAX_HEADER_MB, "a Persyst header")
    with open_text(path) as file:
        text = file.read()
    stated = re.search(r"^File *= *(.*?)\s*$", text, re.M | re.I)
    if stated is None:
        raise InputError(
            f"{path.name} names no file of samples, so it is not a Persyst header. Copy it again."
        )
    data, warning = data_file(path, stated[1], ".dat")
    if data.is_file() and data != path.parent / Path(stated[1]).name:
        raise InputError(
            f"{path.name} names {stated[1]} as its samples. If they are {data.name}, correct its File line."
        )
    signals = open_raw(path, "read_raw_persyst")
    signals.warn(warning)
    note_leftover(signals, data, 4 if re.search(r"^DataType *= *7", text, re.M | re.I) else 2)
    section = re.search(r"^\[SampleTimes\]([^\[]*)", text, re.M | re.I)
    times = [
        (int(n), float(t)) for n, t in re.findall(r"(\d+) *= *(\d+\.?\d*)", section[1] if section else "")
    ]
    for (first, first_s), (index, time_s) in pairwise(times):
        span_s = (index - first) / signals.sfreq
        # They are times of day, which start again at midnight.
        gap_s = (time_s - first_s - span_s + _DAY_S / 24) % _DAY_S - _DAY_S / 24
        if abs(gap_s) > _DRIFT_S + _DRIFT_SHARE * span_s:
            signals.gaps_s[index] = gap_s if gap_s > 0 else UNKNOWN_GAP_S
    return signals
