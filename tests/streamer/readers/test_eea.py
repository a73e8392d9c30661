import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.errors import InputError
from streamer.readers import open_recording
from streamer.readers.eea import CHANNELS
from streamer.source import Overrides
from tests.signals import ArrayRecording


def test_a_published_file_is_read_channel_after_channel(data):
    path = data / "moscow" / "sch" / "022w1.eea"
    recording = open_recording(path)
    assert (recording.info.sfreq, recording.info.ch_names[::15]) == (128, ("F7", "O2"))
    found = np.hstack([block.data for block in recording.blocks()])
    np.testing.assert_array_equal(found, np.loadtxt(path).reshape(16, 7680))


@given(
    seed=st.integers(0, 2**32),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", " \n\n", ";\n"]),
    form=st.sampled_from(["{}", '"{}"']),
    mark=st.sampled_from(".,"),
    title=st.sampled_from(["", "EEG in \xb5V\n"]),
)
def test_every_way_of_saving_gives_the_same_samples(
    tmp_path_factory, seed, encoding, ending, form, mark, title
):
    values = np.random.default_rng(seed).normal(0, 400, (16, 128)).round(2)
    text = title + "".join(form.format(value).replace(".", mark) + ending for value in values.ravel())
    path = tmp_path_factory.getbasetemp() / "saved.eea"
    path.write_bytes(text.encode(encoding))
    assert open_recording(path).info.fingerprint == ArrayRecording(values, 128, CHANNELS).info.fingerprint


@pytest.mark.parametrize("count", [122_879, 100_000, 61_440])
def test_a_file_cut_short_is_not_dealt_out_to_the_wrong_channels(tmp_path, count):
    (tmp_path / "a.eea").write_text("1.5\n" * count)
    with pytest.raises(InputError, match=f"has {count} numbers"):
        open_recording(tmp_path / "a.eea")


def test_another_montage_is_read_when_named(tmp_path):
    (tmp_path / "a.eea").write_text("1\n2\n3\n4\n")
    recording = open_recording(tmp_path / "a.eea", Overrides(channels=("O1", "O2")))
    assert next(recording.blocks()).data.tolist() == [[1, 2], [3, 4]]


def test_a_bad_line_is_named(tmp_path):
    (tmp_path / "a.eea").write_text("1.5\n\n2.5\nx7\n")
    with pytest.raises(InputError, match=r"a\.eea, line 4: 'x7' is not a number"):
        open_recording(tmp_path / "a.eea")


def test_a_long_file_keeps_its_numbers_and_its_line_numbers(tmp_path):
    lines = "".join(f"{n},5\n" for n in range(200_000))
    (tmp_path / "a.eea").write_text(f"Title\n{lines}")
    recording = open_recording(tmp_path / "a.eea", Overrides(channels=("O1",)))
    np.testing.assert_array_equal(
        np.hstack([b.data for b in recording.blocks()])[0], np.arange(200_000) + 0.5
    )
    (tmp_path / "a.eea").write_text(f"Title\n{lines}x\n")
    with pytest.raises(InputError, match="line 200002: 'x'"):
        open_recording(tmp_path / "a.eea")
