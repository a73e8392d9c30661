import numpy as np
import pytest

from processor.dsp.median import median, median_row


@pytest.mark.parametrize("n", [*range(1, 35), 63, 64, 65, 129, 256])
def test_medians_are_numpys_to_the_bit(n):
    values = np.random.default_rng(n).normal(size=(n, 203))
    values[:, ::2] = values[:, ::2].round()
    before = values.copy()
    assert np.array_equal(median_row(values), np.median(values, axis=0))
    assert median(values) == np.median(values)
    assert np.array_equal(values, before)
