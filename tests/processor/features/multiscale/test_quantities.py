"""Each quantity against an independent library, and on a signal whose answer is known."""

import warnings
from unittest.mock import patch

import numba
import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose
from scipy import signal, stats

from processor.features.family import Band
from processor.features.multiscale.entropy import permutation_entropy, shannon_entropy, wavelet_entropy
from processor.features.multiscale.fractal import dfa, higuchi_fd, katz_fd, petrosian_fd
from processor.features.multiscale.moments import time_statistics
from processor.features.multiscale.options import BANDS, MOMENTS
from processor.features.multiscale.regularity import fuzzy_entropy, sample_entropy
from processor.features.multiscale.spectrum import band_powers, spectrum_statistics, welch
from streamer.errors import InputError
from streamer.readers import open_recording


def compile_little(*_signature, **_options):
    """antropy would compile for seconds as each worker imports it. Only sample entropy is slow in Python."""
    return lambda function: numba.njit(function) if "sampen" in function.__name__ else function


with warnings.catch_warnings(record=True), patch("numba.jit", compile_little):
    warnings.simplefilter("ignore")
    import antropy
    import EntropyHub

SFREQ = 128.0
FLAT = {
    shannon_entropy: 0,
    wavelet_entropy: 0,
    permutation_entropy: 0,
    sample_entropy: 0,
    fuzzy_entropy: 0,
    dfa: 0,
    higuchi_fd: 1,
    katz_fd: 1,
    petrosian_fd: 1,
}


def noise(n_samples, n_channels=1):
    return np.random.default_rng(0).normal(size=(n_channels, n_samples))


def tone(freq_hz, amplitude=1.0, duration_s=20):
    return amplitude * np.sin(2 * np.pi * freq_hz * np.arange(duration_s * SFREQ) / SFREQ)[None]


@pytest.fixture(params=["simulated", "recorded"])
def eeg(request):
    if request.param == "recorded":
        recording = open_recording(request.getfixturevalue("data") / "moscow" / "norm" / "S10W1.eea")
        return np.hstack([block.data for block in recording.blocks()])[::5, :768]
    white, smooth, offset, spiky = noise(701, 4)
    spiky[[50, 300]] += 40, -25
    return np.array([white, smooth.cumsum(), 30_000 + signal.lfilter([1], [1, -0.8], offset), spiky])


def hub_fuzzy(x):
    return EntropyHub.FuzzEn(x / x.std())[0][-1]


def pywt_entropy(x):
    scales = pywt.wavedec(x - x.mean(), "db4", mode="periodization", level=5)
    return stats.entropy([np.sum(scale**2) for scale in scales], base=2)


def histogram_entropy(x):
    edges = np.linspace(x.min(), x.max(), 33)
    edges[1:-1] -= 1e-10 * np.ptp(x) / 32
    return stats.entropy(np.histogram(x, edges)[0], base=2)


@pytest.mark.parametrize(
    ("ours", "oracle", "tolerance"),
    [
        (shannon_entropy, histogram_entropy, 1e-12),
        (wavelet_entropy, pywt_entropy, 1e-9),
        (permutation_entropy, lambda x: antropy.perm_entropy(x, normalize=True), 1e-12),
        (sample_entropy, antropy.sample_entropy, 1e-12),
        (fuzzy_entropy, hub_fuzzy, 2e-6),
        (dfa, antropy.detrended_fluctuation, 1e-8),
        (higuchi_fd, antropy.higuchi_fd, 1e-8),
        (katz_fd, antropy.katz_fd, 1e-12),
        (petrosian_fd, antropy.petrosian_fd, 1e-12),
    ],
    ids=[function.__name__ for function in FLAT],
)
def test_agrees_with_its_oracle(eeg, ours, oracle, tolerance):
    assert_allclose(ours(eeg), [oracle(channel.copy()) for channel in eeg], rtol=0, atol=tolerance)


@pytest.mark.parametrize("n_samples", [64, 65, 66, 67, 68, 130, 131])
def test_pairs_are_counted_once_at_lengths_around_the_padding(n_samples):
    x = noise(n_samples).cumsum(axis=1)
    assert_allclose(fuzzy_entropy(x), hub_fuzzy(x[0]), atol=2e-6)
    assert_allclose(sample_entropy(x), antropy.sample_entropy(x[0]))


def test_time_statistics_agree_with_scipy_and_antropy(eeg):
    mobility, complexity = antropy.hjorth_params(eeg, axis=1)
    expected = {
        "mean": eeg.mean(axis=1),
        "variance": eeg.var(axis=1),
        "std": eeg.std(axis=1),
        "minimum": eeg.min(axis=1),
        "maximum": eeg.max(axis=1),
        "rms": np.sqrt(np.mean(eeg**2, axis=1)),
        "skewness": stats.skew(eeg, axis=1),
        "kurtosis": stats.kurtosis(eeg, axis=1),
        "abs_difference": np.abs(np.diff(eeg)).sum(axis=1),
        "hjorth_activity": eeg.var(axis=1),
        "hjorth_mobility": mobility,
        "hjorth_complexity": complexity,
    }
    ours = time_statistics(eeg)
    assert tuple(ours) == MOMENTS
    for name in MOMENTS:
        assert_allclose(ours[name], expected[name], rtol=1e-8, err_msg=name)


def test_time_statistics_of_a_sine():
    ours = time_statistics(5 + tone(4, amplitude=2))
    expected = {
        "mean": 5,
        "variance": 2,
        "std": 2**0.5,
        "minimum": 3,
        "maximum": 7,
        "rms": 27**0.5,
        "skewness": 0,
        "kurtosis": -1.5,
        "abs_difference": 80 * 8,
        "hjorth_activity": 2,
        "hjorth_mobility": 2 * np.sin(np.pi * 4 / SFREQ),
        "hjorth_complexity": 1,
    }
    assert {name: value[0] for name, value in ours.items()} == pytest.approx(expected, rel=1e-3, abs=1e-9)


@pytest.mark.parametrize(("sfreq", "max_hz"), [(128, 50), (64, 50), (62.5, 50), (173.61, 30)])
def test_welch_agrees_with_scipy(eeg, sfreq, max_hz):
    expected_freqs, expected = signal.welch(eeg, sfreq, nperseg=round(2 * sfreq))
    kept = (expected_freqs > 0) & (expected_freqs <= max_hz)
    freqs, density = welch(eeg, sfreq, max_hz)
    assert_allclose(freqs, expected_freqs[kept])
    assert_allclose(density, expected[:, kept], rtol=1e-7)


def test_spectral_features_agree_with_scipy(eeg):
    freqs, density = (part[..., 1:101] for part in signal.welch(eeg, SFREQ, nperseg=256))
    power = {b.name: density[:, (freqs >= b.low_hz) & (freqs < b.high_hz)].sum(axis=1) / 2 for b in BANDS}
    expected = {f"band_power_{name}": value for name, value in power.items()} | {
        "relative_power_theta": 2 * power["theta"] / density.sum(axis=1),
        "band_ratio_theta_beta": power["theta"] / power["beta"],
        "spectrum_mean": density.mean(axis=1),
        "spectrum_std": density.std(axis=1),
        "spectrum_skewness": stats.skew(density, axis=1),
        "spectrum_kurtosis": stats.kurtosis(density, axis=1),
        "spectral_centroid": [np.average(freqs, weights=row) for row in density],
        "spectral_edge": [np.quantile(freqs, 0.95, weights=row, method="inverted_cdf") for row in density],
        "peak_frequency": freqs[density.argmax(axis=1)],
        "spectral_entropy": stats.entropy(density, axis=1, base=100),
    }
    ours = band_powers(*welch(eeg, SFREQ)) | spectrum_statistics(*welch(eeg, SFREQ))
    for name, value in expected.items():
        assert_allclose(ours[name], value, rtol=1e-7, err_msg=name)


def test_spectral_features_of_two_tones():
    spectrum = welch(tone(6, amplitude=2) + tone(10, amplitude=4), SFREQ)
    ours = band_powers(*spectrum) | spectrum_statistics(*spectrum)
    # A Hann window spreads a tone over three bins as 1:4:1.
    density = np.r_[np.outer([2, 8], [1, 4, 1]).ravel() / 3, np.zeros(94)]
    expected = {
        "band_power_delta": 0,
        "band_power_theta": 2,
        "band_power_alpha": 8,
        "relative_power_alpha": 0.8,
        "band_ratio_theta_alpha": 0.25,
        "spectrum_mean": 0.2,
        "spectrum_std": density.std(),
        "spectrum_skewness": stats.skew(density),
        "spectrum_kurtosis": stats.kurtosis(density),
        "spectral_centroid": 9.2,
        "spectral_edge": 10.5,
        "peak_frequency": 10,
        "spectral_entropy": stats.entropy(density, base=100),
    }
    assert {name: ours[name][0] for name in expected} == pytest.approx(expected)


def test_a_band_outside_the_spectrum_is_refused():
    with pytest.raises(InputError, match="gamma"):
        band_powers(*welch(noise(640), 64.0), [Band("gamma", 35, 45)])


@pytest.mark.parametrize(
    ("quantity", "x", "expected", "tolerance"),
    [
        (shannon_entropy, np.tile([0.0, 1, 2, 3], 50)[None], 2, 1e-12),
        (permutation_entropy, noise(20_000), 1, 1e-3),
        (permutation_entropy, np.arange(100.0)[None] // 2, 0, 1e-12),
        # White noise puts half its energy in the first scale, a quarter in the second, and so on.
        (wavelet_entropy, noise(2**15), 2 - 2 / 32, 0.02),
        (wavelet_entropy, np.tile([1.0, -1], 256)[None], 0, 1e-9),
        # Independent samples match with the chance that their difference is under 0.2 SD.
        (sample_entropy, noise(30_000), -np.log(2 * stats.norm.cdf(0.2 / 2**0.5) - 1), 0.02),
        (sample_entropy, np.array([[0.0, 9, 2, 7, 4]]), np.log(3), 1e-12),
        # Of 100 alternating templates, each matches 49 exactly and the others not at all, at either length.
        (fuzzy_entropy, np.tile([1.0, -1], 51)[None], 0, 1e-6),
        (dfa, noise(20_000), 0.5, 0.05),
        (dfa, noise(20_000).cumsum(axis=1), 1.5, 0.05),
        (higuchi_fd, noise(20_000), 2, 0.01),
        (higuchi_fd, noise(20_000).cumsum(axis=1), 1.5, 0.02),
        (katz_fd, np.array([[0.0, 1, 2, 1, 0]]), 2, 1e-12),
        (petrosian_fd, np.tile([0.0, 1], 50)[None], 2 / (2 + np.log10(100 / 139.2)), 1e-12),
    ],
)
def test_known_answers(quantity, x, expected, tolerance):
    assert_allclose(quantity(x), expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("quantity", FLAT)
def test_gain_and_offset_do_not_matter(quantity):
    x = np.round(10 * noise(500, 2).cumsum(axis=1)) + 0.0
    assert_allclose(quantity(1e-6 * x + 1e-3), quantity(x), atol=1e-6)


@pytest.mark.parametrize("quantity", FLAT)
def test_flat_and_awkward_channels(quantity):
    spike, step = np.zeros((2, 400))
    spike[200], step[100:] = 1e9, 0.1
    awkward = np.array([spike, step, np.tile([0.0, 1], 200), 0.1 ** np.arange(400.0), 1e-160 * noise(400)[0]])
    assert np.all(abs(quantity(awkward)) < 100)
    assert_allclose(quantity(np.full((2, 400), [[0.0], [1234.1]])), FLAT[quantity], rtol=0, atol=1e-12)


@pytest.mark.parametrize("quantity", [*FLAT, time_statistics])
@pytest.mark.parametrize("x", [np.zeros(100), np.zeros((2, 0)), np.full((1, 100), np.nan)])
def test_what_is_not_a_signal_is_refused(quantity, x):
    with pytest.raises(InputError, match="signal"):
        quantity(x)
