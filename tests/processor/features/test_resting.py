import numpy as np
import pytest
from msgspec.structs import replace
from scipy import signal as scipy_signal
from specparam import SpectralModel

import eegwatch
from processor.engine import feature_names
from processor.features.contract import all_values
from processor.features.multiscale.spectrum import welch
from processor.features.resting.fit import fit_spectrum
from processor.features.resting.settings import RestingSettings
from processor.means import MeanOfWindows, is_inner
from processor.messages import MonitoringSpec
from processor.offline import analyse
from processor.spec import Preprocessing, Spec
from streamer.errors import InputError
from streamer.readers import open_recording
from streamer.source import Channel
from tests.classifier.simulated_cohort import CHANNELS, write_edf
from tests.processor.features.streams import last_values, make_layout

SFREQ = 128


def power_law(n_channels, seconds, exponent=1.5, peak_hz=10.3, height=0.0, seed=0):
    """Return noise whose density is 100 / f**exponent, with a Gaussian of that height on its logarithm."""
    white = np.random.default_rng(seed).normal(size=(n_channels, seconds * SFREQ))
    freqs = np.maximum(np.fft.rfftfreq(white.shape[1], 1 / SFREQ), 0.5)
    density = 100 / freqs**exponent * 10 ** (height * np.exp(-0.5 * (freqs - peak_hz) ** 2))
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(density * SFREQ / 2))


@pytest.mark.parametrize(("exponent", "peak_hz"), [(0.8, 8.2), (2.0, 11.7)])
def test_a_known_spectrum_is_recovered(exponent, peak_hz):
    found = fit_spectrum(*welch(power_law(4, 1200, exponent, peak_hz, 1.0), SFREQ))
    np.testing.assert_allclose(found.alpha_peak_hz, peak_hz, atol=0.1)
    np.testing.assert_allclose(found.aperiodic_exponent, exponent, atol=0.06)
    np.testing.assert_allclose(found.aperiodic_offset, 2, atol=0.08)


@pytest.mark.parametrize("seconds", [10, 120])
def test_the_fit_agrees_with_specparam(seconds):
    freqs, density = welch(power_law(8, seconds, height=1.2), SFREQ)
    found = fit_spectrum(freqs, density)
    for row, spectrum in enumerate(density):
        model = SpectralModel(peak_width_limits=(1, 8), max_n_peaks=6, min_peak_height=0.1, verbose=False)
        model.fit(freqs, spectrum, [2, 40])
        fine = np.arange(7, 14, 0.01)
        curve = model.modes.periodic.generate(fine, *model.results.params.periodic.get_params("fit").ravel())
        ours = found.aperiodic_offset[row], found.aperiodic_exponent[row]
        assert ours == pytest.approx(tuple(model.results.params.aperiodic.params), abs=0.02)
        assert found.alpha_peak_hz[row] == pytest.approx(fine[curve.argmax()], abs=0.05)


@pytest.mark.parametrize("seconds", [10, 60])
def test_noise_seldom_has_an_alpha_peak(seconds):
    found = fit_spectrum(*welch(power_law(300, seconds), SFREQ))
    assert np.isfinite(found.alpha_peak_hz).mean() < 0.05


@pytest.mark.parametrize("seconds", [30, 300])
def test_a_bend_in_the_spectrum_is_no_peak(seconds):
    white = np.random.default_rng(0).normal(size=(100, seconds * SFREQ))
    found = fit_spectrum(*welch(scipy_signal.lfilter([1], [1, -0.8], white), SFREQ))
    assert np.isfinite(found.alpha_peak_hz).mean() < 0.05


def test_a_spectrum_that_cannot_be_fitted_is_refused():
    freqs, density = welch(power_law(1, 10), SFREQ)
    for arguments, message in [
        ((freqs, density[0]), "channels, 100 frequencies"),
        ((freqs, np.log(density)), "not its logarithm"),
        ((freqs, density, (10, 11)), "Widen it"),
    ]:
        with pytest.raises(InputError, match=message):
            fit_spectrum(*arguments)


def test_regional_power_agrees_with_scipy_and_leaves_out_a_bad_channel():
    layout, signal = make_layout(5, SFREQ), power_law(5, 10, height=1.0)
    signal[1] = 2 * signal[0]
    freqs, density = scipy_signal.welch(signal, SFREQ, nperseg=2 * SFREQ)
    alpha, total = (density[:, (freqs >= a) & (freqs < b)].sum(axis=1) / 2 for a, b in [(8, 13), (1, 45)])
    found = last_values(family := RestingSettings().build(layout), layout, signal)
    assert found["resting/band_power_alpha/occipital"] == pytest.approx(alpha[3:].mean())
    assert found["resting/relative_power_alpha/global"] == pytest.approx(alpha.sum() / total.sum())
    assert found["resting/alpha_asymmetry/F4~F3"] == pytest.approx(np.log(4))
    assert found["resting/alpha_asymmetry/O2~O1"] == pytest.approx(np.log(alpha[4] / alpha[3]))

    family.keep_only(np.array([True, True, False, False, True]))
    found = dict(zip(family.names, family.values(), strict=True))
    assert found["resting/band_power_alpha/occipital"] == pytest.approx(alpha[4])
    assert found["resting/alpha_peak_hz/occipital"] == pytest.approx(found["resting/alpha_peak_hz/O2"])
    lacking = {name.split("/")[2] for name, value in found.items() if np.isnan(value)}
    assert lacking == {"central", "Cz", "O1", "O2~O1"}


def test_numbered_channels_have_the_regions_of_their_positions():
    layout = replace(make_layout(), ch_names=("E1", "E2"))
    placed = [Channel("E1", "E1", position=(0, 0.8, 0.6)), Channel("E2", "E2", position=(0, -0.95, 0.3))]
    for channels, regions in ([], ["global"]), (placed, ["frontal", "occipital", "global"]):
        names = RestingSettings().up_to_date(channels).build(layout).names
        assert [name.split("/")[2] for name in names if "band_power_alpha" in name] == regions


def test_no_peak_is_no_value_yet_a_model_keeps_its_windows(tmp_path):
    write_edf(path := tmp_path / "noise.edf", power_law(8, 15))
    spec = Spec(channels=CHANNELS, sfreq=SFREQ, families=(RestingSettings(),), preprocessing=Preprocessing())
    peaks = np.array(["alpha_peak_hz" in name for name in feature_names(spec)])
    own, models = (
        list(analyse(each, open_recording(path)))
        for each in (MonitoringSpec(spec=spec, pairwise=CHANNELS), spec)
    )
    assert all(frame.usable for frame in own + models)
    assert np.isnan([frame.values[peaks] for frame in own]).mean() > 0.8
    # The centre of gravity of 1 / f**1.5 from 7 to 14 Hz.
    assert np.median([frame.values[peaks] for frame in models]) == pytest.approx(9.9, abs=0.2)
    np.testing.assert_array_equal(own[0].values[~peaks], models[0].values[~peaks])


def test_a_subject_is_fitted_to_the_mean_spectrum():
    spec = Spec(channels=("O1", "O2"), sfreq=SFREQ, families=(RestingSettings(),), hop_s=10)
    names = "resting/alpha_peak_hz/O1", "resting/band_power_alpha/occipital", "resting/aperiodic_offset/O2"
    mean = MeanOfWindows(spec, names)
    family = RestingSettings().build(spec.layout, frozenset(mean.spec.features))
    family.allow_missing()
    family.keep_only(np.array([True, False]))
    windows = all_values(family, spec.layout, signal := power_law(2, 400, height=0.25))
    windows = windows[:, list(map(family.names.index, mean.spec.features))]
    assert np.isnan(mean.values()).all()
    for part in np.split(windows, [7]):
        mean.add(part)
    assert np.isnan(windows[:, 0]).mean() > 0.5, "the peak is too weak for most windows"
    peak, power, offset = mean.values()
    freqs, spectra = welch(signal[0].reshape(40, -1), SFREQ)
    assert peak == pytest.approx(fit_spectrum(freqs, spectra.mean(axis=0)[None]).alpha_peak_hz[0])
    assert peak == pytest.approx(10.3, abs=0.5)
    assert power == pytest.approx(windows[:, 1].mean())
    assert np.isnan(offset)
    assert not any(map(is_inner, feature_names(spec)))


@pytest.mark.parametrize("person", ["HS2", "HS3", "HS4"])
def test_closed_eyes_have_more_alpha_and_its_peak_is_the_spectrum_s(data, person):
    paths = [data / "raw-rest" / f"{person}{eyes}.edf" for eyes in ("EC", "EO")]
    closed, opened = (eegwatch.features(p, families=["resting"], hop_s=10, mean=True).iloc[0] for p in paths)
    name = "resting/band_power_alpha/occipital"
    assert closed[name] > 1.5 * opened[name]
    recording = open_recording(paths[0])
    signal = np.hstack([block.data for block in recording.blocks()])
    freqs, density = scipy_signal.welch(signal[recording.info.ch_names.index("O1")], 256, nperseg=1024)
    alpha = (freqs >= 7) & (freqs <= 14)
    assert closed["resting/alpha_peak_hz/O1"] == pytest.approx(freqs[alpha][density[alpha].argmax()], abs=0.5)
