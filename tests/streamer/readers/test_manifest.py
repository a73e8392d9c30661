"""Real files, against the answers that come with them."""

import csv
import shutil
import subprocess
import sys

import mne
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.errors import InputError
from streamer.montage.channels import TEN_TWENTY, identify
from streamer.readers import is_recording, open_recording
from streamer.readers.summary import summarise
from streamer.source import AuxiliaryChannel, Recording


@pytest.fixture(scope="module")
def manifest(data):
    with (data / "formats" / "manifest.tsv").open(encoding="utf-8") as file:
        return {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}


def test_every_file_gives_its_answers(data, manifest):
    for file, row in manifest.items():
        if "no EEG" in row["trait"]:
            with pytest.raises(InputError, match="no EEG channel"):
                open_recording(data / "formats" / file)
            continue
        recording = open_recording(data / "formats" / file)
        summary, info = summarise(recording), recording.info
        assert info.sfreq == float(row["sfreq"]), file
        assert summary.duration_s == pytest.approx(float(row["duration_s"]), abs=1e-3), file
        assert summary.duration_s == info.n_samples / info.sfreq, file
        assert len(set(info.ch_names) & set(TEN_TWENTY)) == int(row["n_1020_channels"]), file
        assert (summary.n_gaps > 0) == ("time gaps" in row["trait"] or "clock resets" in row["trait"]), file
        assert summary.problem is None, file
        assert tuple(channel.name for channel in identify(info.ch_names).values()) == info.ch_names, file
        if row["o1_label"]:
            index = info.ch_names.index("O1")
            assert info.channels[index].label == row["o1_label"], file
            assert summary.std_uv[index] == pytest.approx(float(row["o1_std_uv"]), abs=1e-4), file


def test_side_files_are_not_recordings(data, manifest):
    found = {path.name for path in (data / "formats").iterdir() if is_recording(path)}
    assert found == {file for file in manifest if "/" not in file}
    assert not is_recording(data / "moscow" / "cohort.tsv")
    assert not is_recording(data / "warsaw-files.tsv")


def test_both_openbci_layouts_give_the_same_samples(data):
    old, new = map(open_recording, (data / "formats").glob("OpenBCI*.txt"))
    assert old.info.fingerprint == new.info.fingerprint
    assert next(old.blocks()).data[[0, -1], 0].tolist() == [61379.36, 1740.11]


def test_any_file_of_a_brainvision_recording_opens_it_and_a_missing_one_is_named(data, tmp_path):
    assert open_recording(data / "formats" / "test.eeg").info.name == "test.vhdr"
    with pytest.raises(InputError, match=r"missing.*test\.eeg"):
        open_recording(shutil.copy(data / "formats" / "test.vhdr", tmp_path / "test.vhdr"))
    with pytest.raises(InputError, match=r"open its \.vhdr"):
        open_recording(shutil.copy(data / "formats" / "test.eeg", tmp_path / "other.eeg"))


def test_eea_and_edf_do_not_import_mne(data):
    script = (
        "import sys, pathlib, streamer.readers as r\n"
        "for path in sys.argv[1:]: r.open_recording(pathlib.Path(path))\n"
        "sys.exit('mne' in sys.modules)"
    )
    files = data / "moscow" / "sch" / "022w1.eea", data / "formats" / "tuh_ref.edf"
    assert subprocess.run([sys.executable, "-c", script, *files]).returncode == 0


SMALL = [
    "subsecond_start.edf",
    "generator_gaps_plusD.edf",
    "three_ch_status.bdf",
    "minimal.xdf",
    "muselsl_N170.csv",
]


@settings(max_examples=300)
@given(st.sampled_from(SMALL), st.integers(0, 2**32), st.integers(0, 12), st.booleans())
def test_a_damaged_file_is_read_or_refused(data, tmp_path_factory, file, seed, n_changes, cut):
    random = np.random.default_rng(seed)
    content = bytearray((data / "formats" / file).read_bytes()[: 3000 if file.endswith("csv") else None])
    for place in random.integers(0, min(len(content), 3300), n_changes):
        content[place] = random.choice(list(b'0199-+.,;e "\n\0\x14\xff'))
    path = tmp_path_factory.getbasetemp() / file
    path.write_bytes(content[: random.integers(len(content))] if cut else content)
    try:
        recording = open_recording(path)
    except InputError as error:
        assert file in str(error)  # noqa: PT017
    else:
        assert summarise(recording).duration_s == recording.info.n_samples / recording.info.sfreq


@pytest.mark.parametrize(
    "file", ["generator_gaps_plusD.edf", "biosemi_mixed_rates.edf", "test.vhdr", "clock_resets.xdf"]
)
def test_starting_at_a_time_gives_what_skipping_to_it_does(data, file):
    recording = open_recording(data / "formats" / file)

    def flat(blocks):
        sfreq = recording.info.sfreq
        return [
            (round(b.onset_s + n / sfreq, 6), b.after_gap and not n, b.data[0, n], b.data[-1, n])
            for b in blocks
            for n in range(b.data.shape[1])
        ]

    last_s = recording.stretches[-1][0]
    for start_s in 0, 2.5, last_s - 0.1, last_s, last_s + 0.5, 1e6:
        assert flat(recording.blocks_from(start_s)) == flat(Recording.blocks_from(recording, start_s))


def test_status_codes_and_auxiliary_channels_agree_with_mne(data):
    path = data / "formats" / "three_ch_status.bdf"
    events = mne.find_events(mne.io.read_raw_bdf(path, verbose="error"), verbose="error")
    found = [(round(marker.onset_s * 500), int(marker.text)) for marker in open_recording(path).markers]
    assert found == [(index, code % 2**16) for index, _, code in events] != []
    path = data / "eegmat" / "Subject31_1.edf"
    recording = open_recording(path)
    assert recording.info.auxiliary == (AuxiliaryChannel("A2-A1", "misc"), AuxiliaryChannel("ECG ECG", "ecg"))
    expected = mne.io.read_raw_edf(path, verbose="error").get_data(["EEG A2-A1", "ECG ECG"]) * 1e6
    np.testing.assert_allclose(np.hstack([b.auxiliary for b in recording.blocks()]), expected, atol=1e-6)
