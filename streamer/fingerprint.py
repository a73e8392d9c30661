"""Recognise a recording by its samples, whatever its file is called and however it is encoded."""

import hashlib
from collections.abc import Iterable

import numpy as np

from streamer.source import Block

# Five minutes at 250 Hz. Model files store fingerprints, so nothing here may change.
_OPENING_SAMPLES = 75_000


def fingerprint(blocks: Iterable[Block], n_channels: int, n_samples: int) -> str:
    """Return a SHA-256 of the length and the opening samples. Channel names and order do not count."""
    hashes = [hashlib.sha256() for _ in range(n_channels)]
    wanted = _OPENING_SAMPLES
    for block in blocks:
        # Single precision forgets the rounding of a unit conversion, and adding 0 makes -0 into 0.
        with np.errstate(over="ignore"):
            opening = np.nan_to_num(block.data[:, :wanted].astype("<f4") + np.float32(0))
        for channel_hash, row in zip(hashes, opening, strict=True):
            channel_hash.update(row.tobytes())
        wanted -= opening.shape[1]
        if not wanted:
            break
    digests = sorted(channel_hash.digest() for channel_hash in hashes)
    return hashlib.sha256(b"%d:" % n_samples + b"".join(digests)).hexdigest()
