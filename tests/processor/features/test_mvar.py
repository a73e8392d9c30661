import itertools

import numba
import numpy as np
import pytest
from scot import Connectivity

from processor.dsp.simd import DOUBLES
from processor.features.contract import coloured_noise
from processor.features.family import Layout
from processor.features.mvar.inverse import PANEL, invert
from processor.features.mvar.measures import connectivity
from processor.features.mvar.model import fit_mvar, whiteness
from processor.features.mvar.settings import MvarSettings
from processor.offline import preprocess
from processor.spec import Preprocessing, Spec
from streamer.montage.channels import TEN_TWENTY
from streamer.readers import open_recording
from tests.processor.features.streams import chain, last_values, make_layout


def statsmodels_var(signal):
    from statsmodels.tsa.api import VAR

    return VAR(signal)


def scot_measures(fit, n_bins):
    """Return scot's measures of a statsmodels fit, as (source, target, frequency)."""
    spectra = Connectivity(fit.coefs.transpose(1, 2, 0).reshape(fit.neqs, -1), fit.sigma_u_mle, n_bins)
    found = {
        "pdc": spectra.PDC(),
        "gpdc": spectra.GPDC(),
        "dtf": spectra.DTF(),
        "ddtf": spectra.dDTF() / n_bins,
    }
    return {name: values.transpose(1, 0, 2) for name, values in found.items()}


def uneven_signal(n_samples):
    return (coloured_noise(3, n_samples) + 15 * chain(n_samples, lag=2)) * [[1], [5], [0.3]] + [
        [900],
        [0],
        [-40],
    ]


def test_fit_agrees_with_statsmodels():
    signal = uneven_signal(2000)
    model, expected = fit_mvar(signal), statsmodels_var(signal.T).fit(5)
    np.testing.assert_allclose(model.coefficients, expected.coefs, atol=1e-6)
    np.testing.assert_allclose(model.noise, expected.sigma_u_mle, rtol=1e-6)


def test_a_ridge_is_the_same_as_added_white_noise():
    signal = coloured_noise(3, 200_000)
    noise = np.random.default_rng(1).normal(size=signal.shape) * np.sqrt(0.5 * signal.var(axis=1).mean())
    expected = fit_mvar(signal + noise, order=2).coefficients
    np.testing.assert_allclose(fit_mvar(signal, order=2, ridge=0.5).coefficients, expected, atol=0.01)


def test_real_oversampled_eeg_agrees_with_both_oracles(data):
    # So smooth a signal is predicted to one part in 10^7 of its variance, and even a ridge of 1e-9 would
    # show.
    steps = Preprocessing(reference="recorded")
    spec = Spec(channels=TEN_TWENTY, sfreq=250.0, families=(MvarSettings(),), preprocessing=steps)
    signal = preprocess(spec, open_recording(data / "eegmat/Subject00_1.edf"))[:, -7500:]
    freqs_hz = np.arange(125) * 250 / 249
    found = connectivity(fit_mvar(signal), freqs_hz, 250.0)
    for name, expected in scot_measures(statsmodels_var(signal.T).fit(5), 125).items():
        np.testing.assert_allclose(found[name], expected, atol=1e-4, err_msg=name)

    signal -= signal.mean(axis=0)
    quiet, loud = (connectivity(fit_mvar(gain * signal), freqs_hz, 250.0) for gain in (1, 3.7))
    np.testing.assert_allclose(list(quiet.values()), list(loud.values()), atol=1e-5)


@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize("n_samples", [150, 600, 5000])
def test_order_selection_agrees_with_statsmodels(criterion, n_samples):
    signal = uneven_signal(n_samples)
    expected = statsmodels_var(signal.T).select_order(10).selected_orders[criterion]
    model = fit_mvar(signal, 10, criterion)
    assert model.order == expected
    np.testing.assert_allclose(
        model.coefficients, statsmodels_var(signal.T[10 - expected :]).fit(expected).coefs, atol=1e-5
    )


@pytest.mark.parametrize("order", [2, 3, 5])
def test_whiteness_agrees_with_statsmodels(order):
    signal = chain(300, lag=3) + chain(300, lag=1, seed=1)
    expected = statsmodels_var(signal.T).fit(order).test_whiteness(12, adjusted=True).pvalue
    assert whiteness(fit_mvar(signal, order), signal, 12) == pytest.approx(expected, 1e-5, 0)


def test_whiteness_keeps_its_level_under_an_average_reference():
    signals = np.random.default_rng(0).normal(size=(200, 4, 500))
    signals -= signals.mean(axis=1, keepdims=True)
    p_values = np.array([whiteness(fit_mvar(signal, 2), signal, 10) for signal in signals])
    assert 0.01 < (p_values < 0.05).mean() < 0.1
    assert 0.4 < np.median(p_values) < 0.6


def test_measures_agree_with_scot():
    signal = uneven_signal(2000)
    found = connectivity(fit_mvar(signal), np.arange(70) * 250 / 139, 250.0)
    for name, expected in scot_measures(statsmodels_var(signal.T).fit(5), 70).items():
        np.testing.assert_allclose(found[name], expected, atol=1e-6, err_msg=name)


def test_family_gives_the_band_means_of_scot():
    # At 127 Hz, 64 of scot's bins lie 1 Hz apart.
    layout = make_layout(3, sfreq=127.0, hop_s=3)
    signal, settings = uneven_signal(layout.window + 5 * layout.hop), MvarSettings()
    fit = statsmodels_var(signal.T[-layout.window :]).fit(5)
    spectra = scot_measures(fit, 64)
    # scot normalises dDTF over all of its bins, and we over the bands' 1 to 50 Hz.
    gain = abs(Connectivity(fit.coefs.transpose(1, 2, 0).reshape(3, -1), nfft=64).H()) ** 2
    spectra["ddtf"] *= np.sqrt(gain.sum(axis=(1, 2)) / gain[:, :, 1:51].sum(axis=(1, 2)))[:, None]
    expected = {
        f"mvar/{name}/{band.name}/{source}>{target}": values[
            i, j, int(band.low_hz) : int(band.high_hz) + 1
        ].mean()
        for name, values in spectra.items()
        for band in settings.bands
        for (i, source), (j, target) in itertools.permutations(enumerate(layout.ch_names), 2)
    }
    assert last_values(settings.build(layout), layout, signal) == pytest.approx(expected, abs=1e-6)


def test_gpdc_and_ddtf_recover_direct_links_and_their_direction():
    layout = make_layout(3, window_s=60)
    settings = MvarSettings(select_order="bic", whiteness_lags=20)
    found = last_values(settings.build(layout), layout, chain(layout.window, lag=3))
    for measure in ("pdc", "gpdc", "ddtf"):
        links = {
            name[-5:]: value for name, value in found.items() if name.startswith(f"mvar/{measure}/alpha")
        }
        assert min(links.pop("F3>F4"), links.pop("F4>Cz")) > 8 * max(links.values())
    assert found["mvar/gpdc/alpha/F3>F4"] == pytest.approx(0.9 / np.hypot(1, 0.9), abs=0.03)
    assert found["mvar/dtf/alpha/F3>Cz"] == pytest.approx(0.81 / np.linalg.norm([1, 0.9, 0.81]), abs=0.03)
    assert found["mvar/order"] == 3
    assert found["mvar/whiteness"] > 0.01


def test_an_average_reference_gives_the_partial_coherence_of_the_pseudo_inverse():
    signal = coloured_noise(6, 3000)
    model = fit_mvar(signal - signal.mean(axis=0), order=2)
    phases = np.exp(-2j * np.pi * 10 / 100 * np.array([1, 2]))
    transfer = np.linalg.inv(np.eye(6) - np.tensordot(phases, model.coefficients, 1))
    inverse = np.linalg.pinv(transfer @ model.noise @ transfer.conj().T, rtol=1e-4)
    expected = abs(inverse) / np.sqrt(np.outer(*[inverse.diagonal().real] * 2))
    found = connectivity(model, [10.0], 100.0)
    np.testing.assert_allclose((found["ddtf"] / found["dtf"])[:, :, 0].T, expected, atol=1e-9)


def test_a_flat_channel_has_no_links_and_leaves_the_others_alone():
    signal = chain(2000)
    with_flat = connectivity(fit_mvar(np.vstack([signal, np.full(2000, 7.0)])), [5.0, 20.0], 100.0)
    for name, expected in connectivity(fit_mvar(signal), [5.0, 20.0], 100.0).items():
        np.testing.assert_allclose(with_flat[name][:3, :3], expected, atol=1e-5)
        assert not with_flat[name][3, :3].any()
        assert not with_flat[name][:3, 3].any()


def test_more_unknowns_than_samples_stay_between_zero_and_one():
    layout = Layout(ch_names=tuple(map(str, range(40))), sfreq=32.0, window=160, hop=32)
    values = np.array(
        list(last_values(MvarSettings().build(layout), layout, coloured_noise(40, 160)).values())
    )
    assert ((values >= 0) & (values <= 1)).all()


def test_rolling_equals_fresh_after_three_hours():
    layout = make_layout(3, window_s=60, hop_s=2)
    signal = uneven_signal(3 * 3600 * 64)
    fresh = last_values(MvarSettings().build(layout), layout, signal[:, -layout.window :])
    assert last_values(MvarSettings().build(layout), layout, signal) == pytest.approx(fresh, abs=1e-11)


@numba.njit
def invert_in_kernel(matrices, n, panel, rows):
    invert(matrices, n, panel, rows)


@pytest.mark.parametrize("n", [4, 8, 24])
def test_inverses_agree_with_lapack_where_pivoting_is_needed(n):
    matrices = np.random.default_rng(0).normal(size=(n, n, 2, DOUBLES))
    matrices[0, 0, :, ::2] = 0
    expected = np.linalg.inv((matrices[:, :, 0] + 1j * matrices[:, :, 1]).T).T
    invert_in_kernel(matrices.ravel(), n, *np.empty((2, 2 * PANEL * n * DOUBLES)))
    np.testing.assert_allclose(matrices[:, :, 0] + 1j * matrices[:, :, 1], expected, atol=1e-10)
