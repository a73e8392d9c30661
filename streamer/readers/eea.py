"""The Moscow cohort's text format: one number a line, channel after channel, and no header."""

from collections.abc import Iterator
from itertools import dropwhile
from pathlib import Path

import numpy as np

from streamer.errors import InputError
from streamer.readers import numerals
from streamer.readers.memory import ArraySignals
from streamer.readers.recording import FileTimeline, Signals
from streamer.readers.text import check_size, open_text
from streamer.source import Floats, Overrides

CHANNELS = ("F7", "F3", "F4", "F8", "T3", "C3", "Cz", "C4", "T4", "T5", "P3", "Pz", "P4", "T6", "O1", "O2")
SFREQ = 128
MAX_MB = 64
"""Over an hour of 16 channels. A published file is under 1 MB."""
_PUBLISHED_SAMPLES = 60 * SFREQ
_TITLE_LINES = 10
_PIECE = 2**20


def read(path: Path, overrides: Overrides) -> Signals:
    """Read a file, which as published holds 60 s of 16 channels.

    Another length is accepted only with ``--channels``, or if the channels line up: each gets whole seconds
    and, in a shorter file, neighbouring channels resemble each other as they do in a whole recording.
    """
    check_size(path, MAX_MB, "an .eea file")
    with open_text(path) as file:
        text = file.read()
    values = _numbers(path, text)
    labels = overrides.channels or CHANNELS
    # Channels follow one another, so a file cut short would put every sample under the wrong name.
    lacks_channels = values.size % _PUBLISHED_SAMPLES == 0 and values.size < len(labels) * _PUBLISHED_SAMPLES
    looks_cut = lacks_channels or values.size % (len(labels) * SFREQ)
    is_shorter = values.size < len(labels) * _PUBLISHED_SAMPLES and overrides.channels is None
    if is_shorter and not looks_cut and values.size:
        # Neighbouring electrodes resemble each other at the same moment, and not at another.
        as_published, as_whole = (
            _correlation(values, lag) for lag in (_PUBLISHED_SAMPLES, values.size // len(labels))
        )
        looks_cut = as_published > as_whole + 0.1 or (as_whole < 0.2 < _correlation(values, 1))
    if not values.size or values.size % len(labels) or (looks_cut and overrides.channels is None):
        raise InputError(
            f"{path.name} has {values.size} numbers, where an .eea file has {len(labels)} channels of "
            f"{_PUBLISHED_SAMPLES}. If it was cut short, copy it again. If it is whole, "
            "name its channels with --channels."
        )
    data = values.reshape(len(labels), -1)
    signals = ArraySignals(data, labels, ["uV"] * len(labels), FileTimeline(SFREQ, data.shape[1]))
    if is_shorter:
        signals.warn(
            f"{path.name} holds {data.shape[1] / SFREQ:g} s, where an .eea file has 60 s. If it was cut "
            "short, its samples are under the wrong channel names, and it must be copied again."
        )
    *others, last = text[-20_000:].split("\n")
    if (
        last.strip("\0\x1a")
        and last[-1] not in '";'
        and not numerals.is_surely_whole(last, [o.strip() for o in others[1:]])
    ):
        data[-1, -1] = np.nan
        signals.warn(f"{path.name} ends in a number that may be cut short. That last sample is left out.")
    return signals


def _correlation(values: Floats, lag: int) -> float:
    """Return the correlation of each value with the one ``lag`` later, or 0 if there is none."""
    first, second = (part - values.mean() for part in (values[:-lag], values[lag:]))
    with np.errstate(all="ignore"):
        return float(np.nan_to_num(abs(first @ second) / np.sqrt((first @ first) * (second @ second))))


def _numbers(path: Path, text: str) -> Floats:
    parts, mark = [np.empty(0)], None
    for first_line, lines in _pieces(text):
        try:
            parts.append(np.array(lines, dtype=np.float64))
        except ValueError:
            # The slow way, for a file that has been through a spreadsheet or is damaged.
            stripped = (line.strip().rstrip(",;").strip('"\x1a\0\t ') for line in lines)
            rows = [(number, cell) for number, cell in enumerate(stripped, first_line) if cell]
            rows = list(dropwhile(lambda r: r[0] <= _TITLE_LINES and not numerals.is_number(r[1]), rows))
            cells = [cell for _, cell in rows]
            mark = mark or numerals.decimal_mark(path.name, cells[:: len(cells) // 2000 + 1])
            parts.append(numerals.parse(path.name, cells, [number for number, _ in rows], mark))
    return np.concatenate(parts)


def _pieces(text: str) -> Iterator[tuple[int, list[str]]]:
    """Yield runs of lines, each with its first one's number. Lines take ten times the memory of text."""
    start, first_line = 0, 1
    while start < len(text):
        stop = text.find("\n", start + _PIECE) + 1 or len(text)
        lines = text[start:stop].removesuffix("\n").split("\n")
        yield first_line, lines
        start, first_line = stop, first_line + len(lines)
