"""The ordinal patterns of every channel at every delay."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from processor.dsp import simd, work_arrays
from processor.jit import kernel
from streamer.source import Floats, Indices

Bytes: TypeAlias = NDArray[np.uint8]

_LANES = 32
_MARGIN = 96


@kernel()
def symbolise(samples: Floats, delays: Indices) -> Bytes:
    """Return the Lehmer code of samples t, t + delay and t + 2 * delay, as (delay, channel, t).

    ``samples`` is (samples, channels). Each row goes on past its last pattern, with meaningless ones, so that
    whole vectors can be read up to its end.
    """
    length, n = samples.shape
    patterns = work_arrays.zeros((delays.size, n, length + _MARGIN), np.uint8)
    line = work_arrays.zeros(length + _LANES, np.float64)
    one, two = simd.splat(np.uint8(1), _LANES), simd.splat(np.uint8(2), _LANES)
    for c in range(n):
        for t in range(length):
            line[t] = samples[t, c]
        for k in range(delays.size):
            delay, row = delays[k], (k * n + c) * (length + _MARGIN)
            for t in range(0, length - 2 * delay, _LANES):
                x, y = simd.load(line, t, _LANES), simd.load(line, t + delay, _LANES)
                z = simd.load(line, t + 2 * delay, _LANES)
                code = simd.where(y < x, two, 0) + simd.where(z < x, two, 0) + simd.where(z < y, one, 0)
                simd.store(patterns, row + t, code)
    return patterns
