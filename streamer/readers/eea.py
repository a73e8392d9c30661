"""The Moscow cohort's text format: one number a line, channel after channel, and no header."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from streamer.errors import InputError
from streamer.memory import ArraySignals
from streamer.signals import Signals, Timeline
from streamer.source import Overrides
from streamer.text import open_text

CHANNELS = ("F7", "F3", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2")
SFREQ = 128
_PUBLISHED_SAMPLES = 60 * SFREQ


def read(path: Path, overrides: Overrides) -> Signals:
    with open_text(path) as file:
        values = _numbers(path, file.read())
    labels = overrides.channels or CHANNELS
    # Channels follow one another, so a file cut short would put every sample under the wrong name.
    lacks_channels = values.size % _PUBLISHED_SAMPLES == 0 and values.size < len(labels) * _PUBLISHED_SAMPLES
    looks_cut = lacks_channels or values.size % (len(labels) * SFREQ)
    if not values.size or values.size % len(labels) or (looks_cut and overrides.channels is None):
        raise InputError(
            f"{path.name} has {values.size} numbers, where an .eea file has {len(labels)} channels of "
            f"{_PUBLISHED_SAMPLES}. If it was cut short, copy it again. If it is whole, "
            "name its channels with --channels."
        )
    data = values.reshape(len(labels), -1)
    return ArraySignals(data, labels, ["uV"] * len(labels), Timeline(SFREQ, data.shape[1]))


def _numbers(path: Path, text: str) -> NDArray[np.float64]:
    lines = text.split("\n")
    try:
        return np.array(lines if lines[-1] else lines[:-1], dtype=np.float64)
    except ValueError:
        pass
    # The slow way, for a file that has been through a spreadsheet or is damaged.
    values: list[float] = []
    decimal = "." if re.search(r"\d\.\d+\W*$", text, re.MULTILINE) else ","
    if decimal == "." and re.search(r"\d\.\d{3},\d", text):
        decimal = ","
    for number, line in enumerate(lines, start=1):
        cell = line.strip().strip(",;\t\"'\x1a\0 ").replace("\u2212", "-")
        try:
            values.append(float(cell.replace(decimal, ".")))
        except ValueError:
            is_title = not values and any(map(str.isalpha, cell))
            if cell and not is_title:
                raise InputError(
                    f"{path.name}, line {number}: {cell[:40]!r} is not a number. "
                    "An .eea file has one plain number on each line."
                ) from None
    return np.array(values)
