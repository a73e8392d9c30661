"""A wrong file is refused before it is held in memory."""

import os
import tracemalloc

import pytest

from classifier.cohort.forms import list_cohort
from streamer.errors import InputError
from streamer.readers import named_columns as table
from streamer.readers import open_recording
from streamer.readers.table import events
from tests.streamer.readers import writers
from tests.streamer.readers.writers import opened

MB = 10**6
COHORT = "file,subject,label\n"


def as_cohort(path):
    return list_cohort(path, None)


@pytest.mark.parametrize(
    ("name", "opening", "repeated", "size", "opener", "message"),
    [
        ("a.csv", "time,O1\n", "0.5,1.5\n", 40 * MB, as_cohort, "no column named file"),
        ("a.csv", COHORT, "a.edf,a,b\n", 33 * MB, as_cohort, "limit for a cohort's table is 32 MB"),
        ("a.csv", "", "x", 30 * MB, as_cohort, "line 1: it has over 262,144 characters"),
        ("a.csv", "", "x", 30 * MB, open_recording, "line 1: it has over 262,144 characters"),
        ("a.csv", "O1,O2\n" + "1,2\n" * 400, "x", 30 * MB, open_recording, "line 402: it has over"),
        ("a.csv", "", "1.5,", 30 * MB, open_recording, "has a row per channel"),
        ("a.csv", "", "1.5," * 4999 + "2\n", 7 * MB, open_recording, "5000 channels, and the limit is 1024"),
        (
            "a.eea",
            "",
            "1.5\n",
            65 * MB,
            open_recording,
            r"is 65 MB, and the limit for an \.eea file is 64 MB",
        ),
    ],
    ids=range(8),
)
def test_a_refusal_takes_little_memory(tmp_path, name, opening, repeated, size, opener, message):
    path = tmp_path / name
    path.write_text(opening + repeated * (size // len(repeated)), newline="")
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            opener(path)
        assert tracemalloc.get_traced_memory()[1] < 12 * MB
    finally:
        tracemalloc.stop()
        path.unlink()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("a.vhdr", "header is 16 MB"),
        ("a.lay", "header is 16 MB"),
        ("a.vmrk", "markers is 64 MB"),
        ("a.csv", "zero bytes"),
    ],
)
def test_a_large_file_of_zeros_is_refused_unread(tmp_path, name, message):
    writers.brainvision(tmp_path / "a.vhdr", writers.microvolts())
    (tmp_path / name).touch()
    os.truncate(tmp_path / name, 65 * MB)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / name)
    (tmp_path / name).unlink()


def test_the_zeros_after_a_crash_are_no_long_line(tmp_path):
    (tmp_path / "a.csv").write_text("time,O1\n0,1.5\n0.01,2.5\n0.02,3.5\n")
    os.truncate(tmp_path / "a.csv", MB)
    assert open_recording(tmp_path / "a.csv").info.n_samples == 3


@pytest.mark.parametrize(
    ("limit", "most", "words"), [("MAX_ROWS", 4, "4 rows"), ("MAX_CELLS", 12, "12 cells")]
)
def test_a_cohorts_table_may_reach_its_limits(tmp_path, monkeypatch, limit, most, words):
    monkeypatch.setattr(table, limit, most)
    (tmp_path / "a.csv").write_text(COHORT + "a.edf,a,b\n" * 4)
    assert len(as_cohort(tmp_path / "a.csv").entries) == 4
    (tmp_path / "a.csv").write_text(COHORT + "a.edf,a,b\n" * 5)
    with pytest.raises(InputError, match=f"over {words}, the limit"):
        as_cohort(tmp_path / "a.csv")


def test_a_signal_under_a_markers_heading_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(events, "MAX_MARKERS", 10)
    with pytest.raises(InputError, match="over 10 markers"):
        opened(tmp_path / "a.csv", "O1,event\n" + "".join(f"1,{n}\n" for n in range(12)), sfreq=100)
