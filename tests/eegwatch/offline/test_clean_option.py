"""``--clean`` through the one engine: live, offline, in review and on a cohort."""

from functools import cache

import numpy as np
import pytest

import eegwatch
from benchmarks.artifacts import cleaned_by, left_and_kept, raw_of
from classifier.model.file import load_model
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.review.reviewed import Reviewed
from eegwatch.review.segments import Segments
from processor.artifacts.registry import CLEANERS
from processor.engine import Engine, analyse
from processor.monitoring.settings import MonitoringSettings
from processor.quality.check import ElectrodeCheck
from streamer.errors import InputError
from streamer.readers import open_recording
from streamer.simulator import SFREQ, SimulatedSubject
from streamer.simulator.blinks import BlinkingSubject
from streamer.source import Block, Overrides
from tests.signals import ArrayRecording, write_edf


def blinking(seconds, seed=0):
    subject = BlinkingSubject(SimulatedSubject("healthy", seed, seconds), seed)
    return np.hstack([block.data for block in subject.blocks()]), subject.info.ch_names


DATA, NAMES = blinking(75)
RECORDING = ArrayRecording(DATA, SFREQ, NAMES)


def settings(method):
    return MonitoringSettings(window_s=5, families=("covariance",), clean=method)


@cache
def offline(method):
    return list(analyse(settings(method).on(RECORDING.info), RECORDING))


@pytest.mark.parametrize("method", CLEANERS)
def test_live_equals_offline_at_any_chunking(method):
    engine, check = (
        Engine(settings(method).on(RECORDING.info), RECORDING.info),
        ElectrodeCheck(RECORDING.info),
    )
    edges = np.unique([0, *np.random.default_rng(1).integers(1, DATA.shape[1], 400), *range(3830, 3850)])
    frames = []
    for first, piece in zip(edges, np.split(DATA, edges[1:], axis=1), strict=True):
        frames += engine.push(block := Block(piece, first / SFREQ), check.push(block))
    assert [*frames, *engine.finish()] == offline(method)
    assert len(offline(method)) == 71


def test_reject_only_leaves_out_and_removal_brings_the_windows_back():
    raw, rejected, cleaned = map(offline, (None, "reject", "ica"))
    assert [each.data for each in raw] == [each.data for each in rejected]
    assert [each.artifacts for each in raw] == [each.artifacts for each in cleaned]
    blinks = np.array(["blink" in each.artifacts for each in raw])
    assert 0.5 < blinks.mean() < 1
    assert all("blink" in each.reason for each, has in zip(rejected, blinks, strict=True) if has)
    assert any(each.usable for each in rejected)
    assert np.mean([each.usable for each in cleaned]) > 0.9


def test_ica_takes_real_blinks_and_leaves_alpha_where_the_first_30_s_would_not_do(data):
    recording = open_recording(data / "raw-rest/HS3EO.edf")
    left, kept = left_and_kept(raw_of(recording), cleaned_by("ica", recording)[0])
    assert left < 0.2
    assert kept > 0.9


def test_a_review_gives_the_windows_of_features_in_any_order(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA, NAMES)
    table = eegwatch.features(path, families=["covariance"], window_s=5, clean="ica")
    segments = Segments(Reviewed(File.at(path, Overrides()), ReviewSettings(monitoring=settings("ica"))))
    later, earlier = (segments.features(number, cached=False) for number in (1, 0))
    np.testing.assert_array_equal([each.values for each in earlier + later], table.iloc[:, 6:])


def test_a_cohort_is_cleaned_and_interpolated_and_its_model_cleans_too(tmp_path):
    for n in range(8):
        data, names = blinking(32, n)
        (folder := tmp_path / ("healthy", "schizophrenia")[n % 2]).mkdir(exist_ok=True)
        kept = slice(None if n else -1)
        write_edf(folder / f"s{n}.edf", data[kept], names[kept])
    both = {"families": ["covariance"], "jobs": 1}
    plain, cleaned = (
        eegwatch.compare(tmp_path, **both, **options)
        for options in ({}, {"clean": "ica", "interpolate": True})
    )
    assert not plain["feature"].str.endswith("O2").any()
    assert cleaned["feature"].str.endswith("O2").any()
    assert "O2 had to be interpolated in some recordings." in cleaned.attrs["summary"]["warnings"]
    eegwatch.train(tmp_path, model := tmp_path / "lab.model", clean="ica", interpolate=True, **both)
    assert load_model(model).spec.preprocessing.artifacts == CLEANERS["ica"]
    with pytest.raises(InputError, match="cleaning that it was trained with"):
        eegwatch.evaluate(tmp_path, model=model, clean="ica")
    with pytest.raises(InputError, match="one of ica, wica, atar, reject, not 'asr'"):
        eegwatch.compare(tmp_path, clean="asr")
