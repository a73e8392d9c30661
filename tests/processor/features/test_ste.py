import itertools

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyinform import conditional_entropy, transfer_entropy
from scipy.signal import correlate

from processor.dsp import simd
from processor.features.contract import all_values, coloured_noise, window_ends
from processor.features.family import Band
from processor.features.ste import entropy, rolling
from processor.features.ste.entropy import symbolic_transfer_entropy
from processor.features.ste.information import MARGIN, n_log_n, rough_n_log_n
from processor.features.ste.lags import RollingLags, correlation_lags
from processor.features.ste.patterns import symbolise
from processor.features.ste.segments import segment_offsets
from processor.features.ste.settings import SteSettings
from streamer.errors import InputError
from tests.processor.features.streams import band_passed, chain, last_values, make_layout

ORDERS = list(itertools.permutations(range(3)))
ALPHA = Band("alpha", 8, 13)


def symbols(channel, delay):
    triples = np.stack([channel[: -2 * delay], channel[delay:-delay], channel[2 * delay :]], axis=1)
    return (triples.argsort(axis=1, kind="stable")[:, None] == ORDERS).all(axis=2).argmax(axis=1)


def at_step(source, target, step):
    """H(y' | y) - H(y' | y, x), since pyinform's own transfer entropy knows only a step of 1."""
    ahead, now, other = target[step:], target[:-step], source[:-step]
    return conditional_entropy(now, ahead) - conditional_entropy(6 * now + other, ahead)


def oracle(signal, delays, entropy):
    best = np.zeros((len(signal), len(signal)))
    for delay in delays:
        rows = [symbols(channel, delay) for channel in signal]
        for i, j in itertools.permutations(range(len(signal)), 2):
            best[i, j] = max(best[i, j], entropy(rows[i], rows[j], delay, (i, j)))
    return best


def step_one(source, target, _delay, _pair):
    return transfer_entropy(source, target, k=1)


def off_diagonal(matrix):
    return matrix[~np.eye(len(matrix), dtype=bool)]


# 22 channels are the first to need a second block of lanes, and 70,000 samples need wider counts.
@pytest.mark.parametrize(("n_channels", "n_samples"), [(2, 20), (3, 258), (22, 600), (2, 70_000)])
def test_agrees_with_pyinform_ties_included(n_channels, n_samples):
    signal = (coloured_noise(n_channels, n_samples) / 10).round()
    signal[0, 2000:] = 0
    expected = oracle(signal, (1, 3), step_one)
    np.testing.assert_allclose(symbolic_transfer_entropy(signal, (1, 3), step=1), expected, atol=1e-11)


def test_family_agrees_with_pyinform_in_five_bands_over_fifteen_delays():
    layout, settings = make_layout(3, sfreq=128.0), SteSettings(step=1)
    signal = coloured_noise(3, layout.window + 4 * layout.hop)
    expected = {}
    for band in settings.bands:
        matrix = oracle(band_passed(signal, band, 128.0)[:, -layout.window :], range(1, 30, 2), step_one)
        for (i, source), (j, target) in itertools.permutations(enumerate(layout.ch_names), 2):
            expected[f"ste/{band.name}/{source}>{target}"] = matrix[i, j]
    assert last_values(settings.build(layout), layout, signal) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("step", [4, "delay", "lag"])
def test_other_steps_agree_with_pyinform(step):
    signal = chain(901, lag=6)
    lags = correlation_lags(signal)

    def entropy(source, target, delay, pair):
        return at_step(source, target, {4: 4, "delay": delay, "lag": lags[pair]}[step])

    found = symbolic_transfer_entropy(signal, (1, 2, 7), step)
    np.testing.assert_allclose(found, oracle(signal, (1, 2, 7), entropy), atol=1e-11)


def test_lags_agree_with_scipy():
    signal = coloured_noise(3, 700) + 20 * chain(700, lag=9) + 1000
    centred = signal - signal.mean(axis=1, keepdims=True)
    expected = [[max(1, abs(correlate(y, x)[699:][:31]).argmax()) for y in centred] for x in centred]
    assert correlation_lags(signal, max_lag=30).tolist() == expected
    assert (expected[0][1], expected[0][2]) == (9, 18)


@pytest.mark.parametrize(
    ("length", "advances"), [(300, [7] * 50), (300, [64, 3, 140, 0, 29, 29]), (40, [15] * 5)]
)
def test_rolling_lags_are_those_of_a_fresh_segment_despite_an_offset(length, advances):
    signal, lags = 300 + coloured_noise(4, 700), RollingLags(max_lag=10)
    for advance, start in zip([0, *advances], np.cumsum([0, *advances]), strict=True):
        segment = signal[:, start : start + length]
        assert lags(segment.T.copy(), advance).tolist() == correlation_lags(segment, 10).tolist()


def test_an_estimate_cannot_hide_the_best_delay():
    @numba.njit
    def estimate(counts, out):
        for at in range(0, counts.size, 16):
            simd.store(out, at, rough_n_log_n(simd.load(counts, at, 16)))

    counts, rough = np.arange(2**22, dtype=np.uint32), np.empty(2**22, np.float32)
    estimate(counts, rough)
    assert rough[0] == 0
    assert 8 * (np.abs(rough - n_log_n(2**22 - 1))[1:] / counts[1:]).max() < 0.9 * MARGIN


def test_a_delayed_copy_of_noise_receives_the_whole_entropy_of_a_pattern():
    # Patterns three samples apart share no sample, so the target's own past says nothing and the source says
    # all.
    noise = np.random.default_rng(0).normal(size=50_000)
    found = symbolic_transfer_entropy(np.stack([noise, np.roll(noise, 3)]), delays=[1], step=3)
    assert found[0, 1] == pytest.approx(np.log2(6), abs=0.005)
    assert found[1, 0] < 0.005


@pytest.mark.parametrize(
    ("step", "lag"), [(1, 1), (5, 5), *itertools.product(("delay", "lag"), (1, 2, 5, 12))]
)
def test_family_recovers_the_direction_of_a_coupling(step, lag):
    # A fixed step is reliable only for a coupling of about that lag. The other two find the lag.
    layout = make_layout(3, sfreq=128.0, window_s=30, hop_s=10)
    family = SteSettings(step=step, bands=(Band("beta", 13, 30),)).build(layout)
    found = last_values(family, layout, chain(layout.window, lag))
    assert found["ste/beta/F3>F4"] > 1.2 * found["ste/beta/F4>F3"]
    assert found["ste/beta/F4>Cz"] > 1.2 * found["ste/beta/Cz>F4"]


@pytest.mark.parametrize(("step", "n_right"), [(1, 21), ("delay", 28), ("lag", 30)])
def test_how_often_each_step_points_the_right_way(step, n_right):
    """The table in the manual: five bands by six lags."""
    layout, settings = make_layout(3, sfreq=128.0, window_s=60, hop_s=10), SteSettings(step=step)
    runs = [
        last_values(settings.build(layout), layout, chain(layout.window, lag)) for lag in (1, 2, 3, 5, 8, 12)
    ]
    right = [run[f"ste/{b.name}/F3>F4"] > run[f"ste/{b.name}/F4>F3"] for run in runs for b in settings.bands]
    assert sum(right) == n_right


@pytest.mark.parametrize("step", [1, "delay", "lag"])
@pytest.mark.parametrize(
    ("window_s", "hop_s"),
    [(5, 1), (10, 1 / 64), (10, 4.9), (12.5, 1), (12, 4), (30, 7), (25, 11), (60, 60), (15, 47)],
)
def test_a_window_is_the_mean_of_fresh_segments(window_s, hop_s, step):
    layout = make_layout(3, 64.0, window_s, hop_s)
    family = SteSettings(bands=(ALPHA,), delays=(1, 20), step=step).build(layout)
    signal = coloured_noise(3, layout.window + 4 * layout.hop)
    alpha, length = band_passed(signal, ALPHA, 64.0), min(640, layout.window)
    for end in window_ends(family, layout, signal):
        stops = [end - offset for offset in segment_offsets(layout.window, layout.hop, length)]
        fresh = [symbolic_transfer_entropy(alpha[:, stop - length : stop], (1, 20), step) for stop in stops]
        np.testing.assert_allclose(family.values(), off_diagonal(np.mean(fresh, axis=0)), atol=1e-12)


def test_rolling_equals_fresh_to_the_bit_after_three_hours():
    layout = make_layout(2, hop_s=2)
    signal = coloured_noise(2, 3 * 3600 * 64)
    found = last_values(SteSettings(bands=(ALPHA,), delays=(1, 5)).build(layout), layout, signal)
    fresh = symbolic_transfer_entropy(band_passed(signal, ALPHA, 64.0)[:, -640:], (1, 5))
    assert list(found.values()) == off_diagonal(fresh).tolist()


@pytest.mark.parametrize("step", ["delay", "lag"])
def test_counts_too_large_to_keep_give_the_same_values(monkeypatch, step):
    # A hop of 256 samples is counted in two chunks, and 17 delays need a second vector.
    layout, signal = make_layout(sfreq=256.0), coloured_noise(5, 16 * 256)
    settings = SteSettings(step=step, delays=tuple(range(1, 18)))
    kept = all_values(settings.build(layout), layout, signal)
    monkeypatch.setattr(rolling, "_MAX_ROLLING_BYTES", 0)
    monkeypatch.setattr(entropy, "FRESH_BYTES", 80_000)
    np.testing.assert_array_equal(all_values(settings.build(layout), layout, signal), kept)


@given(length=st.integers(5, 50), extra=st.integers(0, 300), hop=st.integers(1, 500) | st.integers(1, 20))
def test_segments_lie_in_the_window_and_cover_nine_tenths_of_it(length, extra, hop):
    offsets = segment_offsets(length + extra, hop, length)
    assert offsets[0] == 0
    assert all(0 < gap <= length for gap in np.diff(offsets))
    assert 0.9 * (length + extra) <= offsets[-1] + length <= length + extra


def test_only_wanted_pairs_are_computed():
    wanted = frozenset({"ste/theta/F3>Cz", "ste/beta/O1>F4"})
    assert set(SteSettings().build(make_layout(), wanted).names) == wanted


def test_a_signal_too_short_for_its_delays_is_refused():
    with pytest.raises(InputError, match="needs over 59 samples"):
        symbolic_transfer_entropy(np.zeros((2, 59)), step=1)


def test_patterns_run_from_rising_to_falling_and_ties_rank_in_time_order():
    patterns = symbolise(np.array([[1.0], [2.0], [2.0], [1.0], [0.0]]), np.array([1]))
    assert patterns[0, 0, :3].tolist() == [0, 3, 5]
