"""Recordings that ICA has left all but empty are usable, and real faults in them are not."""

import numpy as np
import pytest
from msgspec.structs import replace

from classifier.training.recipe import load_recipe
from processor.features.covariance.settings import CovarianceSettings
from processor.offline import analyse
from streamer.readers import open_recording
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate


def noisy(recording, **steps):
    """Return the noisy channels of each window, for a model that is trained today."""
    spec = load_recipe("default").spec_for([recording.info])
    spec = replace(
        spec, families=(CovarianceSettings(),), hop_s=5, preprocessing=replace(spec.preprocessing, **steps)
    )
    return [{fault.channel for fault in frame.faults} for frame in analyse(spec, recording)]


@pytest.mark.parametrize("name", ["b003", "b115", "b120"])
def test_a_cleaned_recording_is_usable_until_an_electrode_fails(data, name):
    recording = open_recording(data / "budapest" / f"{name}.edf")
    assert all(noisy(recording, quiet_uv=None))
    assert sum(not each for each in noisy(recording)) >= 2

    info = recording.info
    samples = np.hstack([block.data for block in recording.blocks()])
    samples[info.ch_names.index("Cz")] += 60 * np.sin(0.1 * np.arange(samples.shape[1]))
    assert all("Cz" in each for each in noisy(ArrayRecording(samples, info.sfreq, info.ch_names)))


@pytest.mark.parametrize("gain", [1e-6, 0.05, 1, 1e3])
def test_loud_electrodes_are_named_at_any_gain(gain):
    samples = simulate(15)
    samples[:2] += 25 * samples.std() * np.sin(np.outer([0.3, 0.5], np.arange(samples.shape[1])))
    assert noisy(ArrayRecording(gain * samples, SFREQ, CH_NAMES)) == [set(CH_NAMES[:2])] * 2
