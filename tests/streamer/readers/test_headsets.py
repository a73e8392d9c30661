import numpy as np
import pytest

from streamer.errors import InputError
from streamer.readers import is_recording
from streamer.readers.table.headsets import BRAINFLOW_EEG
from tests.streamer.readers import headset_tables as tables
from tests.streamer.readers.headset_tables import EPOC, INSIGHT, MUSE, eeg, text
from tests.streamer.readers.writers import opened, said, samples


@pytest.fixture
def read(tmp_path):
    return lambda rows, **overrides: opened(tmp_path / "a.csv", text(rows), **overrides)


def marks(recording):
    """Return each marker's onset in samples, and its text."""
    return [(round(marker.onset_s * recording.info.sfreq), marker.text) for marker in recording.markers]


def test_mind_monitors_rows_of_events_are_markers_and_not_samples(read):
    events = [(-1, -0.17, "/muse/event/connected"), (1535, 5.954, "/Marker/2")]
    events += [(600, 600 / 256, "/muse/elements/blink")] * 2
    recording = read(tables.mind_monitor(eeg(4), events))
    assert (recording.info.ch_names, recording.info.sfreq, said(recording)) == (MUSE, 256, "")
    np.testing.assert_array_equal(samples(recording), eeg(4))
    blink = 600, "/muse/elements/blink"
    assert marks(recording) == [(0, "/muse/event/connected"), blink, blink, (1535, "/Marker/2")]


def test_mind_monitor_needs_no_event(read):
    np.testing.assert_array_equal(samples(read(tables.mind_monitor(eeg(4)))), eeg(4))


def test_an_event_in_a_gap_keeps_its_time_and_one_outside_is_named(read):
    times_s = np.arange(1536) / 256 + 10 * (np.arange(1536) >= 768)
    events = [(-1, -5, "early"), (767, 7, "between"), (1535, 30, "late")]
    recording = read(tables.mind_monitor(eeg(4), events, times_s))
    assert marks(recording) == [(7 * 256, "between")]
    assert "2 markers outside its samples, which are left out: early, late" in said(recording)


def test_mind_monitors_row_a_second_is_refused_with_the_setting_to_change(read):
    with pytest.raises(InputError, match="recording interval to Constant"):
        read(tables.mind_monitor(eeg(4, 60), times_s=np.arange(60) * 1.01))


@pytest.mark.parametrize("sites", [EPOC, INSIGHT])
def test_emotiv_pro_has_markers_with_durations(read, sites):
    markers = {0: (1, 1, "22.000000", 0), 1: (2, 1, 22, 0), 128: (3, 2, 0, 0), 384: (-3, 2, 0, 0)}
    markers |= dict.fromkeys((900, 901), ("", "", "", 1))
    recording = read(tables.emotiv_pro(eeg(len(sites)), sites, markers, interpolated=(5, 6)))
    np.testing.assert_array_equal(samples(recording), eeg(len(sites)))
    assert marks(recording) == [(0, "22"), (1, "22"), (128, "0"), (900, "1")]
    assert [marker.duration_s for marker in recording.markers] == [0, 0, 2, 0]
    assert said(recording).startswith("2 samples of a.csv were lost")


@pytest.mark.parametrize("sites", [EPOC, INSIGHT])
def test_emotivs_first_line_gives_the_rate_and_the_columns(read, sites):
    rows = tables.emotiv_labels(eeg(len(sites)), sites, {700: 3})
    recording = read(rows)
    assert (tuple(c.label for c in recording.info.channels), recording.info.sfreq) == (sites, 128)
    np.testing.assert_array_equal(samples(recording), eeg(len(sites)))
    assert (marks(recording), said(recording), len(recording.stretches)) == ([(700, "3")], "", 1)
    assert len(read(rows[:500] + rows[505:]).stretches) == 2


@pytest.mark.parametrize(
    ("width", "count", "sfreq", "places"),
    [
        (24, 8, 250, {}),
        (32, 16, 125, {}),
        (15, 4, 200, {}),
        (8, 4, 256, {}),
        (19, 8, 250, {"first": 0, "counter": 15}),
    ],
)
def test_brainflows_width_tells_its_eeg(read, width, count, sfreq, places):
    recording = read(tables.brainflow(eeg(count), width, sfreq, {500: 2, 501: 2, 900: 1.5}, **places))
    assert recording.info.ch_names == tuple(f"ch{n + 1}" for n in range(count))
    assert (recording.info.sfreq, said(recording)) == (sfreq, "")
    np.testing.assert_array_equal(samples(recording), eeg(count))
    assert marks(recording) == [(500, "2"), (501, "2"), (900, "1.5")]


def test_a_width_that_several_boards_share_asks_for_the_channels(read):
    rows = tables.brainflow(eeg(4), 12)
    assert "do not tell which board" in said(read(rows))
    recording = read(rows, channels=("-", "T3", "T4", "O1", "O2", *"-" * 7))
    np.testing.assert_array_equal(samples(recording), eeg(4))
    assert said(recording) == ""


def test_the_widths_are_brainflows_own():
    shim = pytest.importorskip("brainflow.board_shim")
    boards = [shim.BoardShim.get_board_descr(board.value) for board in shim.BoardIds if board.value >= -1]
    known = [b for b in boards if b.get("eeg_channels") and b.get("timestamp_channel") == b["num_rows"] - 2]
    for width, columns in BRAINFLOW_EEG.items():
        assert {tuple(b["eeg_channels"]) for b in known if b["num_rows"] == width} == {tuple(columns)}, width


def test_unix_time_with_no_heading_is_never_eeg(read):
    rows = [[*row[1:3], row[-2]] for row in tables.brainflow(eeg(8), 24)]
    np.testing.assert_array_equal(samples(read(rows, sfreq=250)), eeg(8)[:2])


@pytest.mark.parametrize("count", [8, 16])
def test_an_sd_cards_notes_are_not_samples_and_a_restart_is_a_gap(read, tmp_path, count):
    notes = {0: [["%START AT"], [7280]], 768: [[9661], [12634]], 1536: [[24403], [299], [0], [17, 2100, ""]]}
    rows = tables.openbci_sd(eeg(count), notes)
    recording = read(rows)
    np.testing.assert_array_equal(samples(recording), eeg(count))
    assert ([size for _, size in recording.stretches], said(recording)) == ([768, 768], "")
    assert is_recording((tmp_path / "a.csv").rename(tmp_path / "a.txt"))
    with pytest.raises(InputError, match="line 401: 5 values"):
        read([*rows[:400], rows[400][:5], *rows[401:]])
