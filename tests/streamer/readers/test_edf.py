import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from streamer.errors import InputError
from streamer.readers import edf, open_recording
from streamer.readers.summary import stretches, summarise
from streamer.source import AuxiliaryChannel, Marker
from tests.streamer.readers import writers


def samples(recording):
    return np.hstack([block.data for block in recording.blocks()])


def write(path, seconds=4, **options):
    signal = edfio.EdfSignal(np.arange(seconds * 100.0), 100, label="O1", physical_dimension="uV")
    edfio.Edf([signal], **options).write(path)
    return path


@given(
    st.integers(0, 2**32),
    st.sampled_from([("uV", 1), ("mV", 1e3), ("V", 1e6)]),
    st.sampled_from([(100, 1), (250, 0.2), (12.8, 10)]),
    st.integers(1, 4),
)
def test_samples_agree_with_edfio(tmp_path_factory, seed, unit, timing, n_channels):
    (sfreq, record_s), path = timing, tmp_path_factory.getbasetemp() / "random.edf"
    data = np.random.default_rng(seed).normal(3, 20, (n_channels, round(20 * sfreq)))
    signals = [
        edfio.EdfSignal(row, sfreq, label=f"E{n}", physical_dimension=unit[0]) for n, row in enumerate(data)
    ]
    edfio.Edf(signals, data_record_duration=record_s).write(path)
    recording = open_recording(path)
    assert recording.info.sfreq == sfreq
    expected = [signal.data for signal in edfio.read_edf(path.read_bytes()).signals]
    np.testing.assert_allclose(samples(recording) / unit[1], expected, atol=1e-9)


@pytest.mark.parametrize("file", ["openbci_sleep_multi_annot.bdf", "subsecond_start.edf"])
def test_samples_and_annotations_agree_with_mne(data, file):
    recording = open_recording(data / "formats" / file)
    raw = mne.io.read_raw(data / "formats" / file, verbose="error")
    expected = raw.get_data([channel.label for channel in recording.info.channels]) * 1e6
    np.testing.assert_allclose(samples(recording), expected, atol=1e-6)
    assert [marker.text for marker in recording.markers] == list(raw.annotations.description)
    np.testing.assert_allclose([m.onset_s for m in recording.markers], raw.annotations.onset, atol=1e-5)


def test_a_gap_stays_a_gap(tmp_path):
    path = write(tmp_path / "a.edf", annotations=[edfio.EdfAnnotation(1.5, None, "yeux ferm\xe9s")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D").replace(b"+3\x14\x14", b"+8\x14\x14")
    path.write_bytes(content.replace(b"+2\x14\x14", b"+7\x14\x14"))
    recording = open_recording(path)
    assert stretches(recording) == [(0, 200), (7, 200)]
    assert [(block.onset_s, block.after_gap) for block in recording.blocks()] == [(0, False), (7, True)]
    assert recording.markers == (Marker(1.5, "yeux ferm\xe9s"),)
    path.write_bytes(content.replace(b"+2\x14\x14", b"+0\x14\x14"))
    with pytest.raises(InputError, match="record 3 starts at 0 s"):
        open_recording(path)


@pytest.mark.parametrize("count", [b"4       ", b"-1      "])
def test_a_cut_last_record_and_a_latin_1_unit(tmp_path, count):
    content = write(tmp_path / "a.edf").read_bytes().replace(b"uV      ", b"\xb5V      ")
    (tmp_path / "a.edf").write_bytes(content[:236] + count + content[244:-51])
    np.testing.assert_allclose(samples(open_recording(tmp_path / "a.edf")), [np.arange(300)], atol=0.01)


def test_a_slower_channel_is_raised_to_the_common_rate_without_seams(tmp_path):
    def wave(sfreq):
        return 5000 + 50 * np.sin(2 * np.pi * 7 * np.arange(1200 * sfreq) / sfreq)

    rates = {"O1": 256, "O2": 64, "ECG": 512}
    signals = [
        edfio.EdfSignal(wave(r), r, label=label, physical_dimension="uV") for label, r in rates.items()
    ]
    edfio.Edf(signals).write(tmp_path / "a.edf")
    recording = open_recording(tmp_path / "a.edf")
    assert (recording.info.sfreq, len(list(recording.blocks())) > 2) == (256, True)
    assert np.abs(samples(recording) - wave(256))[:, 64:-64].max() < 0.2


def test_memory_does_not_grow_with_length(tmp_path):
    content, peaks = write(tmp_path / "a.edf").read_bytes(), []
    for hours in (3, 24):
        with (tmp_path / "a.edf").open("wb") as file:
            file.write(content[:236] + b"-1      " + content[244:512])
            file.truncate(512 + hours * 3600 * 200)
        tracemalloc.start()
        assert summarise(open_recording(tmp_path / "a.edf")).duration_s == hours * 3600
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("place", "field", "message"),
    [
        (0, b"RIFF", "does not begin as EDF"),
        (252, b"9999", "9999 channels, and the limit is 1024"),
        (244, b"soon    ", "record duration is 'soon'"),
        (244, b"0.000001", "at most 50000 Hz"),
        (256 + 128, b"-32768  ", "no usable range for O1"),
    ],
)
def test_a_damaged_header_is_refused_with_its_cause(tmp_path, place, field, message):
    content = write(tmp_path / "a.edf").read_bytes()
    (tmp_path / "a.edf").write_bytes(content[:place] + field + content[place + len(field) :])
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a.edf")


def test_annotations_are_found_in_any_signal_and_a_record_without_a_time_follows_the_last(tmp_path):
    fields = [
        (b"+10\x14\x14\0", b""),
        (b"+11\x14\x14\0", b"+11.5\x14second signal\x14\0"),
        (b"+12.25\x14no time\x14\0", b""),
        (b"", b""),
        (b"+14.\x14\x14\0\0\0+14.5\x14after padding\x14\0", b""),
        (b"+20.5\x14\x14\0", b""),
    ]
    names = ["O1", "EDF Annotations", "O2", "EDF Annotations"]
    content = bytearray(writers.edf(writers.microvolts(len(fields)), names))
    content[192:197], size = b"EDF+D", 2 * writers.SFREQ
    for record, own in enumerate(fields):
        for row, field in zip((1, 3), own, strict=True):
            at = 256 * 5 + (4 * record + row) * size
            content[at : at + size] = field.ljust(size, b"\0")
    recording = writers.opened(tmp_path / "a.edf", content)
    assert recording.markers == (
        Marker(1.5, "second signal"),
        Marker(2.25, "no time"),
        Marker(4.5, "after padding"),
    )
    assert stretches(recording) == [(0, 500), (10.5, 100)]


@pytest.mark.parametrize("width", [2, 3])
def test_a_trigger_channel_read_alone_is_what_it_is_beside_the_eeg(tmp_path, monkeypatch, width):
    monkeypatch.setattr(edf, "VALUES_PER_PIECE", 250)
    data = writers.microvolts(7)
    data[3] = np.arange(700) // 30 % 3
    (path := tmp_path / "a.edf").write_bytes(writers.edf(data, ["F3", "F4", "O1", "Status"], width=width))
    signals = edf.EdfSignals(path)
    signals.timeline([0, 1, 2], {3: AuxiliaryChannel("Status", "trigger", "")})
    alone, beside = (np.hstack(list(signals.read(picks, 130))) for picks in ([3], [0, 3]))
    assert len(np.unique(alone)) == 3
    np.testing.assert_array_equal(alone[0], beside[1])
    np.testing.assert_allclose(beside[0], data[0, 130:], atol=1e-6)
