"""The samples in one chunk of an XDF file."""

import math
import struct
from typing import Any

import numpy as np
from msgspec import Struct
from numpy.typing import NDArray

from streamer.readers.text import decode
from streamer.source import Floats

FORMATS = {"int8": "i1", "int16": "<i2", "int32": "<i4", "int64": "<i8", "float32": "<f4", "double64": "<f8"}


class SampleChunk(Struct, frozen=True):
    """One chunk's stamps, NaN where it has none, and its values: (samples, channels), or texts."""

    stamps: Floats
    values: NDArray[Any] | list[str]


def stamped_row(dtype: np.dtype[Any], width: int) -> np.dtype[Any]:
    """Return the layout of one numeric sample that has a stamp."""
    return np.dtype([("flag", "u1"), ("stamp", "<f8"), ("values", dtype, (width,))])


def read_length(content: bytes, at: int) -> tuple[int, int]:
    """Return a number that is stored after its own width, and its end, which may be past the content."""
    width = content[at] if at < len(content) else 1
    if width not in (1, 4, 8):
        raise ValueError("not a length")
    return int.from_bytes(content[at + 1 : at + 1 + width], "little"), at + 1 + width


def parse_samples(content: bytes, channel_format: str, width: int, *, is_cut: bool) -> SampleChunk:
    """Return a chunk's samples, or of one that is cut, the whole ones. Raise ``ValueError`` for damage."""
    count, at = read_length(content, 0)
    dtype = None if channel_format == "string" else np.dtype(FORMATS[channel_format])
    if dtype is not None and len(content) - at == count * (9 + width * dtype.itemsize):
        rows = np.frombuffer(content, stamped_row(dtype, width), offset=at)
        if (rows["flag"] == 8).all():
            return SampleChunk(rows["stamp"], rows["values"])
    stamps: list[float] = []
    found: list[bytes] = []
    while len(stamps) < count and at < len(content):
        if content[at] not in (0, 8):
            raise ValueError("not a sample")
        start = at + 1 + content[at]
        if dtype is None:
            stored, stop = _texts(content, start, width)
        else:
            stored = content[start : (stop := start + width * dtype.itemsize)]
        if stop > len(content):
            break
        stamps.append(struct.unpack_from("<d", content, at + 1)[0] if content[at] else math.nan)
        found.append(stored)
        at = stop
    if not is_cut and (len(stamps) < count or at != len(content)):
        raise ValueError("the samples do not fill the chunk")
    if dtype is None:
        return SampleChunk(np.array(stamps), [decode(stored) for stored in found])
    return SampleChunk(np.array(stamps), np.frombuffer(b"".join(found), dtype).reshape(-1, width))


def _texts(content: bytes, at: int, width: int) -> tuple[bytes, int]:
    texts = []
    for _ in range(width):
        length, at = read_length(content, at)
        texts.append(content[at : at + length])
        at += length
    return b" ".join(texts), at
