"""Our streams as pylsl, mne-lsl and LabRecorder read them, and mne-lsl's as we do."""

import subprocess
import sys
import uuid
from contextlib import closing, contextmanager

import mne
import numpy as np
import pytest
from mne_lsl.player import PlayerLSL
from mne_lsl.stream import StreamLSL

from eegwatch.session.reader import Session
from eegwatch.session.subjects import subjects
from processor.inlet.identity import StreamIdentity
from processor.inlet.others import OtherStreams
from processor.inlet.verbatim import VerbatimStreams
from streamer.lsl import settings
from streamer.montage.positions import position
from streamer.readers import open_recording
from streamer.readers.xdf import encoding
from streamer.readers.xdf.chunks import read_streams
from streamer.readers.xdf.stream import synchronise
from tests.streamer.lsl.test_player import open_inlet, pull
from tests.streamer.readers.writers import NAMES, SFREQ, edf, microvolts, samples
from tests.system.commands import ONE_FAMILY, Command, eegwatch
from tests.system.lab import read_xdf
from tests.waiting import until

LENGTHS_S = {"a.edf": 13, "b.edf": 17, "c.edf": 12}
LABRECORDER = """
import sys, labrecorder, pylsl
streams = [pylsl.resolve_byprop("source_id", each, timeout=60)[0] for each in sys.argv[2:]]
with labrecorder.Recording(sys.argv[1], streams):
    sys.stdin.read()
"""


@pytest.fixture(autouse=True)
def configured():
    settings.configure()


@pytest.fixture
def archive(tmp_path):
    """Write a folder whose second file has its channels in another order, and return each file's samples."""
    (tmp_path / "archive").mkdir()
    signals = [microvolts(seconds, seed=seconds) for seconds in LENGTHS_S.values()]
    for name, data, order in zip(LENGTHS_S, signals, (1, -1, 1), strict=True):
        (tmp_path / "archive" / name).write_bytes(edf(data[::order], NAMES[::order]))
    return signals


def task():
    """Return a recording with an EOG, a trigger and annotations."""
    names, codes = ["EEG T7-REF", "Cz", "O1", "VEOG", "STI 014"], 7.0 * (np.arange(2 * SFREQ) == 50)
    info = mne.create_info(names, SFREQ, ["eeg"] * 3 + ["eog", "stim"])
    raw = mne.io.RawArray(np.vstack([microvolts(2) * 1e-6, codes]), info, verbose="error")
    return raw.set_annotations(mne.Annotations([0.2, 1.0], [0, 0.5], ["left", "rest"]))


@contextmanager
def playing(folder, *arguments):
    name = uuid.uuid4().hex
    with Command("play", *arguments, "--name", name, "--source-id", name, cwd=folder) as player:
        player.said("Waiting for a reader")
        yield name, player


def monitored(folder, name, *options):
    options = "--headless", "--json", "--model", "none", *ONE_FAMILY, "--window", 5, *options
    run = eegwatch("run", "--stream", name, *options, cwd=folder)
    return run.lines("window"), Session(run.session())


def test_a_folder_reaches_a_plain_inlet_with_every_sample_once(tmp_path, archive):
    with playing(tmp_path, "archive", "--speed", 50) as (name, player):
        markers, inlet = open_inlet(f"{name}-markers"), open_inlet(name)
        (values, stamps), (texts, onsets) = pull(inlet, 42 * SFREQ), pull(markers, 3)
        assert "c.edf (file 3 of 3)" in player.finish().err
        assert inlet.pull_sample(0.0) == (None, None)
    np.testing.assert_allclose(values.T, np.hstack(archive), atol=1e-9)
    np.testing.assert_allclose(np.diff(stamps), 1 / SFREQ / 50, atol=1e-8)
    assert texts.ravel().tolist() == ["file: a.edf", "file: b.edf", "file: c.edf"]
    np.testing.assert_allclose(onsets, stamps[[0, 13 * SFREQ, 30 * SFREQ]], rtol=0, atol=1e-8)


def test_each_file_is_a_subject_with_windows_of_its_own(tmp_path, archive):
    with playing(tmp_path, "archive", "--speed", 50, "--integer-markers") as (name, _):
        windows, session = monitored(tmp_path, name)
    people = subjects(session)
    assert [person.code for person in people] == list(LENGTHS_S)
    assert [marker.text for marker in session.markers] == [f"file: {file}" for file in LENGTHS_S]
    assert not [event for event in session.events if event.kind == "gap"]
    for person, data in zip(people, archive, strict=True):
        np.testing.assert_allclose(samples(person), data, atol=1e-9)
    spans_s = {"a.edf": (0, 13), "b.edf": (13, 30), "c.edf": (30, 42)}
    assert {line["subject"] for line in windows} == set(spans_s)
    assert all(spans_s[w["subject"]][0] + 5 <= w["t_end"] <= spans_s[w["subject"]][1] for w in windows)


def test_a_reader_that_joins_a_loop_late_knows_whose_signal_it_gets(tmp_path, archive):
    with playing(tmp_path, "archive", "--speed", 50, "--loop") as (name, _):
        pull(open_inlet(name), 15 * SFREQ)
        _, session = monitored(tmp_path, name, "--duration", 50)
    assert session.header.opening.source.replay.start_s >= 15
    assert session.info.n_samples == 50 * SFREQ
    assert "loop" in [marker.text for marker in session.markers]
    (first, *whole, last), files = subjects(session), dict(zip(LENGTHS_S, archive, strict=True))
    np.testing.assert_allclose(samples(first), files[first.code][:, -first.info.n_samples :], atol=1e-9)
    for person in *whole, last:
        np.testing.assert_allclose(samples(person), files[person.code][:, : person.info.n_samples], atol=1e-9)
    assert [person.duration_s for person in whole] == [LENGTHS_S[person.code] for person in whole]


def test_mne_lsl_reads_the_types_units_and_positions(tmp_path):
    (raw := task()).save(tmp_path / "task_raw.fif", verbose="error")
    with playing(tmp_path, "task_raw.fif", "--auxiliary", "--loop", "--speed", 5) as (name, _):
        stream = StreamLSL(60, name=name).connect(timeout=60)
        try:
            until(lambda: stream.n_new_samples >= 4 * SFREQ)
            info, data = stream.info.copy(), stream.get_data(2)[0]
        finally:
            stream.disconnect()
    assert info.get_channel_types() == raw.get_channel_types()
    volts = data * 10.0 ** np.array([[int(channel["unit_mul"])] for channel in info["chs"]])
    np.testing.assert_allclose(np.sort(volts), np.sort(raw.get_data()), rtol=1e-5, atol=1e-12)
    np.testing.assert_allclose(info["chs"][0]["loc"][:3], 0.095 * np.array(position("T3")), atol=1e-6)


@pytest.mark.skipif(
    sys.platform != "linux" or sys.version_info >= (3, 14),
    reason="LabRecorder's package has no wheel for this",
)
def test_labrecorder_records_float32_integer_markers_and_the_description(tmp_path):
    (raw := task()).save(tmp_path / "task_raw.fif", verbose="error")
    options = "--auxiliary", "--float32", "--integer-markers", "--loop"
    with playing(tmp_path, "task_raw.fif", *options) as (name, player):
        command = [sys.executable, "-c", LABRECORDER, tmp_path / "a.xdf", name, f"{name}-markers"]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL):
            player.said("lap 3")
    assert "Marker 1003: rest" in player.err
    streams = read_xdf(tmp_path / "a.xdf")
    eeg, markers = streams[name], streams[f"{name}-markers"]
    assert (eeg["time_series"].dtype, markers["time_series"].dtype) == (np.float32, np.int32)
    assert set(markers["time_series"].ravel()) == {7, 1001, 1002, 1003}
    channel = eeg["info"]["desc"][0]["channels"][0]["channel"][0]
    assert (channel["label"], channel["source_label"]) == (["T3"], ["EEG T7-REF"])
    place_mm = [float(channel["location"][0][axis][0]) for axis in "XYZ"]
    np.testing.assert_allclose(place_mm, 95 * np.array(position("T3")), atol=1e-3)
    recording = open_recording(tmp_path / "a.xdf")
    assert {marker.text for marker in recording.markers} == {"7", "left", "loop", "rest"}
    seam = round(SFREQ * next(marker.onset_s for marker in recording.markers if marker.text == "loop"))
    np.testing.assert_allclose(
        samples(recording)[:, seam : seam + SFREQ], raw.get_data()[:3, :SFREQ] * 1e6, atol=1e-4
    )


@pytest.mark.parametrize("encoded", ["one-hot", "string"])
def test_the_annotations_of_mne_lsls_player_have_their_texts_live_and_in_xdf(tmp_path, encoded):
    name, kept = uuid.uuid4().hex, VerbatimStreams()
    eeg = StreamIdentity("uid", name, "EEG", name, "")
    with (
        PlayerLSL(task(), name=name, source_id=name, annotations_encoding=encoded),
        closing(OtherStreams([f"{name}-annotations"], (), eeg, kept)) as streams,
    ):
        until(lambda: len(streams.arrived) >= 2)
        live = list(streams.arrived)
    (tmp_path / "a.xdf").write_bytes(encoding.OPENING + b"".join(chunks.data for chunks in kept.take()))
    recorded, _ = read_streams(tmp_path / "a.xdf")
    synchronise(recorded)
    for markers in live, recorded[0].markers():
        found = {(marker.text, marker.duration_s) for marker in markers}
        assert found == {("left", 0), ("rest", 0.5 * (encoded == "one-hot"))}
