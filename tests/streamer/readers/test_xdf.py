import struct

import numpy as np
import pytest
import pyxdf

from streamer.errors import InputError
from streamer.readers import open_recording
from streamer.readers.summary import stretches
from streamer.source import Marker, Overrides


def chunk(tag, content):
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def stream(number, kind, sfreq, stamps, rows, labels=(), desc=""):
    """Return the header and the samples of a stream of doubles, or of strings if ``rows`` are bytes."""
    is_text = isinstance(rows[0], bytes)
    channels = "".join(f"<channel><label>{label}</label><unit>mV</unit></channel>" for label in labels)
    header = (
        f"<info><name>s{number}</name><type>{kind}</type><nominal_srate>{sfreq}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(rows[0])}</channel_count>"
        f"<channel_format>{'string' if is_text else 'double64'}</channel_format>"
        f"<desc><channels>{channels}</channels>{desc}</desc></info>"
    )
    body = b"".join(
        struct.pack("<Bd", 8, stamp) + (bytes([1, len(row)]) + row if is_text else row.tobytes())
        for stamp, row in zip(stamps, rows, strict=True)
    )
    identity = struct.pack("<I", number)
    return chunk(2, identity + header.encode()) + chunk(3, identity + struct.pack("<BI", 4, len(rows)) + body)


STAMPS = 50 + np.arange(400) / 100 + 5 * (np.arange(400) >= 300)
ROWS = np.random.default_rng(0).normal(size=(400, 3))


def test_the_eeg_is_found_among_other_streams_with_its_gap_and_markers(tmp_path):
    others = stream(1, "Markers", 0, [51, 58.5], [b"before", b"after"]) + stream(
        2, "Gaze", 100, STAMPS, -ROWS
    )
    (tmp_path / "a.xdf").write_bytes(
        b"XDF:" + others + stream(3, "EEG", 100, STAMPS, ROWS, ["T7", "ECG", "O1"])
    )
    recording = open_recording(tmp_path / "a.xdf")
    assert recording.info.ch_names == ("T3", "O1")
    np.testing.assert_allclose(np.hstack([block.data for block in recording.blocks()]), 1e3 * ROWS.T[::2])
    np.testing.assert_allclose(stretches(recording), [(0, 300), (8, 100)])
    assert recording.markers == (Marker(pytest.approx(1), "before"), Marker(pytest.approx(8.5), "after"))


def test_one_of_two_eeg_streams_is_never_chosen_silently(tmp_path):
    content = stream(1, "EEG", 100, STAMPS, ROWS) + stream(2, "EEG", 100, STAMPS, ROWS[:, :2])
    (tmp_path / "a.xdf").write_bytes(b"XDF:" + content)
    with pytest.raises(InputError, match=r"s1 \(3 channels, 100 Hz.*s2 \(2 channels.*--stream"):
        open_recording(tmp_path / "a.xdf")
    assert open_recording(tmp_path / "a.xdf", Overrides(channels=("O1", "O2"))).info.ch_names == ("O1", "O2")


def test_a_rate_that_is_missing_or_wrong_is_mended_by_the_user(tmp_path):
    path = tmp_path / "a.xdf"
    path.write_bytes(b"XDF:" + stream(1, "EEG", 0, STAMPS, ROWS))
    with pytest.raises(InputError, match="--sfreq"):
        open_recording(path)
    path.write_bytes(b"XDF:" + stream(1, "EEG", 200, STAMPS, ROWS))
    assert "show 100 Hz" in next(open_recording(path).blocks()).problem
    assert next(open_recording(path, Overrides(sfreq=100)).blocks()).problem is None


def test_a_clock_reset_parts_the_samples_where_pyxdf_does(data):
    path = data / "formats" / "clock_resets.xdf"
    segments = pyxdf.load_xdf(path)[0][1]["info"]["segments"]
    assert [size for _, size in stretches(open_recording(path))] == [
        last + 1 - first for first, last in segments
    ]


@pytest.mark.parametrize("speed", [0.5, 10])
def test_a_replay_is_read_at_the_recordings_own_pace(tmp_path, speed):
    def recorded(desc):
        eeg = stream(2, "EEG", 100, STAMPS / speed, ROWS, ["Cz", "O1", "O2"], desc)
        (tmp_path / "a.xdf").write_bytes(b"XDF:" + stream(1, "Markers", 0, [58.5 / speed], [b"go"]) + eeg)
        return open_recording(tmp_path / "a.xdf")

    stated = recorded(f"<eegwatch><speed>{speed}</speed></eegwatch>")
    assert not any(block.problem for block in stated.blocks())
    np.testing.assert_allclose(stated.stretches, [(0, 300), (8, 100)])
    assert [marker.onset_s for marker in stated.markers] == pytest.approx([8.5])
    assert "at another speed, give the declared one." in next(recorded("").blocks()).problem
