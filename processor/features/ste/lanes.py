"""The innermost loop of counting, spelt out for the compiler.

It adds rows of about a hundred bytes, millions of times. An auto-vectorised loop would keep the running sum in memory
and check each row for overlap; an explicit vector stays in registers, and counts three times as fast. LLVM lowers it
to whatever the CPU has, so it needs no particular instruction set.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

LANES = 128
_CACHE_LINE = 64


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return zeros that start on a cache line, so that no vector straddles two."""
    itemsize = np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE // itemsize, dtype)
    return spare[-spare.ctypes.data % _CACHE_LINE // itemsize :][:size]


def _add_rows(
    _context: Any, total: Any, at: Any, rows: Any, starts: Any, first: Any, last: Any, sign: Any
) -> Any:
    """In a kernel, add ``sign * rows[s : s + LANES]`` to ``total[at : at + LANES]`` for s in ``starts[first:last]``.

    ``rows`` holds bytes, whose sum must fit a byte. ``starts`` is unsigned. Nothing is checked against bounds.
    """
    if rows.dtype != types.uint8 or any(array.layout != "C" for array in (total, rows, starts)):
        return None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        def address(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, args[argument])
            return builder.gep(array.data, [index])

        narrow = ir.VectorType(ir.IntType(8), LANES)
        wide = ir.VectorType(context.get_data_type(total.dtype), LANES)
        running = cgutils.alloca_once_value(builder, narrow(None))
        with cgutils.for_range(builder, args[5], start=args[4]) as loop:
            start = builder.zext(builder.load(address(3, loop.index)), cgutils.intp_t)
            row = builder.load(builder.bitcast(address(2, start), narrow.as_pointer()), align=1)
            builder.store(builder.add(builder.load(running), row), running)
        change = builder.zext(builder.load(running), wide)
        place = builder.bitcast(address(0, args[1]), wide.as_pointer())
        before = builder.load(place, align=1)
        negative = builder.icmp_signed("<", args[6], cgutils.intp_t(0))
        after = builder.select(negative, builder.sub(before, change), builder.add(before, change))
        builder.store(after, place, align=1)

    return types.none(total, types.intp, rows, starts, types.intp, types.intp, types.intp), generate


add_rows = intrinsic(_add_rows)
