"""Work arrays for kernels. They start on a cache line, so that no vector straddles two.

Inside a kernel, use :func:`empty` and :func:`zeros`. numba compiles NumPy's own anew for each shape, type and
set of options, which took a fifth of the first start.

numba does not notice edits to this file: delete the ``*.nbi`` files in ``__pycache__`` after one.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Return a flat array of zeros, for Python to pass to a kernel."""
    itemsize = np.dtype(dtype).itemsize
    spare = np.zeros(size + _CACHE_LINE // itemsize, dtype)
    return spare[-spare.ctypes.data % _CACHE_LINE // itemsize :][:size]


def _allocation(*, cleared: bool) -> Callable[[int | tuple[int, ...], DTypeLike], NDArray[Any]]:
    def definition(_context: Any, shape: Any, dtype: Any) -> Any:
        """Return a C-ordered array. ``shape`` is a length or a tuple of lengths, none of them negative."""
        is_flat = isinstance(shape, types.Integer)
        result = types.Array(dtype.dtype, 1 if is_flat else len(shape), "C")

        def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
            lengths = [args[0]] if is_flat else cgutils.unpack_tuple(builder, args[0])
            item = context.get_data_type(result.dtype)
            sizes = [cgutils.intp_t(context.get_abi_sizeof(item))]
            for length in reversed(lengths):
                sizes.insert(0, builder.mul(sizes[0], length))
            memory = context.nrt.meminfo_alloc_aligned(builder, sizes[0], _CACHE_LINE)
            data = context.nrt.meminfo_data(builder, memory)
            if cleared:
                cgutils.memset(builder, data, sizes[0], 0)
            array = context.make_array(result)(context, builder)
            start = builder.bitcast(data, item.as_pointer())
            context.populate_array(
                array, data=start, shape=lengths, strides=sizes[1:], itemsize=sizes[-1], meminfo=memory
            )
            return array._getvalue()

        return result(types.intp if is_flat else types.UniTuple(types.intp, len(shape)), dtype), generate

    return intrinsic(definition)  # type: ignore[no-any-return]


empty, zeros = _allocation(cleared=False), _allocation(cleared=True)
