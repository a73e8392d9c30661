"""The right person, the right signals and the right scale, or a word on why not."""

import os
import sys

import mne
import numpy as np
import pytest

from streamer.errors import InputError
from streamer.readers import is_recording, open_recording, why_left_out
from streamer.source import AuxiliaryChannel, Marker
from tests.streamer.readers import writers
from tests.streamer.readers.writers import NAMES, SFREQ, opened, said, samples, xdf, xdf_stream

ANN, BOB = writers.microvolts(), writers.microvolts(seed=1)
SIGNALS = dict(zip(NAMES, ANN, strict=True))
TIMES = np.arange(600) / SFREQ
RATE_LINE = "fs = 100\n"


def holds(recording, data):
    np.testing.assert_allclose(samples(recording), data, atol=1e-4)
    return True


class TestPerson:
    @pytest.mark.parametrize(("name", "choices"), [("amp", "12"), ("other", ("amp", "other"))])
    def test_two_amplifiers_are_listed_and_each_can_be_chosen(self, tmp_path, name, choices):
        content = xdf(xdf_stream(1, ANN), xdf_stream(2, BOB, name=name))
        with pytest.raises(InputError, match=f"1: amp .*2: {name} .*--stream"):
            opened(tmp_path / "a.xdf", content)
        for choice, data in zip(choices, (ANN, BOB), strict=True):
            assert holds(opened(tmp_path / "a.xdf", content, stream=choice), data)

    def test_a_restart_is_a_gap_only_for_one_device_on_one_machine(self, tmp_path):
        later = {"stamps": 60 + TIMES}
        recording = opened(tmp_path / "a.xdf", xdf(xdf_stream(1, BOB, **later), xdf_stream(2, ANN)))
        assert holds(recording, np.hstack([ANN, BOB]))
        np.testing.assert_allclose(recording.stretches, [(0, 600), (10, 600)])
        assert "2 parts" in said(recording)
        for other in {"hostname": "pc2"}, {"source_id": "serial-2"}:
            with pytest.raises(InputError, match="several streams"):
                opened(tmp_path / "a.xdf", xdf(xdf_stream(1, ANN), xdf_stream(2, BOB, **later, **other)))

    def test_an_empty_amplifier_beside_a_full_one_is_named(self, tmp_path):
        content = xdf(xdf_stream(1, ANN[:, :0], name="ann"), xdf_stream(2, BOB, name="bob"))
        assert "ann (4 channels, 100 Hz, 0 s" in said(opened(tmp_path / "a.xdf", content))

    def test_a_copied_header_never_gives_the_other_person_s_samples(self, tmp_path):
        writers.brainvision(tmp_path / "ann.vhdr", ANN)
        writers.eeglab(tmp_path / "ann.set", ANN, fdt="ann.fdt")
        copies = (
            writers.brainvision(tmp_path / "bob.vhdr", BOB, named="ann"),
            writers.eeglab(tmp_path / "bob.set", BOB, fdt="ann.fdt"),
        )
        for path, suffix in zip(copies, ("eeg", "fdt"), strict=True):
            with pytest.raises(InputError, match=f"ann.{suffix}, although bob.{suffix}"):
                open_recording(path)
            (tmp_path / f"ann.{suffix}").rename(tmp_path / "away")
            assert holds(open_recording(path), BOB)
            (tmp_path / "away").rename(tmp_path / f"ann.{suffix}")
        (tmp_path / "ann.eeg").unlink()
        assert open_recording(copies[0]).markers[0].text == "Comment/bob"
        (tmp_path / "bob.fdt").unlink()
        assert "takes its samples from ann.fdt" in said(open_recording(copies[1]))


class TestSignal:
    def test_gaze_is_not_taken_for_eeg(self, tmp_path):
        gaze = xdf_stream(1, ANN, name="tracker", kind="Gaze", labels="abcd", fields="")
        with pytest.raises(InputError, match=r"no EEG stream.*tracker \(Gaze\)"):
            opened(tmp_path / "a.xdf", xdf(gaze))
        force = xdf_stream(1, ANN, kind="Force", labels="abcd")
        assert "of type Force, is read as if" in said(opened(tmp_path / "a.xdf", xdf(force)))
        with pytest.raises(InputError, match="amp is empty"):
            opened(tmp_path / "a.xdf", xdf(gaze, xdf_stream(2, ANN[:, :0])))

    def test_labels_counters_and_band_powers_are_not_eeg(self, tmp_path):
        others = dict.fromkeys(
            ["label", "subject_id", "Delta_TP9", "lowAlpha", "audio", "gaze_x", "y"], ANN[0]
        )
        others |= {"tick": np.arange(600) % 256, "site": np.full(600, 3)}
        columns = {"Ch1": ANN[0], "left": ANN[1], "EMGleft": ANN[2], **others}
        info = opened(tmp_path / "a.csv", writers.table(columns, above=RATE_LINE)).info
        assert (info.ch_names, info.unused) == (("Ch1", "left"), tuple(others))
        assert info.auxiliary == (AuxiliaryChannel("EMGleft", "emg"),)

    @pytest.mark.parametrize("index", [True, False])
    @pytest.mark.parametrize("header", [True, False])
    def test_pandas_own_numbering_is_no_sample(self, tmp_path, index, header):
        import pandas as pd

        content = pd.DataFrame(ANN.T).to_csv(index=index, header=header)
        recording = opened(tmp_path / "a.csv", content, sfreq=100)
        assert holds(recording, ANN)
        assert recording.info.ch_names == ("ch1", "ch2", "ch3", "ch4")

    def test_a_bids_table_gives_types_units_and_bad_channels_from_any_level(self, tmp_path):
        (folder := tmp_path / "sub-1" / "eeg").mkdir(parents=True)
        (tmp_path / "dataset_description.json").write_text("{}")
        rows = "name type units status\nF3 VEOG mV good\nF4 MISC n/a good\nO1 EEG mV bad\nO2 EEG mV\n"
        (tmp_path / "task-rest_channels.tsv").write_text(rows.replace(" ", "\t"))
        (folder / "sub-1_task-other_channels.tsv").write_text("name\tstatus\nO2\tbad\n")
        recording = opened(folder / "sub-1_task-rest_eeg.edf", writers.edf(ANN / 100, unit=""))
        assert (recording.info.ch_names, recording.info.bads) == (("O1", "O2"), ("O1",))
        np.testing.assert_allclose(samples(recording), ANN[2:] * 10, atol=51)
        np.testing.assert_allclose(next(recording.blocks()).auxiliary, ANN[:1] * 10, atol=51)
        events = "onset\tduration\ttrial_type\n1\t2\tBAD_move\n3\tn/a\tgo\n4\t1\tBAD_eyes\n"
        (folder / "sub-1_task-rest_events.tsv").write_text(events)
        marked = opened(
            folder / "sub-1_task-rest_eeg.edf", writers.edf(ANN, notes=b"+1\x152\x14BAD_move\x14\0")
        )
        assert marked.markers == (Marker(1, "BAD_move", 2), Marker(3, "go"), Marker(4, "BAD_eyes", 1))
        assert "unit mV" in said(opened(folder / "sub-1_task-rest_eeg.edf", writers.edf(ANN)))

    def test_bad_marks_keep_their_durations_in_every_format(self, tmp_path):
        raw = mne.io.RawArray(ANN * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
        raw.set_annotations(mne.Annotations(1, 0.5, "BAD_move")).info["bads"] = ["O1"]
        raw.save(tmp_path / "a_raw.fif", verbose="error")
        fif = open_recording(tmp_path / "a_raw.fif")
        edf = opened(tmp_path / "a.edf", writers.edf(ANN, notes=b"+1\x150.5\x14BAD_move\x14\0"))
        for recording in fif, edf, open_recording(writers.brainvision(tmp_path / "a.vhdr", ANN)):
            assert [(m.onset_s, m.duration_s) for m in recording.markers if m.is_bad] == [(1, 0.5)]
        assert (fif.info.bads, said(fif)) == (("O1",), "O1 of a_raw.fif is marked as bad.")


class TestScale:
    @pytest.mark.parametrize(
        ("stored", "kind", "factor"),
        [
            (np.rint(ANN * 10), "int16", 0.1),
            (np.rint(ANN * 10), "float32", 0.1),
            (ANN, "float32", 0.1),
            (ANN * 1e-6, "double64", 1e6),
        ],
    )
    def test_a_factor_is_applied_once(self, tmp_path, stored, kind, factor):
        fields = f"<unit>\xb5V</unit><scaling_factor>{factor}</scaling_factor>"
        stream = xdf_stream(1, stored, channel_format=kind, fields=fields, encoding="latin-1")
        recording = opened(tmp_path / "a.xdf", xdf(stream))
        assert (holds(recording, ANN), said(recording)) == (True, "")

    @pytest.mark.parametrize(
        ("gain", "words"), [(1e-6, "too little"), (1e-3, "too little"), (1e3, "too much")]
    )
    def test_an_amplitude_that_no_eeg_has_is_doubted(self, tmp_path, gain, words):
        assert words in said(opened(tmp_path / "a.xdf", xdf(xdf_stream(1, ANN * gain))))

    @pytest.mark.parametrize("unit", ["\u03bcV", "uv", "microvolts"])
    def test_brainvision_units_may_be_spelt_as_other_formats_are(self, tmp_path, unit):
        path = writers.brainvision(tmp_path / "a.vhdr", ANN)
        path.write_text(path.read_text().replace(",uV", f",{unit}"), "utf-8")
        assert holds(open_recording(path), ANN)

    def test_an_offset_that_drifts_is_not_doubted(self, tmp_path):
        assert not said(opened(tmp_path / "a.xdf", xdf(xdf_stream(1, ANN + 5e4 + 1e4 * TIMES))))

    @pytest.mark.parametrize(
        ("line", "sfreq"),
        [
            *[
                (f"Sampling rate: {text}", 1000)
                for text in ("1,000 Hz", "1.000 Hz", "1'000", "1,000.0", "1e3")
            ],
            *[("Sampling rate: 2 048 Hz", 2048), ("# fs = 2.500000e+02", 250), ("srate=256.000", 256)],
            *[("Sample rate (kHz): 0.5", 500), ("sampling_rate_hz: 128", 128), ("fs: 1.024 kHz", 1024)],
        ],
    )
    def test_a_stated_rate_is_read_whole(self, tmp_path, line, sfreq):
        assert opened(tmp_path / "a.csv", writers.table(SIGNALS, above=line + "\n")).info.sfreq == sfreq

    @pytest.mark.parametrize(
        ("heading", "seconds"), [("Time (min)", 60), ("time_min", 60), ("Time [h]", 3600), ("t (msec)", 1e-3)]
    )
    def test_a_time_column_has_the_unit_that_it_states(self, tmp_path, heading, seconds):
        assert (
            opened(tmp_path / "a.csv", writers.table({heading: TIMES / seconds, **SIGNALS})).info.sfreq == 100
        )

    def test_times_in_an_unknown_unit_are_not_passed_off_as_seconds(self, tmp_path):
        with pytest.raises(InputError, match="--sfreq"):
            opened(tmp_path / "a.csv", writers.table({"Time (days)": TIMES / 86400, **SIGNALS}))
        assert "unusual" in said(opened(tmp_path / "a.csv", writers.table({"time": TIMES / 150, **SIGNALS})))


class TestLoss:
    @pytest.mark.parametrize("notes", [None, b""])
    def test_records_that_the_header_does_not_count_are_read_but_a_trailer_is_not(self, tmp_path, notes):
        stale = opened(tmp_path / "a.edf", writers.edf(ANN, declared=2, notes=notes))
        assert holds(stale, ANN)
        assert "holds 6 records where its header counts 2" in said(stale)
        for trailer in bytes(2000), np.random.default_rng(0).bytes(2000), b"<xml/>" * 400:
            recording = opened(tmp_path / "a.edf", writers.edf(ANN, notes=notes) + trailer)
            assert holds(recording, ANN)
            assert f"{len(trailer)} bytes left over" in said(recording)

    def test_xdf_is_read_on_beyond_damage(self, tmp_path):
        content = bytearray(xdf(xdf_stream(1, ANN)))
        content[10_000:10_500] = np.random.default_rng(0).bytes(500)
        recording = opened(tmp_path / "a.xdf", content)
        assert holds(recording, np.delete(ANN, slice(200, 300), axis=1))
        np.testing.assert_allclose(recording.stretches, [(0, 200), (3, 300)])
        assert "damaged" in said(recording)

    @pytest.mark.parametrize("jitter_s", [0, 2e-4])
    def test_frequent_small_losses_are_gaps(self, tmp_path, jitter_s):
        kept = np.arange(600) % 50 < 47
        stamps = (TIMES + np.random.default_rng(0).uniform(0, jitter_s, 600))[kept]
        columns = {"time": stamps, **dict(zip(NAMES, ANN[:, kept], strict=True))}
        files = {"a.xdf": xdf(xdf_stream(1, ANN[:, kept], stamps=stamps)), "a.csv": writers.table(columns)}
        for name, content in files.items():
            recording = opened(tmp_path / name, content)
            np.testing.assert_allclose(recording.stretches, [(n / 2, 47) for n in range(12)], atol=5e-3)

    def test_a_counter_that_skips_is_reported(self, tmp_path):
        counter = np.delete(np.arange(603), [100, 400, 401]) % 256
        content = writers.table({"Sample Index": counter, **SIGNALS}, above=RATE_LINE)
        assert "skips ahead in 2" in said(opened(tmp_path / "a.csv", content))

    def test_cuts_are_gaps_in_eeglab_and_in_its_exports(self, tmp_path):
        numeric = writers.eeglab(tmp_path / "a.set", ANN, events=[(-99.0, 200.5), (7.0, 401.0)])
        exported = writers.edf(ANN, notes=b"+1.995\x14boundary\x14\0+4\x147.0\x14\0")
        for recording in open_recording(numeric), opened(tmp_path / "a.edf", exported):
            assert recording.stretches == [(0, 200), (3, 400)]
            assert recording.markers[-1] == Marker(5, "7.0")

    def test_a_file_of_samples_that_is_cut_is_read_as_far_as_it_is_true(self, tmp_path):
        paths = (
            writers.brainvision(tmp_path / "a.vhdr", ANN),
            writers.eeglab(tmp_path / "a.set", ANN, fdt="a.fdt"),
        )
        by_channel = writers.brainvision(tmp_path / "b.vhdr", ANN, order="VECTORIZED")
        assert holds(open_recording(by_channel), ANN)
        for name in "a.eeg", "a.fdt", "b.eeg":
            os.truncate(tmp_path / name, 16 * 250 + (name != "b.eeg") * 5)
        for recording in map(open_recording, paths):
            assert holds(recording, ANN[:, :250])
            assert "cut short" in said(recording)
        with pytest.raises(InputError, match="channel after channel"):
            open_recording(by_channel)

    def test_a_folder_s_other_recordings_are_named_and_its_notes_are_not(self, tmp_path):
        files = {"a.trc": "x", "b.txt": "1 2\n" * 9, "c.edf.gz": "x", "d.dat": "x", "e-epo.fif": "x"}
        for name, content in (files | {"notes.txt": "Hello", "a.json": "{}", "cohort.tsv": "x"}).items():
            (tmp_path / name).write_text(content)
        assert not any(map(is_recording, tmp_path.iterdir()))
        assert {path.name for path in tmp_path.iterdir() if path.name in (why_left_out(path) or "")} == set(
            files
        )


class TestMessage:
    @pytest.mark.parametrize("n_samples", [300, 30_000])
    def test_a_row_per_channel_is_named_as_the_cause(self, tmp_path, n_samples):
        np.savetxt(tmp_path / "a.csv", np.resize(ANN, (4, n_samples)), delimiter=",")
        with pytest.raises(InputError, match="Transpose"):
            open_recording(tmp_path / "a.csv")

    @pytest.mark.skipif(sys.platform != "linux", reason="other systems have no such names")
    def test_a_name_that_is_not_utf8_can_be_stored(self, tmp_path):
        path = tmp_path / os.fsdecode(b"M\xfcller.edf")
        recording = opened(path, writers.edf(ANN) + b"x")
        assert (recording.info.name + said(recording)).encode().count(rb"M\xfcller.edf") == 2
        with pytest.raises(InputError, match=r"M\\xfcller"):
            opened(path, b"x")
