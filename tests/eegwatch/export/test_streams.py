"""Exports of a live session whose other streams have any clock, and were followed or only recorded."""

import shutil
import struct

import numpy as np
import pytest

from eegwatch.session.reader import Session
from eegwatch.session.stamps import SessionStamps
from streamer.readers import open_recording
from streamer.readers.xdf import encoding
from tests.conftest import ROOT

TIMES_S = np.array([1.0, 2.0, 3.0])


def with_stream(folder, kind, sfreq, samples, stamps_of, placed):
    """Copy a live session, and add the stream ``extra`` and the markers that were ``placed``."""
    shutil.copytree(ROOT / "tests" / "fixtures" / "format3-live.session", folder)
    (folder / "closed.json").unlink()
    stamps = stamps_of(lambda times_s: SessionStamps(Session(folder)).of(0, times_s))
    header = (
        f"<info><name>extra</name><type>stim</type><channel_count>1</channel_count><nominal_srate>{sfreq}"
        f"</nominal_srate><channel_format>{kind}</channel_format></info>"
    )
    with (folder / "streams.xdf").open("ab") as file:
        file.write(encoding.chunk(encoding.HEADER, 99, header.encode()))
        file.write(encoding.chunk(encoding.SAMPLES, 99, encoding.encode_samples(samples, stamps)))
        first = SessionStamps(Session(folder)).extent[0]
        file.write(encoding.chunk(encoding.CLOCK_OFFSET, 99, struct.pack("<dd", first, 0)))
    with (folder / "annotations.jsonl").open("a") as file:
        file.writelines(f'{{"kind":"marker","onset_s":{t},"text":"{text}"}}\n' for t, text in placed)
    return folder


@pytest.mark.parametrize(
    "stamps_of",
    [lambda of: of(TIMES_S), lambda _: 1.8e9 + TIMES_S, lambda _: 1.8e12 + 1000 * TIMES_S],
    ids=["lsl", "unix", "milliseconds"],
)
def test_xdf_reopens_with_each_marker_once_where_it_was_placed(cli, tmp_path, stamps_of):
    texts, placed = np.array([[b"cue"]] * 3, object), [(t, "cue") for t in TIMES_S]
    session = with_stream(tmp_path / "s", "string", 0, texts, stamps_of, placed)
    cli("export", session, "--out", path := tmp_path / "a.xdf")
    recording = open_recording(path)
    assert [m.onset_s for m in recording.markers if m.text == "cue"] == pytest.approx(TIMES_S, abs=0.01)
    others = sorted(m.text for m in Session(session).annotations.log if m.kind == "marker")
    assert sorted(m.text for m in recording.markers if m.text in others) == others
    assert not [warning for warning in recording.info.warnings if "left out" in warning]
    assert "extra" not in cli("export", session, "--out", "a.edf").err


def test_a_recorded_stream_that_shares_a_text_with_a_marker_is_written_or_named(cli, tmp_path):
    levels = np.repeat([1.0, 2, 3, 4], 10)[:, None]
    session = with_stream(
        tmp_path / "s", "double64", 10, levels, lambda of: of(0.5 + np.arange(40) / 10), [(1.5, "2")]
    )
    cli("export", session, "--bids", "set")
    assert list((tmp_path / "set").rglob("*_recording-extra_physio.tsv.gz"))
    assert "The stream extra is left out, since BDF" in cli("export", session, "--out", "a.bdf").err


def test_a_stream_that_sent_nothing_is_no_loss(cli, tmp_path):
    session = with_stream(tmp_path / "s", "double64", 10, np.empty((0, 1)), lambda _: np.empty(0), [])
    assert "extra" not in cli("export", session, "--out", "a.edf").err
