import itertools

import mne
import numpy as np
import pytest

from processor.features.contract import coloured_noise
from processor.features.family import Band, Layout
from processor.features.microstates.backfit import STATE, backfit, microstate_parameters, track
from processor.features.microstates.maps import (
    explained_variance,
    fit_maps,
    gfp_peaks,
    sample_peaks,
    unit_maps,
)
from processor.features.microstates.naming import name_maps
from processor.features.microstates.settings import MicrostateSettings
from streamer.errors import InputError
from streamer.montage.channels import TEN_TWENTY, identify
from tests.processor.features.streams import band_passed, last_values, make_layout

SFREQ = 100.0
MAPS = unit_maps(np.random.default_rng(1).normal(size=(4, 8)))
MOSCOW = "F7 F3 F4 F8 T3 C3 Cz C4 T4 T5 P3 Pz P4 T6 O1 O2"


def simulate(maps, n_runs=300, seed=0):
    """Return a 10 Hz rhythm whose topography changes every 100 ms, with a little noise."""
    rng = np.random.default_rng(seed)
    states = np.repeat(rng.integers(len(maps), size=n_runs), 10)
    wave = 30 * np.sin(2 * np.pi * (np.arange(len(states)) + 0.3) / 10)
    return maps[states].T * wave + rng.normal(size=(maps.shape[1], len(states)))


def as_raw(signal):
    info = mne.create_info(len(signal), SFREQ, "eeg")
    return mne.io.RawArray(signal - signal.mean(axis=0), info, verbose="error")


def segment(clusters, signal):
    return clusters.predict(as_raw(signal), factor=0, reject_edges=False, verbose="error")


@pytest.fixture(scope="module")
def signal():
    return simulate(MAPS) + coloured_noise(8, 3000) / 10


@pytest.fixture(scope="module")
def clusters(signal):
    from pycrostates.cluster import ModKMeans
    from pycrostates.preprocessing import extract_gfp_peaks

    found = ModKMeans(4, n_init=20, random_state=0)
    found.fit(extract_gfp_peaks(as_raw(signal), verbose="error"), verbose="error")
    return found


@pytest.fixture(scope="module")
def koenig(data):
    header, *rows = (
        line.split("\t")[1:] for line in (data / "microstates/koenig2002.tsv").read_text().splitlines()
    )
    return [channel.name for channel in identify(header).values()], np.array(rows, dtype=float)


def test_peaks_and_maps_agree_with_pycrostates(signal, clusters):
    peaks = (signal - signal.mean(axis=0))[:, gfp_peaks(signal)]
    np.testing.assert_allclose(peaks, clusters.fitted_data)
    maps = fit_maps(peaks)
    assert abs(unit_maps(clusters.cluster_centers_) @ maps.T).max(axis=1).min() > 0.9999
    assert explained_variance(peaks, maps) == pytest.approx(clusters.GEV_, abs=1e-5)


def test_family_agrees_with_pycrostates(signal, clusters):
    from pycrostates.preprocessing import extract_gfp_peaks

    layout = make_layout(8, SFREQ, window_s=12, hop_s=3)
    family = MicrostateSettings(maps=tuple(map(tuple, clusters.cluster_centers_))).build(layout)
    found = last_values(family, layout, signal)

    window = band_passed(signal, Band("", 2, 20), SFREQ)[:, -layout.window :]
    runs = segment(clusters, window)
    whole, transitions = runs.compute_parameters(), runs.compute_transition_matrix()
    at_peaks = segment(
        clusters, extract_gfp_peaks(as_raw(window), verbose="error").get_data()
    ).compute_parameters()
    expected = {}
    for k, state in enumerate("ABCD"):
        expected |= {
            f"microstates/occurrence/{state}": whole[f"{k}_occurrences"],
            f"microstates/duration/{state}": whole[f"{k}_meandurs"],
            f"microstates/coverage/{state}": whole[f"{k}_timecov"],
            f"microstates/mean_gfp/{state}": window.std(axis=0)[runs.labels == k].mean(),
            f"microstates/correlation/{state}": at_peaks[f"{k}_mean_corr"],
        }
    for (i, first), (j, second) in itertools.permutations(enumerate("ABCD"), 2):
        expected[f"microstates/transition/{first}>{second}"] = transitions[i, j]
    assert found == pytest.approx(expected, abs=1e-9)
    assert list(family.sequence()) == runs.labels[-layout.hop :].tolist()


def test_a_known_sequence():
    states = np.repeat([0, 1, 0, 2, 0, 1], [10, 20, 10, 30, 10, 20])
    amplitude = np.tile([1.0, -3.0], 50) * (states + 1)
    signal = MAPS[states].T * amplitude * np.sqrt(8) + 500
    found = microstate_parameters(signal, MAPS, sfreq=50.0)
    np.testing.assert_array_equal(backfit(signal, MAPS), states)
    np.testing.assert_allclose(found.occurrence, [1.5, 1, 0.5, 0])
    np.testing.assert_allclose(found.duration, [0.2, 0.4, 0.6, 0])
    np.testing.assert_allclose(found.coverage, [0.3, 0.4, 0.3, 0])
    np.testing.assert_allclose(found.mean_gfp, [2, 4, 6, 0])
    np.testing.assert_allclose(found.correlation, [1, 1, 1, 0])
    np.testing.assert_allclose(found.transition, [[0, 2 / 3, 1 / 3, 0], [1, 0, 0, 0], [1, 0, 0, 0], [0] * 4])


@pytest.mark.parametrize("montage", [" ".join(TEN_TWENTY), MOSCOW, "F3 F4 T3 Cz T4 Pz O1 O2"])
def test_normative_maps_get_their_names_in_any_order_and_polarity(koenig, montage):
    ch_names = montage.split()
    maps = unit_maps(koenig[1][:, [koenig[0].index(name) for name in ch_names]])
    signs = np.random.default_rng(0).choice([-1, 1], size=(24, 4, 1))
    for order, sign in zip(itertools.permutations(range(4)), signs, strict=True):
        np.testing.assert_array_equal(name_maps(sign * maps[list(order)], ch_names), maps)


def test_fitting_recovers_and_names_the_maps_despite_gains_and_an_artifact(koenig):
    ch_names, truth = koenig[0], unit_maps(koenig[1])
    layout = Layout(ch_names=tuple(ch_names), sfreq=SFREQ, window=1000, hop=100)
    recordings = [gain * simulate(truth, seed=seed) for seed, gain in enumerate((1e-3, 1, 1, 400))]
    recordings[3][0, 1000:1005] += 1e8
    settings = MicrostateSettings(low_hz=0, high_hz=45)
    summaries = [settings.summarise(layout, recording) for recording in recordings]
    fitted = settings.fit(layout, summaries)
    assert (np.array(fitted.maps) * truth).sum(axis=1).min() > 0.98
    assert 0.7 < fitted.explained_variance < 1
    assert fitted == settings.fit(layout, summaries)


def test_maps_on_unknown_electrodes_keep_their_order():
    np.testing.assert_array_equal(name_maps(MAPS, [f"probe {i}" for i in range(8)]), MAPS)


def test_a_long_recording_gives_no_more_peaks_than_asked(signal):
    assert sample_peaks(signal, 50).shape == (50, 8)


def test_gain_free_gfp_averages_to_one(signal):
    layout = make_layout(8, SFREQ)
    family = MicrostateSettings(maps=tuple(map(tuple, MAPS)), gain_free=True).build(layout)
    found = last_values(family, layout, signal)
    mean = sum(found[f"microstates/mean_gfp/{s}"] * found[f"microstates/coverage/{s}"] for s in "ABCD")
    assert mean == pytest.approx(1)


def test_missing_or_misfitting_maps_are_explained():
    layout, settings = make_layout(), MicrostateSettings()
    with pytest.raises(InputError, match="maps is not set"):
        settings.build(layout)
    with pytest.raises(InputError, match="8 columns for 5 channels"):
        MicrostateSettings(maps=tuple(map(tuple, MAPS))).build(layout)
    with pytest.raises(InputError, match="not flat"):
        settings.fit(layout, [settings.summarise(layout, np.zeros((5, 1000)))])


@pytest.mark.parametrize("shortest", [2, 3, 6])
def test_a_minimum_duration_agrees_with_pycrostates(shortest):
    from pycrostates.cluster import ModKMeans

    signal = coloured_noise(8, 1500)
    clusters = ModKMeans(4, n_init=1, random_state=0)
    clusters.fit(as_raw(signal), verbose="error")
    expected = clusters.predict(
        as_raw(signal), factor=0, min_segment_length=shortest, reject_edges=False, verbose="error"
    )
    maps = unit_maps(clusters.cluster_centers_)
    assert (backfit(signal, maps) != expected.labels).any()
    np.testing.assert_array_equal(track(signal, maps, shortest)[:, STATE], expected.labels)


def test_a_minimum_duration_removes_flickers():
    states = np.tile(np.repeat([0, 2, 0, 1], [4, 1, 5, 10]), 20)
    signal = MAPS[states].T
    assert microstate_parameters(signal, MAPS, SFREQ).duration == pytest.approx([0.045, 0.1, 0.01, 0])
    assert microstate_parameters(signal, MAPS, SFREQ, 0.03).duration == pytest.approx([0.1, 0.1, 0, 0])


def test_the_family_smooths_its_window_and_its_sequence():
    layout, signal = make_layout(8, SFREQ), coloured_noise(8, 1300)
    family = MicrostateSettings(maps=tuple(map(tuple, MAPS)), min_duration_s=0.04).build(layout)
    found = last_values(family, layout, signal)
    window = band_passed(signal, Band("", 2, 20), SFREQ)[:, -1000:]
    expected = microstate_parameters(window, MAPS, SFREQ, 0.04)
    assert [found[f"microstates/duration/{state}"] for state in "ABCD"] == pytest.approx(expected.duration)
    runs = [len(list(run)) for _, run in itertools.groupby(family.sequence())]
    assert sum(runs) == layout.hop
    assert min(runs[1:-1]) >= 4
