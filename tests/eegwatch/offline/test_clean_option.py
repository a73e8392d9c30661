"""``--clean`` through the one engine: live, offline, in review and on a cohort."""

from contextlib import closing
from functools import cache

import numpy as np
import pytest
from msgspec.structs import replace

import eegwatch
from benchmarks.artifacts import cleaned_signal, left_and_kept, raw_of
from classifier.model.file import load_model
from eegwatch.lines import Transcript, WindowLine
from eegwatch.live.stage_messages import File, ReviewSettings
from eegwatch.offline.prediction import Prediction
from eegwatch.offline.stored_past import StoredPast, live_past
from eegwatch.review.segments import Segments
from eegwatch.review.source import ReviewSource
from eegwatch.review.store import ReviewStore
from processor.artifacts.registry import CLEANERS
from processor.engine import Engine
from processor.messages import Event
from processor.monitoring.settings import MonitoringSettings
from processor.offline import analyse
from processor.quality.check import ElectrodeCheck
from processor.quality.share import clean_share
from processor.spec import Preprocessing
from streamer.annotations import Annotation, Annotations
from streamer.errors import InputError
from streamer.readers import open_recording
from streamer.readers.marks_table.rows import Mark
from streamer.simulator import SFREQ, SimulatedSubject
from streamer.simulator.blinks import BlinkingSubject
from streamer.source import Block, Overrides
from tests.dashboard import script
from tests.eegwatch.rig import Run
from tests.processor.artifacts.signals import brief_ica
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
    left, kept = left_and_kept(raw_of(recording), cleaned_signal("ica", recording))
    assert left < 0.2
    assert kept > 0.9


@brief_ica
def test_a_review_gives_the_windows_of_features_in_any_order(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA, NAMES)
    table = eegwatch.features(path, families=["covariance"], window_s=5, clean="ica")
    segments = Segments(ReviewSource(File.at(path, Overrides()), ReviewSettings(monitoring=settings("ica"))))
    later, earlier = (segments.features(number, cached=False) for number in (1, 0))
    np.testing.assert_array_equal([each.values for each in earlier + later], table.iloc[:, 6:])


def overlay(past, from_s, to_s):
    """Return the cleaned signal of whole seconds as the page gets it."""
    pieces = past.cleaned(from_s, to_s).after
    signal = np.hstack([np.frombuffer(each.data, "<f4").reshape(len(NAMES), -1) for each in pieces])
    first = round((from_s - pieces[0].t_start) * SFREQ)
    return signal[:, first : first + round((to_s - from_s) * SFREQ)]


def second_after(first, method):
    """Return the frames of a subject who follows 40.25 s of someone else."""
    signal = np.hstack([first[:, : round(40.25 * SFREQ)], DATA[:, : round(45 * SFREQ)]])
    recording = ArrayRecording(signal, SFREQ, NAMES)
    recording.annotations = Annotations([Annotation("new_subject", 40.25, "B")])
    monitoring = settings(method).on(recording.info)
    # A filter would carry a little over.
    steps = Preprocessing(highpass_hz=None, lowpass_hz=None, notch_hz=None).cleaned(method)
    frames = list(analyse(replace(monitoring, spec=replace(monitoring.spec, preprocessing=steps)), recording))
    assert [frame.t_end for frame in frames] == list(range(5, 86))
    return frames[45:]


@pytest.mark.parametrize("method", CLEANERS)
@brief_ica
def test_what_was_learnt_of_one_subject_is_not_used_on_the_next(method):
    # The two differ in their maps and their level, but end alike.
    other = 4 * DATA[::-1]
    other[:, round(33 * SFREQ) :] = DATA[:, round(33 * SFREQ) :]
    one, two = (second_after(first, method) for first in (DATA, other))
    assert [(each.artifacts, each.usable) for each in one] == [(each.artifacts, each.usable) for each in two]
    # The family's own filters take a few seconds to forget.
    np.testing.assert_allclose(*([each.values for each in frames[5:]] for frames in (one, two)), atol=1e-3)


@brief_ica
def test_a_run_fits_each_subject_and_its_overlay_and_review_have_what_the_features_got(tmp_path):
    got = []
    run = Run(RECORDING, tmp_path, monitoring=settings("wica"))
    run._analysis._loader.engines[-1].result().watch(lambda _, after, __: got.append(after))
    run.play(35)
    past = live_past(run._recorder.folder, run.opening.source.analysis)
    early = overlay(past, 20, 30)
    run.control("new_subject", "B")
    run.play(20)
    assert run.windows[-1].t_end == 35
    run.play(20)
    late = overlay(past, 40, 70)
    session = run.end()
    got = np.hstack(got).astype("<f4")
    for shown, from_s in (early, 20), (late, 40):
        np.testing.assert_array_equal(shown, got[:, round(from_s * SFREQ) :][:, : shown.shape[1]])
    over = StoredPast(None, session, [session], session)
    np.testing.assert_array_equal(overlay(over, 70, 75), got[:, round(70 * SFREQ) :])

    session.marks_table.change([], [Mark(60, 1, "BAD")])
    reviewed = ReviewSource(File.at(session.folder, Overrides()), ReviewSettings())
    assert not reviewed.has_features
    again = Segments(reviewed).features(0, cached=False)
    assert [each.data for each in again] == [each.data for each in session.features()][: len(again)]


@brief_ica
def test_a_model_that_cleans_gives_the_same_frames_across_subjects_at_any_chunking():
    spec = replace(settings("wica").on(RECORDING.info).spec, sfreq=100.0)
    annotations = Annotations([Annotation("new_subject", 12.3, "B")])
    found = []
    for size in 37, 50 * round(SFREQ):
        engine = Engine(spec, RECORDING.info, annotations)
        pieces = Block(DATA[:, : 50 * round(SFREQ)], 0.0).pieces(size / SFREQ, SFREQ)
        found.append([frame for piece in pieces for frame in engine.push(piece)] + engine.finish())
    assert found[0] == found[1]
    assert len(found[0]) >= 45


def test_the_overlay_follows_a_loop_and_a_raw_session_is_reviewed_with_clean(tmp_path):
    short, got = ArrayRecording(DATA[:, : 12 * round(SFREQ)], SFREQ, NAMES), []
    run = Run(short, tmp_path / "looped", monitoring=settings("atar"), loop=True)
    run._analysis._loader.engines[-1].result().watch(lambda _, after, __: got.append(after))
    run.play(30)
    shown = overlay(live_past(run._recorder.folder, run.opening.source.analysis, short), 0, 26)
    run.end()
    np.testing.assert_allclose(shown, np.hstack(got)[:, : shown.shape[1]], atol=1e-3)

    run = Run(short, tmp_path / "raw")
    run.play(12)
    file = File.at(run.end().folder, Overrides())
    reviewed = ReviewSource(file, ReviewSettings(monitoring=settings("atar")))
    table = eegwatch.features(file.location, families=["covariance"], window_s=5, clean="atar")
    windows = Segments(reviewed).features(0, cached=False)
    np.testing.assert_array_equal([each.values for each in windows], table.iloc[:, 6:])


@brief_ica
def test_a_review_shows_the_cleaned_signal_up_to_the_end_of_a_file_and_no_further(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA[:, : round(20 * SFREQ)], NAMES)
    reviewed = ReviewSource(File.at(path, Overrides()), ReviewSettings(monitoring=settings("ica")))
    with closing(ReviewStore(reviewed.opening, 0.05)) as store:
        past = StoredPast(reviewed.signal, None, [], store.sessions()[1])
        assert overlay(past, 15, 25).shape == (len(NAMES), 5 * SFREQ)


def test_a_runs_share_of_clean_signal_leaves_out_a_stretch_marked_as_bad():
    transcript = Transcript(script.opening())
    transcript.take(Event(kind="marker", t=2.0, text="BAD_cough", duration_s=3.0))
    assert clean_share(transcript.annotations, 8, to_s=10.0).share == 0.7


def test_predict_lists_each_windows_artifacts():
    lines = [line for line in Prediction().lines(RECORDING) if isinstance(line, WindowLine)]
    assert sum("blink" in line.artifacts for line in lines) > len(lines) / 2


@brief_ica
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


def test_ica_still_removes_blinks_when_an_electrode_by_the_eyes_is_dead():
    recording = ArrayRecording(DATA * (np.arange(len(DATA)) > 0)[:, None], SFREQ, NAMES)
    assert np.mean([frame.usable for frame in analyse(settings("ica").on(recording.info), recording)]) > 0.8


def test_channels_with_no_sites_are_said_to_hide_their_blinks(tmp_path):
    path = write_edf(tmp_path / "a.edf", DATA[:4, : 12 * SFREQ], ["e1", "e2", "e3", "e4"])
    with pytest.warns(UserWarning, match="blinks and eye movements cannot be found"):
        eegwatch.features(path, families=["covariance"], clean="reject")
