from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace
from scipy import signal

from classifier.model.file import load_model
from classifier.training.recipe import load_recipe
from processor.artifacts.registry import AtarSettings, IcaSettings
from processor.conditioning.chain import design_delays_s
from processor.engine import Engine
from processor.features.covariance.settings import CovarianceSettings
from processor.features.multiscale.settings import MultiscaleSettings
from processor.messages import Fault
from processor.offline import analyse, preprocess
from processor.spec import Preprocessing, Spec
from streamer.errors import InputError
from streamer.source import Block
from tests.conftest import ROOT
from tests.processor.artifacts.signals import brief_ica
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

PLAIN = Spec(channels=CH_NAMES, sfreq=SFREQ, families=(CovarianceSettings(),), window_s=5)
DATA = simulate(30)


def frames_of(data, spec=PLAIN, sfreq=SFREQ, ch_names=CH_NAMES, **options):
    return list(analyse(spec, ArrayRecording(data, sfreq, ch_names), **options))


def engine_for(spec=PLAIN, sfreq=SFREQ, **options):
    return Engine(spec, ArrayRecording(DATA, sfreq, CH_NAMES).info, **options)


def unusable(frames):
    return {frame.t_end: frame.faults for frame in frames if not frame.usable}


@cache
def case(name):
    """Return a specification, a source's rate, its samples with a fault in them, and their frames."""
    spec, sfreq = {
        "all families, resampled": (load_model().spec, 128),
        "atar, odd hop": (
            replace(PLAIN, hop_s=0.7, preprocessing=Preprocessing(artifacts=AtarSettings())),
            250.1,
        ),
        "ica": (replace(PLAIN, preprocessing=Preprocessing(artifacts=IcaSettings(calibration_s=10))), 128),
    }[name]
    data = DATA[:, : round(13 * sfreq)].copy()
    data[3, 100:103] = np.nan
    return spec, sfreq, data, frames_of(data, spec, sfreq)


@pytest.mark.parametrize("name", ["all families, resampled", "atar, odd hop", "ica"])
@brief_ica
@given(cuts=st.lists(st.floats(0, 1), max_size=40), singles=st.floats(0, 0.9))
def test_frames_do_not_depend_on_chunking(name, cuts, singles):
    spec, sfreq, data, expected = case(name)
    size = data.shape[1]
    first = round(singles * size)
    edges = sorted([0, size, *(round(cut * size) for cut in cuts), *range(first, first + 150)])
    engine = engine_for(spec, sfreq)
    frames = [f for a, b in pairwise(edges) for f in engine.push(Block(data[:, a:b], a / sfreq))]
    assert len(expected) >= 3
    assert frames + engine.finish() == expected


def test_threads_change_nothing():
    spec, sfreq, data, expected = case("all families, resampled")
    with ThreadPoolExecutor(3) as pool:
        assert engine_for(spec, sfreq, executor=pool).push(Block(data, 0.0)) == expected


@pytest.mark.parametrize(
    ("window_s", "hop_s", "ends"),
    [(10, 10, [10, 20, 30]), (5, 12, [5, 17, 29]), (27.5, 0.75, [27.5, 28.25, 29, 29.75]), (30, 1, [30])],
)
@pytest.mark.parametrize("sfreq", [128, 500])
def test_windows_end_on_the_hop_grid_up_to_the_last_sample(window_s, hop_s, ends, sfreq):
    data = signal.resample(DATA, 30 * sfreq, axis=1)
    spec = replace(PLAIN, window_s=window_s, hop_s=hop_s)
    assert [(f.index, f.t_end) for f in frames_of(data, spec, sfreq)] == list(enumerate(ends))


def test_a_frame_comes_with_its_last_sample_and_not_before():
    engine = engine_for()
    assert engine.push(Block(DATA[:, : 5 * SFREQ - 1], 0.0)) == []
    assert engine.push(Block(DATA[:, 5 * SFREQ - 1 : 5 * SFREQ], 5 - 1 / SFREQ)) == frames_of(DATA)[:1]


def test_preprocessing_is_scipys_filter_and_an_average_reference():
    sections = signal.butter(4, (0.5, 50), "bandpass", fs=SFREQ, output="sos")
    expected = signal.sosfilt(sections, DATA - DATA[:, :1])
    found = preprocess(PLAIN, ArrayRecording(DATA, SFREQ, CH_NAMES))
    np.testing.assert_allclose(found, expected - expected.mean(axis=0), atol=1e-8)


def test_channel_order_extra_channels_and_an_offset_change_nothing():
    data = np.vstack([DATA[::-1] + 40_000, np.full((1, DATA.shape[1]), np.nan)])
    found = frames_of(data, ch_names=(*CH_NAMES[::-1], "Fp1"))
    assert not unusable(found)
    np.testing.assert_allclose([f.values for f in found], [f.values for f in frames_of(DATA)], atol=1e-5)


def test_no_window_spans_a_gap():
    engine = engine_for()
    before = engine.push(Block(DATA[:, : 7 * SFREQ], 0.0))
    after = engine.push(Block(DATA[:, 7 * SFREQ : 13 * SFREQ], 100.0, after_gap=True))
    assert [(f.index, f.t_end) for f in before + after] == list(enumerate([5, 6, 7, 105, 106]))
    assert after[0].data == frames_of(DATA[:, 7 * SFREQ :])[0].data


@pytest.mark.parametrize(
    ("value", "seconds", "problem"),
    [(np.nan, 0.02, "missing"), (np.inf, 0.02, "missing"), (0.0, 1.9, "flat"), (187_500.0, 1.9, "railed")],
)
def test_a_fault_spoils_only_the_windows_that_it_touches(value, seconds, problem):
    data = DATA.copy()
    data[14, round(10.05 * SFREQ) : round((10.05 + seconds) * SFREQ)] = value
    frames, clean = frames_of(data), frames_of(DATA)
    touched = range(11, 16 if seconds < 1 else 17)
    assert unusable(frames) == dict.fromkeys(touched, (Fault("O1", problem),))
    assert frames[6].reason == f"{problem}: O1"
    recovered = touched[-1] + 1 - 5
    np.testing.assert_allclose(frames[recovered].values, clean[recovered].values, atol=0.15)
    np.testing.assert_allclose(frames[-1].values, clean[-1].values, atol=1e-4)


def test_a_burst_is_named_at_any_gain():
    data = DATA.copy()
    data[2, 1300:1360] += 30 * DATA.std() * np.sin(np.arange(60))
    for gain in (1e-3, 1e3):
        assert set(unusable(frames_of(gain * data)).values()) == {(Fault("F4", "noisy"),)}


def test_a_faint_electrode_is_flat():
    data = DATA.copy()
    data[5] *= 1e-3
    assert {frame.faults for frame in frames_of(data)} == {(Fault("C3", "flat"),)}


def test_the_reference_electrode_is_told_from_a_dead_one():
    dead = DATA.copy()
    dead[CH_NAMES.index("Cz")] = 0
    assert {frame.faults for frame in frames_of(dead)} == {(Fault("Cz", "flat"),)}
    assert not unusable(frames_of(DATA - DATA[CH_NAMES.index("Cz")]))


def test_untrusted_samples_spoil_their_windows():
    engine = engine_for()
    frames = engine.push(Block(DATA[:, : 6 * SFREQ], 0.0))
    frames += engine.push(Block(DATA[:, 6 * SFREQ : 7 * SFREQ], 6.0, problem="wrong rate"))
    frames += engine.push(Block(DATA[:, 7 * SFREQ :], 7.0))
    assert {f.t_end: f.reason for f in frames if not f.usable} == dict.fromkeys(range(7, 12), "wrong rate")


def test_variance_rejection_drops_a_loud_epoch():
    data = simulate(80)
    data[:, 50 * SFREQ : 55 * SFREQ] *= 2.5
    spec = replace(PLAIN, hop_s=5, preprocessing=Preprocessing(reject_sd=3))
    assert 55 in unusable(frames_of(data, spec))
    assert len(unusable(frames_of(data, spec))) <= 2


def test_a_frame_holds_the_listed_features_in_their_order():
    wide = replace(PLAIN, families=(CovarianceSettings(), MultiscaleSettings(quantities=("std",))))
    names = engine_for(wide).extractor.names
    narrow = replace(wide, features=(names[-1], names[3]))
    assert frames_of(DATA, narrow)[0].values.tolist() == frames_of(DATA, wide)[0].values[[-1, 3]].tolist()
    assert narrow.digest() != wide.digest()


def test_whole_numbers_do_not_change_a_specification():
    assert replace(PLAIN, hop_s=2).digest() == replace(PLAIN, hop_s=2.0).digest() != PLAIN.digest()


def test_a_released_specification_keeps_its_hash_and_the_new_resampler_has_another():
    released = load_model(ROOT / "tests/fixtures/format1.model").spec
    assert (released.preprocessing.resampler, released.digest()) == ("linear", "2a9fee76bc31303b")
    steps = replace(released.preprocessing, resampler="minimum")
    assert replace(released, preprocessing=steps).digest() != released.digest()


def test_the_default_recipe_delays_alpha_by_what_it_states_and_by_under_100_ms():
    time_s = np.arange(5000) / 250
    burst = 20 * np.exp(-((time_s - 10) ** 2)) * np.sin(2 * np.pi * 10 * time_s)
    recording = ArrayRecording(np.array([burst, -burst]), 250, ("C3", "C4"))
    spec = load_recipe("default").spec_for([recording.info])
    power = preprocess(spec, recording)[0] ** 2
    measured_s = np.average(np.arange(len(power)) / spec.sfreq, weights=power) - 10
    assert measured_s == pytest.approx(sum(design_delays_s(spec, 250).values()), abs=1e-3)
    assert measured_s < 0.1


def test_missing_channels_are_refused_by_name_or_interpolated_on_request():
    keep = [index for index, name in enumerate(CH_NAMES) if name != "Pz"]
    names = [CH_NAMES[index] for index in keep]
    with pytest.raises(InputError, match=r"lacks Pz, .*--interpolate"):
        frames_of(DATA[keep], ch_names=names)
    with pytest.raises(InputError, match=r"lacks P4, T6, O1, O2, .*At most 3"):
        frames_of(DATA[:12], ch_names=CH_NAMES[:12], interpolate=True)
    spec = replace(PLAIN, families=(MultiscaleSettings(quantities=("std",)),))
    estimated = frames_of(DATA[keep], spec, ch_names=names, interpolate=True)[-1].values
    np.testing.assert_allclose(estimated, frames_of(DATA, spec)[-1].values, rtol=0.4)


def test_a_source_too_slow_for_the_bands_is_refused():
    with pytest.raises(InputError, match="sampled at 64 Hz"):
        frames_of(DATA, sfreq=64)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"window_s": 4.9}, "window_s"),
        ({"window_s": np.nan}, "window_s"),
        ({"hop_s": 0}, "hop_s"),
        ({"channels": ()}, "channels"),
    ],
)
def test_a_specification_out_of_range_is_refused(change, named):
    with pytest.raises(InputError, match=named):
        replace(PLAIN, **change)
