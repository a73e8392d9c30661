"""One vector addition, spelt out for the compiler.

Counting adds rows of about a hundred integers, millions of times. On rows that short, the overlap checks and
remainder handling of an auto-vectorised loop cost more than the additions. LLVM lowers the explicit vector below to
whatever the CPU has, so it needs no particular instruction set.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

LANES = 32
_CACHE_LINE = 64


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    itemsize = np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE // itemsize, dtype)
    return spare[-spare.ctypes.data % _CACHE_LINE // itemsize :][:size]


def _add_lanes(_context: Any, total: Any, at: Any, addend: Any, start: Any) -> Any:
    """In a kernel, do ``total[at : at + LANES] += addend[start : start + LANES]`` with no bounds check."""
    if total.dtype != addend.dtype or total.layout != "C" or addend.layout != "C":
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointer = ir.VectorType(context.get_data_type(total.dtype), LANES).as_pointer()
        first, second = (
            builder.bitcast(
                builder.gep(context.make_array(kind)(context, builder, array).data, [index]), pointer
            )
            for kind, array, index in ((total, *args[:2]), (addend, *args[2:]))
        )
        builder.store(
            builder.add(builder.load(first, align=1), builder.load(second, align=1)), first, align=1
        )

    return types.none(total, types.intp, addend, types.intp), generate


add_lanes = intrinsic(_add_lanes)
