import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processor.features.contract import coloured_noise, window_ends
from processor.features.family import Layout
from processor.features.history import SampleHistory
from processor.features.lagged import RollingCovariance, lagged_covariance
from processor.features.products import lagged_products, signal_products, with_ones


def by_definition(signal, order):
    length = signal.shape[1]
    return np.cov(np.vstack([signal[:, order - lag : length - lag] for lag in range(order + 1)]), bias=True)


@pytest.mark.parametrize("n_channels", [1, 2, 3, 4, 5, 13])
@pytest.mark.parametrize("order", [0, 1, 6])
def test_lagged_covariance_is_the_covariance_of_stacked_lags_despite_an_offset(n_channels, order):
    signal = 1e6 + coloured_noise(n_channels, 2100)
    np.testing.assert_allclose(lagged_covariance(signal, order), by_definition(signal, order), atol=1e-8)


@pytest.mark.parametrize("length", [6, 1029, 1030, 3000])
def test_products_of_a_signal_in_pieces_are_those_of_the_whole_bit_for_bit(length):
    signal = np.random.default_rng(0).normal(size=(3, length))
    whole = lagged_products(with_ones(signal.T, signal[:, 0]), 5)
    np.testing.assert_array_equal(signal_products(signal, 5), whole)


@given(window=st.integers(12, 300), hop=st.integers(1, 400) | st.integers(1, 5), order=st.integers(0, 5))
def test_every_rolling_window_equals_the_definition(window, hop, order):
    layout = Layout(ch_names=("a", "b"), sfreq=10.0, window=window, hop=hop)
    signal = coloured_noise(2, 2 * window + 3 * hop)
    rolling = RollingCovariance(layout, order)
    for end in window_ends(rolling, layout, signal):
        expected = by_definition(signal[:, end - window : end], order)
        np.testing.assert_allclose(rolling.covariance(), expected, atol=1e-8)


@given(keep=st.integers(1, 20), sizes=st.lists(st.integers(1, 30), min_size=1, max_size=20))
def test_history_holds_exactly_the_last_rows(keep, sizes):
    history = SampleHistory(keep, 1)
    for size in sizes:
        history.append(np.arange(history.end, history.end + size, dtype=float)[:, None])
        oldest = max(0, history.end - keep)
        assert history.between(oldest, history.end).ravel().tolist() == list(range(oldest, history.end))
        with pytest.raises(IndexError):
            history.between(oldest - 1, history.end)
