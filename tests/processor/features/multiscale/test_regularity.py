"""Sample and fuzzy entropy skip most pairs. These visit every pair, on awkward signals."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.spatial.distance import pdist

from processor.features.multiscale.regularity import fuzzy_entropy, sample_entropy

SHAPES = {
    "white": lambda x: x,
    "smooth": lambda x: x.cumsum().cumsum(),
    "quantised": lambda x: np.round(x.cumsum() / 2),
    "two levels": np.sign,
    "spikes": lambda x: x + 300 * (np.arange(len(x)) % 401 == 5),
    "mostly flat": lambda x: x * (np.arange(len(x)) < 9),
    "periodic": lambda x: np.resize(x[:7], len(x)),
}


@pytest.mark.parametrize("length", [12, 35, 66, 1501])
@pytest.mark.parametrize("shape", SHAPES)
def test_they_equal_a_visit_to_every_pair(shape, length):
    x = SHAPES[shape](np.random.default_rng(length).normal(size=length))
    three = sliding_window_view((x - x.mean()) / x.std(), 3)
    templates = three[:, :2], three
    near = [(pdist(each, "chebyshev") < 0.2).sum() for each in templates]
    alike = [
        np.exp(-(pdist(each - each.mean(axis=1, keepdims=True), "chebyshev") ** 2) / 0.2).sum()
        for each in templates
    ]
    assert fuzzy_entropy(x[None]) == pytest.approx(np.log(alike[0] / alike[1]), abs=2e-6)
    most = len(three) * (len(three) - 1) / 2
    assert sample_entropy(x[None]) == pytest.approx(np.log(near[0] / near[1] if near[1] else most), abs=1e-12)


@pytest.mark.parametrize("repeats", [2340, 2341, 10_000])
def test_sample_entropy_of_as_many_samples_as_16_bits_can_rank_and_more(repeats):
    # Each of the 7 phases matches only itself, and a last odd sample breaks one template's matches.
    x = np.resize(np.arange(7.0), 7 * repeats + 2)
    x[-1] = 9
    pairs = 7 * repeats * (repeats - 1) / 2
    assert sample_entropy(x[None]) == pytest.approx(np.log(pairs / (pairs - repeats + 1)), abs=1e-12)
