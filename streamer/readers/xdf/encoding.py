"""Encode the chunks of an XDF file, with a stamp on every sample, and take such chunks apart again."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from streamer.readers.xdf.samples import FORMATS, read_length, stamped_row
from streamer.source import Floats

FILE_HEADER, HEADER, SAMPLES, CLOCK_OFFSET, FOOTER = 1, 2, 3, 4, 6
UNIX_OFFSET = "recorder_unix_offset"
"""The field of a stream's header in which eegwatch notes how far Unix time was ahead of its LSL clock."""

_PREFIX = struct.Struct("<BIHI")
_VERSION = b'<?xml version="1.0"?><info><version>1.0</version></info>'
OPENING = b"XDF:" + struct.pack("<BIH", 4, len(_VERSION) + 2, FILE_HEADER) + _VERSION


def chunk(tag: int, stream: int, content: bytes) -> bytes:
    return _PREFIX.pack(4, len(content) + 6, tag, stream) + content


def chunks(file: BinaryIO) -> Iterator[tuple[int, int, bytes]]:
    """Yield the tag, stream and content of each whole chunk of a file that these functions wrote."""
    file.seek(len(OPENING))
    while len(prefix := file.read(_PREFIX.size)) == _PREFIX.size:
        width, length, tag, stream = _PREFIX.unpack(prefix)
        if width != 4 or length < 6 or len(content := file.read(length - 6)) < length - 6:
            return
        yield tag, stream, content


def encode_samples(values: NDArray[Any], stamps: Floats) -> bytes:
    """Return a chunk's content. ``values`` is (samples, channels): numbers, or objects that are bytes."""
    if values.dtype != object:
        rows = np.empty(len(stamps), stamped_row(values.dtype.newbyteorder("<"), values.shape[1]))
        rows["flag"], rows["stamp"], rows["values"] = 8, stamps, values
        return struct.pack("<BI", 4, len(rows)) + rows.tobytes()
    return join_samples(
        [
            struct.pack("<Bd", 8, stamp) + b"".join(struct.pack("<BI", 4, len(text)) + text for text in texts)
            for stamp, texts in zip(stamps, values, strict=True)
        ]
    )


def join_samples(samples: Sequence[bytes]) -> bytes:
    return struct.pack("<BI", 4, len(samples)) + b"".join(samples)


def split_samples(content: bytes, channel_format: str, width: int) -> tuple[Floats, Sequence[int]]:
    """Return the stamps in a chunk's content, and where each sample begins and the last one ends."""
    count, at = read_length(content, 0)
    if channel_format != "string":
        row = stamped_row(np.dtype(FORMATS[channel_format]), width)
        return np.frombuffer(content, row, count, at)["stamp"], range(at, len(content) + 1, row.itemsize)
    edges = [at]
    for _ in range(count):
        at += 9
        for _ in range(width):
            at = sum(read_length(content, at))
        edges.append(at)
    return np.array([struct.unpack_from("<d", content, edge + 1)[0] for edge in edges[:-1]]), edges
