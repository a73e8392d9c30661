"""A dead electrode is flat, whether it is constant or carries the amplifier's noise, and after a gap too."""

import numpy as np
import pytest
from msgspec.structs import replace
from scipy.signal import lfilter, resample_poly

from classifier.model.file import load_model
from classifier.training.recipe import load_recipe
from processor.engine import Engine
from processor.features.covariance.settings import CovarianceSettings
from processor.messages import Fault
from processor.quality.check import ElectrodeCheck
from streamer.montage.positions import neighbours
from streamer.readers import open_recording
from streamer.source import Block
from tests.conftest import ROOT
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

CLEAN = simulate(24)
CLEAN *= 10 / np.median(CLEAN.std(axis=1))
INFO = ArrayRecording(CLEAN, SFREQ, CH_NAMES).info
CZ = CH_NAMES.index("Cz")


def with_a_gap(data):
    return [Block(data[:, : 12 * SFREQ], 0.0), Block(data[:, 12 * SFREQ :], 15.0, after_gap=True)]


def faults(blocks, info=INFO):
    check = ElectrodeCheck(info)
    return {state.t_end: state.faults for block in blocks for state in check.push(block)}


def last_reasons(blocks):
    """Return why the last window is unusable, for a model that is trained today and for a released one."""
    specs = (
        load_recipe("default").spec_for([INFO]),
        load_model(ROOT / "tests/fixtures/format1-shipped.model").spec,
    )
    engines = (Engine(replace(each, families=(CovarianceSettings(),), features=None), INFO) for each in specs)
    return [[frame for block in blocks for frame in engine.push(block)][-1].reason for engine in engines]


@pytest.mark.parametrize(("dead_from_s", "expected"), [(4, (Fault("Cz", "flat"),)), (0, ())])
def test_a_gap_does_not_turn_a_dead_electrode_into_the_reference(dead_from_s, expected):
    data = CLEAN.copy()
    data[neighbours("Cz", CH_NAMES)] *= 0.3
    data[CZ, dead_from_s * SFREQ :] = 0
    assert {found for t, found in faults(with_a_gap(data)).items() if t > 5} == {expected}
    assert last_reasons(with_a_gap(data)) == ["flat: Cz" if expected else None, None]


@pytest.mark.parametrize(
    ("up", "gain", "pole"), [(1, 1, 0), (8, 1, 0), (2, 1, 0.9), (2, 100, 0), (2, 0.01, 0)]
)
def test_amplifier_noise_is_flat_within_three_seconds_at_any_rate_gain_and_colour(up, gain, pole):
    data, sfreq = resample_poly(CLEAN, up, 1, axis=1)[:, : 12 * up * SFREQ], up * SFREQ
    noise = lfilter([1], [1, -pole], np.random.default_rng(0).normal(size=8 * sfreq))
    data[CZ, 4 * sfreq :] = 40 + 0.3 * noise / noise.std()
    found = faults([Block(gain * data, 0.0)], replace(INFO, sfreq=sfreq))
    assert {each for t, each in found.items() if t <= 4} == {()}
    assert {each for t, each in found.items() if t >= 7} == {(Fault("Cz", "flat"),)}


def test_it_stays_flat_across_a_gap_and_spoils_a_new_models_windows():
    data = CLEAN.copy()
    data[CZ] = np.random.default_rng(0).normal(0, 0.3, data.shape[1])
    assert {each for t, each in faults(with_a_gap(data)).items() if t >= 1} == {(Fault("Cz", "flat"),)}
    assert last_reasons(with_a_gap(data)) == ["flat: Cz", None]


def test_an_artifact_on_all_the_others_does_not_make_a_channel_flat():
    data = CLEAN / 10
    data[np.arange(16) != CZ, 10 * SFREQ : 13 * SFREQ] += 25 * np.sin(0.25 * np.arange(3 * SFREQ))
    assert not any(Fault("Cz", "flat") in each for each in faults([Block(data, 0.0)]).values())


def test_eeg_among_electrodes_that_are_not_yet_in_place_is_not_flat():
    data = CLEAN.copy()
    data[np.arange(16) != CZ] += 250 * np.sin(0.25 * np.arange(data.shape[1]))
    assert not any(Fault("Cz", "flat") in each for each in faults([Block(data, 0.0)]).values())


@pytest.mark.parametrize("name", ["budapest/b118.edf", "budapest/b039.edf", "raw-rest/HS2EC.edf"])
def test_the_quietest_real_electrodes_are_not_flat(data, name):
    recording = open_recording(data / name)
    found = faults(recording.blocks(), recording.info)
    assert "flat" not in {fault.problem for each in found.values() for fault in each}
