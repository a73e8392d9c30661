"""ICA and wICA: their components, and their calibration."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from processor.artifacts.ica import find_artifacts
from processor.artifacts.registry import IcaSettings, WicaSettings
from processor.artifacts.unmixing import Components, fit_components
from tests.processor.artifacts.signals import CH_NAMES, SFREQ, blinks, built, clean, simulated

BRAIN = simulated(30)
BLINKS = blinks(BRAIN, CH_NAMES, SFREQ)
SIGNAL = BRAIN + BLINKS
CALIBRATION = 1280
each_method = pytest.mark.parametrize(
    "settings", [IcaSettings(calibration_s=10), WicaSettings(calibration_s=10)]
)


def error_left(cleaned, part=slice(None)):
    return np.linalg.norm(cleaned - BRAIN[:, part]) / np.linalg.norm(BLINKS[:, part])


def test_known_sources_are_recovered_from_a_mixture_of_lower_rank():
    rng = np.random.default_rng(0)
    sources, mixing = rng.laplace(size=(4, 5000)), rng.normal(size=(9, 4))
    signal = (mixing - mixing.mean(axis=0)) @ sources
    components = fit_components(signal)
    found = components.unmixing @ signal
    assert len(found) == 4
    assert abs(np.corrcoef(sources, found)[:4, 4:]).max(axis=1).min() > 0.99
    assert_allclose(components.mixing @ found, signal, atol=1e-9)


def test_a_mildly_peaked_component_goes_only_if_it_is_slow_and_frontal():
    slow = np.repeat(np.tile([1.0, 0, 0, 0, 0, 0, -1, 0, 0, 0, 0, 0], 10), 32)
    fast = np.random.default_rng(0).permutation(slow)
    spiky = np.where(np.arange(len(slow)) % 500, 0.0, 1.0)
    components = Components(np.eye(4), np.diag([1.0, 1, 1, 2]))
    arguments = components, np.array([slow, slow, fast, spiky]), ("F7", "O1", "F8", "O2"), SFREQ
    assert list(find_artifacts(*arguments, IcaSettings())) == [3, 0]
    assert list(find_artifacts(*arguments, IcaSettings(max_removed=1))) == [3]


@each_method
def test_the_unit_does_not_matter(settings):
    assert_allclose(clean(settings, 2**-20 * SIGNAL) * 2**20, clean(settings, SIGNAL), atol=1e-6)


@each_method
def test_a_recording_that_ends_during_calibration_is_cleaned(settings):
    assert error_left(clean(settings, SIGNAL[:, :1000]), slice(1000)) < 0.5


@each_method
def test_the_unmixing_outlasts_a_gap(settings):
    cleaner = built(settings)
    cleaner(SIGNAL[:, :CALIBRATION])
    cleaner.flush()
    assert cleaner.needed(1) <= cleaner.delay + 1
    after = np.hstack([cleaner(SIGNAL[:, 2048:]), cleaner.flush()])
    assert_allclose(after[:, 128:], clean(settings, SIGNAL)[:, 2048 + 128 :], atol=1e-9)


@each_method
def test_calibration_carries_on_after_an_early_gap(settings):
    cleaner = built(settings)
    assert_allclose(np.hstack([cleaner(SIGNAL[:, :128]), cleaner.flush()]), SIGNAL[:, :128])
    after = np.hstack([cleaner(SIGNAL[:, 128:]), cleaner.flush()])
    assert_allclose(after[:, 128:], clean(settings, SIGNAL)[:, 256:], atol=1e-9)


@each_method
@pytest.mark.parametrize(("n_flat", "live_s"), [(CALIBRATION // 2, 5), (2 * CALIBRATION, 10)])
def test_a_flat_opening_is_not_learnt_from(settings, n_flat, live_s):
    cleaned = clean(settings, np.pad(SIGNAL, ((0, 0), (n_flat, 0))))[:, n_flat:]
    expected = clean(type(settings)(calibration_s=live_s), SIGNAL)
    assert_allclose(cleaned[:, CALIBRATION:], expected[:, CALIBRATION:], atol=1e-9)
    assert not np.allclose(expected, SIGNAL)
