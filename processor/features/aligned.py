"""Work arrays for vectorised kernels."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from processor.jit import subroutine

_CACHE_LINE = 64


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    itemsize = np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE // itemsize, dtype)
    return spare[-spare.ctypes.data % _CACHE_LINE // itemsize :][:size]


@subroutine(allocates=True)
def aligned_part(spare: NDArray[Any]) -> NDArray[Any]:
    """In a kernel, return a flat array from its first cache line on. That is at most 63 bytes shorter."""
    return spare[-np.intp(spare.ctypes.data) % _CACHE_LINE // spare.itemsize :]
