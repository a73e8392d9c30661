import numpy as np
import pytest
from scipy.signal import hilbert

from processor.features.contract import coloured_noise
from processor.features.phase.settings import PhaseSettings
from processor.features.phase.synchrony import phase_connectivity
from processor.features.regions import BANDS
from streamer.errors import InputError
from tests.processor.features.streams import chain, last_values, make_layout

METHODS = {"coherence": "coh", "imaginary_coherence": "imcoh", "plv": "plv", "wpli": "wpli"}


def test_the_family_and_the_function_agree_with_mne_connectivity():
    from mne_connectivity import spectral_connectivity_epochs

    layout, signal = make_layout(3, 128), chain(13 * 128, lag=2)
    found, window = last_values(PhaseSettings().build(layout), layout, signal), signal[:, -1280:]
    epochs = np.array([window[:, start : start + 256] for start in range(0, 1025, 128)])
    results = spectral_connectivity_epochs(
        epochs, method=list(METHODS.values()), mode="fourier", sfreq=128, fmin=2.5, verbose="error"
    )
    for measure, result in zip(METHODS, results, strict=True):
        freqs, dense = np.array(result.freqs), np.abs(result.get_data("dense"))
        for band in BANDS[1:]:
            expected = dense[..., (freqs >= band.low_hz) & (freqs < band.high_hz)].mean(axis=-1)
            plain = phase_connectivity(window, 128, band.low_hz, band.high_hz)[measure]
            np.testing.assert_allclose(plain, expected + expected.T, atol=1e-9)
            assert found[f"phase/{measure}/{band.name}/F3~Cz"] == pytest.approx(expected[2, 0])


def test_a_lag_shows_in_all_four_and_a_shared_source_in_two():
    source, other = np.random.default_rng(0).normal(size=(2, 40_000))
    turned = (hilbert(source) * np.exp(1j * np.pi / 6)).real
    found = phase_connectivity(np.array([source, turned, 3 * source, other, source + other]), 100, 5, 45)
    first = np.array([found[measure][0, 1:] for measure in METHODS]).T
    np.testing.assert_allclose(first[:2], [[1, 0.5, 1, 1], [1, 0, 1, 0]], atol=1e-3)
    assert first[2].max() < 0.1
    assert first[3, :2] == pytest.approx([0.5**0.5, 0], abs=0.05)


def test_a_region_is_the_mean_of_its_good_pairs():
    layout, signal = make_layout(), coloured_noise(5, 640)
    pairs = last_values(PhaseSettings().build(layout), layout, signal)
    family = PhaseSettings(between="regions").build(layout)
    family.keep_only(np.array([False, True, True, True, True]))
    found = last_values(family, layout, signal)
    expected = (pairs["phase/plv/alpha/F4~O1"] + pairs["phase/plv/alpha/F4~O2"]) / 2
    assert found["phase/plv/alpha/frontal~occipital"] == pytest.approx(expected)
    assert np.isnan(found["phase/plv/alpha/frontal~frontal"])
    assert "phase/plv/alpha/central~central" not in found


def test_one_segment_is_refused():
    with pytest.raises(InputError, match="need 3 s"):
        phase_connectivity(coloured_noise(2, 250), 100)
