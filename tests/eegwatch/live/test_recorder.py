"""A disk that fills, and has room again."""

import errno
import sys
from io import FileIO

import numpy as np
import pytest

from eegwatch.live import recorder as recorder_module
from eegwatch.live.recorder import Recorder
from eegwatch.session import writer
from eegwatch.session.reader import Session
from processor.messages import Event, Samples
from streamer.source import Block
from tests.dashboard import script

OPENING = script.monitored(("C3", "C4"))
SFREQ = round(OPENING.source.info.sfreq)


class Disk(FileIO):
    """Takes only so many more bytes, as a real one does."""

    room = None

    def write(self, data):
        if Disk.room == 0:
            raise OSError(errno.ENOSPC, "No space left on device")
        count = super().write(data[: Disk.room])
        Disk.room = Disk.room and Disk.room - count
        return count


@pytest.fixture
def recording(tmp_path, monkeypatch):
    """Yield a recorder, its warnings, and what gives it seconds of counted samples with a marker each."""
    monkeypatch.setattr(writer, "FileIO", Disk)
    monkeypatch.setattr(Disk, "room", None)
    monkeypatch.setattr(recorder_module, "_RETRY_S", 0.0)
    recorder = Recorder(tmp_path, None, 0.05, (warnings := []).append)
    recorder.open(OPENING)

    def record(*seconds):
        for t in seconds:
            recorder.record(Samples.of(Block(np.tile(np.arange(SFREQ) + SFREQ * t, (2, 1)), float(t))))
            recorder.record(Event(kind="marker", t=t, text="same", serial=t))

    yield recorder, warnings, record
    recorder.close()


def whole(recorder):
    recorder.close()
    session = Session(recorder.folder)
    for block in session.blocks():
        assert np.array_equal(block.data[0], SFREQ * block.onset_s + np.arange(block.data.shape[1]))
    assert not session.damage
    return session


def test_what_comes_while_the_disk_is_full_is_written_once_there_is_room(recording):
    recorder, warnings, record = recording
    record(0)
    Disk.room = 1001
    record(1, 2)
    state = recorder.state()
    assert (state.problem, state.samples, state.markers, state.waiting_s, state.lost_s) == (
        "No space left on device",
        SFREQ,
        1,
        2,
        0,
    )
    Disk.room = None
    record(3)
    assert (recorder.state().problem, whole(recorder).stretches) == (None, [(0, 4 * SFREQ)])
    assert ["NOT being recorded" in warnings[0], "Nothing was lost" in warnings[1], len(warnings)] == [
        True,
        True,
        2,
    ]


def test_what_memory_cannot_hold_is_a_gap_of_its_true_length_and_no_marker_is_lost(recording, monkeypatch):
    recorder, warnings, record = recording
    monkeypatch.setattr(recorder_module, "BACKLOG_BYTES", 10_000)
    record(0)
    Disk.room = 0
    record(*range(1, 7))
    Disk.room = None
    recorder.state()
    record(7)
    recorded, session = recorder.recorded(), whole(recorder)
    assert session.stretches == [(0, 3 * SFREQ), (7, SFREQ)]
    assert (recorded.samples, recorded.markers, recorded.lost_s, len(session.markers)) == (4 * SFREQ, 8, 4, 8)
    assert ("is a gap" in warnings[1], session.warnings) == (
        True,
        ("4 s of signal were LOST, and are not in the session.",),
    )


def test_a_run_that_ends_on_a_full_disk_counts_what_still_waits_as_lost(recording):
    recorder, _, record = recording
    record(0)
    Disk.room = 7
    record(1, 2)
    room = sum(file.stat().st_size for file in recorder.folder.iterdir())
    assert (recorder.recorded(final=True).lost_s, whole(recorder).lost_s) == (2, 2)
    assert sum(file.stat().st_size for file in recorder.folder.iterdir()) <= room


@pytest.mark.skipif(sys.platform == "win32", reason="moves an open file")
def test_a_dropout_is_a_loss_and_so_is_a_file_that_is_removed(recording):
    recorder, _, record = recording
    record(0, 3)
    assert recorder.recorded().lost_s == 2
    (recorder.folder / "samples.f64").rename(recorder.folder / "moved")
    assert (recorder.recorded().lost_s, recorder.state().problem) == (4, "its files were moved or removed")
