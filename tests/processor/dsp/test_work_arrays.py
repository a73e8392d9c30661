import numba
import numpy as np

from processor.dsp import work_arrays


@numba.njit
def allocate(n):
    return work_arrays.zeros((2, n, 3), np.uint16), work_arrays.empty(n, np.float64)


def test_work_arrays_are_laid_out_as_numpys_and_start_on_a_cache_line():
    for n in 1, 7, 100:
        allocate(n)[0].fill(9)
        cleared, flat = allocate(n)
        expected = np.zeros((2, n, 3), np.uint16)
        assert np.array_equal(cleared, expected)
        assert (cleared.dtype, cleared.strides, flat.shape) == (expected.dtype, expected.strides, (n,))
        assert cleared.ctypes.data % 64 == flat.ctypes.data % 64 == 0
