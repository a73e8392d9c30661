import mne
import numpy as np
import pytest
from mne_bids import events_file_to_annotation_kwargs

from streamer.readers import open_recording
from streamer.source import Marker
from tests.streamer.readers import writers
from tests.streamer.readers.writers import NAMES, SFREQ

EEG = writers.microvolts(seconds=6)


def opened(folder, *rows, head="onset|duration|trial_type|value", notes=b""):
    table = "".join(f"{row}\r\n" for row in (head, *rows)).replace("|", "\t")
    (folder / "sub-1_task-a_events.tsv").write_bytes(table.encode("utf-8-sig"))
    if not (path := folder / "sub-1_task-a_eeg.fif").exists():
        (path := path.with_suffix(".edf")).write_bytes(writers.edf(EEG, notes=notes))
    return open_recording(path)


@pytest.mark.parametrize(
    ("head", "rows"),
    [
        ("onset|duration|trial_type|value", ["0|n/a|S  1|1", "1|2|چشم|2", "1|0|go|3", "2.5|0|go|4"]),
        ("onset|duration|trial_type|value", ["1|0|n/a|11", "2|0|n/a|65535"]),
        ("onset|duration|value", ["1,5|0|7", "1,5|0|7"]),
        ("onset|duration|trial_type", ['1|0|"sleepy', "2|1|BAD_move", '3|0|said "no"']),
    ],
)
def test_each_row_is_the_marker_that_mne_bids_makes_of_it(head, rows, tmp_path):
    recording = opened(tmp_path, *rows, head=head)
    theirs = events_file_to_annotation_kwargs(tmp_path / "sub-1_task-a_events.tsv", verbose="error")
    assert len(recording.markers) == len(rows)
    assert [(m.onset_s, m.duration_s, m.text) for m in recording.markers] == list(
        zip(theirs["onset"], theirs["duration"], theirs["description"], strict=True)
    )
    assert not recording.info.warnings


def test_quoted_cells_and_rows_with_no_type_are_markers_too(tmp_path):
    recording = opened(tmp_path, '1|0|"a|b ""c"""|n/a', "2|0|n/a|9", "3|0|n/a|n/a")
    assert [marker.text for marker in recording.markers] == ['a\tb "c"', "9", "event"]


def test_a_row_that_cannot_be_placed_is_named_and_costs_no_other(tmp_path):
    rows = "n/a|0|unknown|1", "-1|0|early|2", "-1|3|BAD_cap|3", "1|long|go|4", "60|0|late|5"
    recording = opened(tmp_path, *rows)
    assert recording.markers == (Marker(-1, "BAD_cap", 3), Marker(1, "go"))
    untimed, unmeasured, outside = recording.info.warnings
    assert untimed.endswith("1 marker with no onset in seconds, which is left out: unknown.")
    assert unmeasured.endswith("given a duration of 0: go.")
    assert outside.endswith("2 markers outside its samples, which are left out: early, late.")


def test_a_table_with_another_separator_is_named_for_it(tmp_path):
    (warning,) = opened(tmp_path, "1,5;0;go", head="onset;duration;trial_type").info.warnings
    assert "has semicolons between its columns" in warning


def test_a_table_over_the_limit_is_named_and_not_read(tmp_path, monkeypatch):
    monkeypatch.setattr("streamer.readers.bids.MAX_MB", 0)
    recording = opened(tmp_path, "1|0|go|1")
    assert not recording.markers
    assert "the limit for a BIDS table is 0 MB" in recording.info.warnings[0]


def test_rows_at_the_time_of_a_bad_stretch_in_the_file_are_kept(tmp_path):
    recording = opened(tmp_path, "1|2|go|1", "1|2|BAD_move|n/a", notes=b"+1\x152\x14BAD_move\x14\0")
    assert recording.markers == (Marker(1, "go", 2), Marker(1, "BAD_move", 2))


def test_an_event_that_the_file_has_too_comes_once(tmp_path):
    codes = np.zeros((1, EEG.shape[1]))
    codes[0, [SFREQ, 4 * SFREQ]] = 1, 9
    info = mne.create_info([*NAMES, "STI"], SFREQ, ["eeg"] * len(NAMES) + ["stim"])
    raw = mne.io.RawArray(np.vstack([EEG * 1e-6, codes]), info, verbose="error")
    notes = mne.Annotations([2, 3, 3, 3], [0, 1, 0, 0], ["Stimulus/S  2", "BAD_move", "cough", "tone"])
    raw.set_annotations(notes).save(tmp_path / "sub-1_task-a_eeg.fif", verbose="error")
    recording = opened(tmp_path, "1|0|left|1", "2|0|right|2", "3|0|tone|3")
    assert sorted((marker.onset_s, marker.text) for marker in recording.markers) == [
        *((1, "left"), (2, "right"), (3, "BAD_move"), (3, "cough"), (3, "tone"), (4, "9"))
    ]
