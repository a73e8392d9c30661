"""What every method of artifact removal must do."""

import subprocess
import sys
from functools import cache

import msgspec
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from processor.artifacts.registry import (
    AdaptiveIcaSettings,
    AnyCleaner,
    AtarSettings,
    IcaSettings,
    WicaSettings,
)
from streamer.errors import InputError
from tests.processor.artifacts.signals import (
    CH_NAMES,
    SFREQ,
    blinks,
    brief_ica,
    built,
    clean,
    resting,
    simulated,
)

CALIBRATION = 640
METHODS = {
    "atar": AtarSettings(),
    "atar-relative": AtarSettings(relative=True, mode="linear"),
    "ica": IcaSettings(calibration_s=5),
    "adaptive_ica": AdaptiveIcaSettings(calibration_s=5),
    "wica": WicaSettings(calibration_s=5),
}
each_method = pytest.mark.parametrize("settings", METHODS.values(), ids=METHODS)
BRAIN = simulated(12)
SIGNAL = BRAIN + 2 * blinks(BRAIN, CH_NAMES, SFREQ)


@cache
def cleaned_whole(settings):
    return clean(settings, SIGNAL)


@each_method
@brief_ica
@given(cuts=st.lists(st.integers(0, SIGNAL.shape[1]), max_size=12).map(sorted))
def test_output_does_not_depend_on_the_cuts(settings, cuts):
    cleaner = built(settings)
    parts = [cleaner(block) for block in np.split(SIGNAL, cuts, axis=1)]
    whole = cleaned_whole(settings)
    assert_array_equal(np.hstack([*parts, cleaner.flush()]), whole)
    assert not np.allclose(whole, SIGNAL)


@each_method
@pytest.mark.parametrize("before_gap", [0, 100, 500, 900])
def test_needed_and_delay_are_exact(settings, before_gap):
    cleaner = built(settings)
    assert cleaner(SIGNAL[:, :before_gap]).shape[1] + cleaner.flush().shape[1] == before_gap
    promised = [cleaner.needed(n_out) for n_out in range(1, 700)]
    released = np.cumsum([cleaner(SIGNAL[:, n : n + 1]).shape[1] for n in range(900)])
    assert promised == list(np.searchsorted(released, np.arange(1, 700)) + 1)
    assert (np.arange(1, 901) - released)[CALIBRATION:].max() == cleaner.delay


@each_method
@pytest.mark.parametrize("n_samples", [0, 1, 63, 64, 129, 639, 640, 641])
def test_a_short_recording_comes_out_whole(settings, n_samples):
    signal = SIGNAL[:, :n_samples].copy()
    assert clean(settings, signal).shape == signal.shape
    assert_array_equal(signal, SIGNAL[:, :n_samples])


@pytest.mark.parametrize(
    "settings",
    [AtarSettings(k1=1e6, k2=1e6), WicaSettings(threshold=1e6), IcaSettings(), AdaptiveIcaSettings()],
)
def test_a_signal_with_no_artifact_is_neither_changed_nor_shifted(settings):
    assert_allclose(clean(settings, BRAIN), BRAIN, atol=1e-9)


@each_method
@pytest.mark.parametrize("scale", [[0] * 8, [1e-300] * 8, [1] + [0] * 7, [0, 0] + [1] * 6, [1e9] + [1] * 7])
def test_flat_and_wild_channels_stay_finite(settings, scale):
    cleaned = clean(settings, SIGNAL * np.array(scale)[:, None])
    assert np.isfinite(cleaned).all()
    assert abs(cleaned[np.array(scale) == 0]).max(initial=0) < 1e-6


@each_method
def test_one_channel_is_enough(settings):
    assert np.isfinite(clean(settings, SIGNAL[:1], CH_NAMES[:1])).all()


@pytest.mark.parametrize(
    ("file", "settings", "most"),
    [
        ("eegmat/Subject00_1.edf", AtarSettings(), 0.9),
        ("eegmat/Subject00_1.edf", IcaSettings(), 0.6),
        ("eegmat/Subject00_1.edf", WicaSettings(), 0.6),
        ("moscow/sch/103w.eea", AtarSettings(relative=True), 0.9),
        ("moscow/sch/103w.eea", IcaSettings(), 0.6),
        ("moscow/sch/103w.eea", WicaSettings(), 0.6),
    ],
)
def test_each_method_lowers_the_error_from_added_blinks(data, file, settings, most):
    brain, ch_names, sfreq = resting(data / file)
    added = blinks(brain, ch_names, sfreq)
    error = np.linalg.norm(clean(settings, brain + added, ch_names, sfreq) - brain) / np.linalg.norm(added)
    print(f"{file} {settings.__struct_config__.tag}: {error:.2f} of the error is left")
    assert error < most


@pytest.mark.parametrize(
    ("method", "key", "value"),
    [
        ("atar", "beta", -1),
        ("atar", "k1", 0),
        ("atar", "k2", 5),
        ("atar", "k2", float("inf")),
        ("atar", "mode", "hard"),
        ("ica", "calibration_s", 1e9),
        ("ica", "kurtosis", float("nan")),
        ("ica", "max_removed", 0),
        ("ica", "max_removed", 10**400),
        ("wica", "calibration_s", 0),
        ("wica", "threshold", 0),
    ],
    ids=lambda value: str(value)[:14],
)
def test_bad_options_are_named(method, key, value):
    with pytest.raises(msgspec.ValidationError, match=key):
        msgspec.convert({"method": method, key: value}, AnyCleaner)


def test_a_calibration_too_large_to_hold_is_refused():
    with pytest.raises(InputError, match="calibration_s"):
        built(IcaSettings(calibration_s=600), CH_NAMES, 50_000.0)
    with pytest.raises(InputError, match="256 channels"):
        built(WicaSettings(), tuple(map(str, range(300))), 100.0)


def test_reading_options_loads_no_heavy_library():
    code = (
        "import sys, processor.artifacts.registry, processor.features.multiscale.settings;"
        "print(*{'numba', 'scipy', 'sklearn', 'pywt'} & set(sys.modules), end='')"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout == b""
