"""Each format's events and trigger codes arrive once, unscaled and unmoved, or are named as left out."""

import struct
import time
from unittest.mock import Mock

import edfio
import mne
import numpy as np
import pylsl
import pytest
from scipy.io import loadmat, savemat

from processor.inlet.verbatim import VerbatimStream
from streamer.readers import from_raw, open_recording
from tests.streamer.readers import writers
from tests.streamer.readers.test_xdf import chunk, stream
from tests.streamer.readers.writers import NAMES, SFREQ, opened, said, xdf, xdf_stream

EEG = writers.microvolts()
CODES = np.zeros(600)
CODES[[100, 200, 300, 400]] = 2, 2, 1000, 37
CODED = [(1, "2"), (2, "2"), (3, "1000"), (4, "37")]


def events(recording):
    return [(round(marker.onset_s, 4), marker.text) for marker in recording.markers]


def brainvision(folder, description, stored, markers=""):
    path = writers.brainvision(folder / "a.vhdr", np.vstack([EEG, stored]))
    path.write_text(path.read_text() + f"Ch5={description}\n")
    path.with_suffix(".vmrk").write_text(path.with_suffix(".vmrk").read_text().partition("Mk1")[0] + markers)
    return open_recording(path)


class TestCodes:
    @pytest.mark.parametrize("label", ["Trigger", "STI 014"])
    @pytest.mark.parametrize("unit", ["n/a", "", "uV", "mV", "V", "uS", "code"])
    def test_brainvision(self, tmp_path, label, unit):
        assert events(brainvision(tmp_path, f"{label},,0.5,{unit}", 2 * CODES)) == CODED

    @pytest.mark.parametrize("kind", ["stim", "misc", "eeg"])
    @pytest.mark.parametrize("scale", [1, 1e-6])
    def test_mne(self, kind, scale):
        info = mne.create_info([*NAMES, "Trigger"], SFREQ, ["eeg"] * 4 + [kind])
        raw = mne.io.RawArray(np.vstack([EEG * 1e-6, (CODES * scale).astype("f4")]), info)
        assert events(from_raw(raw)) == CODED

    @pytest.mark.parametrize("kind", ["STIM", "EEG"])
    def test_eeglab(self, tmp_path, kind):
        path = writers.eeglab(tmp_path / "a.set", np.vstack([EEG, CODES]))
        fields = loadmat(path, simplify_cells=True, appendmat=False)["EEG"]
        described = [*((name, "EEG") for name in NAMES), ("Trigger", kind)]
        fields["chanlocs"] = np.array(described, [("labels", "O"), ("type", "O")])
        savemat(path, {"EEG": fields}, appendmat=False)
        assert events(open_recording(path)) == CODED

    @pytest.mark.parametrize("width", [2, 3])
    @pytest.mark.parametrize("stored_per_code", [1, 10])
    def test_edf_whose_trigger_has_the_eeg_s_range(self, tmp_path, width, stored_per_code):
        content = writers.edf(np.vstack([EEG, CODES * stored_per_code / 10]), [*NAMES, "TRIG"], width=width)
        assert events(opened(tmp_path / "a.edf", content)) == CODED

    @pytest.mark.parametrize("label", ["triggerStream", "DeviceTrigger", "Port"])
    def test_a_connector_s_channel_that_idles_at_minus_1(self, tmp_path, label):
        content = xdf_stream(1, np.vstack([EEG, np.where(CODES, CODES, -1)]), labels=[*NAMES, label])
        own = f"{label}</label><unit>uV</unit>".encode()
        header, rest = content.split(b"</info>", 1)
        header = header[7:].replace(own, own.replace(b"uV", b"code")) + b"</info>"
        assert events(opened(tmp_path / "a.xdf", xdf(chunk(2, header) + rest))) == CODED

    def test_annotations_that_repeat_codes_give_each_event_once(self, tmp_path):
        listed = "Stimulus,S  2,101", "Comment,1000,302", "Comment,go,401", "Stimulus,S 37,501"
        lines = "".join(f"Mk{n}={marker},1,0\n" for n, marker in enumerate(listed, 1))
        assert events(brainvision(tmp_path, "Trigger,,1,n/a", CODES, lines)) == [
            *[(1, "Stimulus/S  2"), (2, "2"), (3.01, "Comment/1000")],
            *[(4, "Comment/go"), (4, "37"), (5, "Stimulus/S 37")],
        ]


class TestTriggerChannels:
    @pytest.mark.parametrize("label", ["TTL", "Digital", "MKR+", "Mark", "Sync", "DIN 2", "TTL in"])
    def test_other_labels(self, tmp_path, label):
        assert (
            events(opened(tmp_path / "a.edf", writers.edf(np.vstack([EEG, CODES]), [*NAMES, label]))) == CODED
        )

    def test_a_burst_is_among_the_file_s_warnings(self, tmp_path):
        noisy = CODES.copy()
        noisy[450:550:2] = 8
        recording = opened(tmp_path / "a.edf", writers.edf(np.vstack([EEG, noisy]), [*NAMES, "Trigger"]))
        assert events(recording) == CODED
        assert "left out: 8 (50 times)." in said(recording)


def column(folder, heading, filler, cells):
    rows = "".join(f"{EEG[0, n]},{cells.get(n, filler)}\n" for n in range(600))
    return opened(folder / "a.csv", f"O1,{heading}\n{rows}", sfreq=SFREQ)


class TestTables:
    @pytest.mark.parametrize("heading", ["trigger", "marker"])
    @pytest.mark.parametrize("idle", ["255", "-1", "-1.0", "65535", "0", "", "NA", "None", ".", "00"])
    def test_what_fills_a_column_is_no_marker(self, tmp_path, heading, idle):
        recording = column(tmp_path, heading, idle, {50: 2, 300: 5})
        assert (events(recording), said(recording)) == ([(0.5, "2"), (3, "5")], "")

    @pytest.mark.parametrize("filler", ["", "0"])
    @pytest.mark.parametrize("text", ["NA", "null", "None", "00", "...", "-1", "-7"])
    def test_a_text_that_could_mean_nothing_is_kept(self, tmp_path, filler, text):
        assert events(column(tmp_path, "marker", filler, {300: text})) == [(3, text)]

    def test_a_filler_that_may_be_a_condition_is_named(self, tmp_path):
        recording = column(tmp_path, "event", "NA", dict.fromkeys(range(200, 400), "PA"))
        assert events(recording) == [(2, "PA")]
        assert said(recording).endswith("left out: NA (2 times).")


class TestEdf:
    @pytest.mark.parametrize(
        ("stored", "expected"),
        [
            (b"+0\x14\x14+0.75\x14eyes\x14+1.5\x152\x14a\x14b\x14", [(0.75, "eyes"), (1.5, "a"), (1.5, "b")]),
            (b"+0\x14\x14\0+1\x14a\x14+2.500000\x14b\x14", [(1, "a"), (2.5, "b")]),
            (b"+0\x14\x14\0+1\x14+5\x14a\x14-3\x14b\x14", [(1, "+5"), (1, "a"), (1, "-3"), (1, "b")]),
            (b"+0\x14\x14+5\x14", [(0, "+5")]),
        ],
    )
    def test_an_onset_with_no_zero_byte_before_it_is_told_from_a_text(self, tmp_path, stored, expected):
        content = writers.edf(EEG, notes=b"").replace(b"+0\x14\x14".ljust(60, b"\0"), stored.ljust(60, b"\0"))
        assert events(opened(tmp_path / "a.edf", content)) == expected

    def test_a_type_before_a_label_is_taken_off_only_where_our_export_put_it(self, tmp_path):
        described = (
            ("O1", ""),
            ("EOG Fp1", "EOG"),
            ("EOG left", "EOG"),
            ("EOG Fp2", ""),
            ("STIM DIN1", "TRIGGER"),
        )
        signals = [edfio.EdfSignal(EEG[0], SFREQ, label=a, transducer_type=b) for a, b in described]
        edfio.Edf(signals).write(tmp_path / "a.edf")
        found = [
            (channel.name, channel.kind) for channel in open_recording(tmp_path / "a.edf").info.auxiliary
        ]
        assert found == [("Fp1", "eog"), ("EOG left", "eog"), ("EOG Fp2", "eog"), ("DIN1", "trigger")]


class TestOutside:
    def test_edf(self, tmp_path):
        notes = b"-2\x14before\x14\0-1\x152\x14BAD_x\x14\0+6\x14end\x14\0+9\x14after\x14\0"
        recording = opened(tmp_path / "a.edf", writers.edf(EEG, notes=notes))
        assert events(recording) == [(-1, "BAD_x"), (6, "end")]
        assert (
            said(recording) == "a.edf has 2 markers outside its samples, which are left out: before, after."
        )

    def test_those_that_mne_drops_are_named(self, tmp_path):
        lines = "Mk1=Comment,in,101,1,0\nMk2=Comment,out,901,1,0\n"
        recording = brainvision(tmp_path, "EOG,,1,uV", EEG[0], lines)
        assert events(recording) == [(1, "Comment/in")]
        assert "1 marker outside its samples, which is left out: Comment/out." in said(recording)
        recording = open_recording(
            writers.eeglab(tmp_path / "a.set", EEG, events=[("in", 101), ("out", 901)])
        )
        assert events(recording) == [(1, "in")]
        assert "left out: out." in said(recording)

    def test_one_that_a_bids_table_repeats_is_counted_once(self, tmp_path):
        writers.brainvision(path := tmp_path / "sub-1_eeg.vhdr", EEG)
        with path.with_suffix(".vmrk").open("a") as file:
            file.write("\nMk8=Stimulus,S  2,901,1,0\n")
        (tmp_path / "sub-1_events.tsv").write_text("onset\tduration\ttrial_type\n9\t0\tright\n")
        counts = [warning for warning in open_recording(path).info.warnings if "left out" in warning]
        assert counts == [f"{path.name} has 1 marker outside its samples, which is left out: right."]


def beside_eeg(folder, other, stamps=None):
    stamps = 50 + np.arange(600) / SFREQ if stamps is None else stamps
    return opened(folder / "a.xdf", xdf(stream(1, "EEG", SFREQ, stamps, EEG.T / 1e3, NAMES), other))


class TestXdf:
    def test_markers_outside_the_eeg_are_named_and_not_put_at_its_edges(self, tmp_path):
        texts = [b"early", b"first", b"last", b"late", b"late"]
        recording = beside_eeg(tmp_path, stream(2, "Markers", 0, [49, 50, 55.99, 57, 1.7e9], texts))
        assert events(recording) == [(0, "first"), (5.99, "last")]
        assert "s2 has 3 markers stamped outside" in said(recording)
        assert said(recording).endswith("early, late (2 times).")

    def test_after_a_clock_is_set_back_a_marker_is_placed_only_where_it_can_be(self, tmp_path):
        stamps = 50 + np.arange(600) / SFREQ - 2 * (np.arange(600) >= 300)
        both = beside_eeg(tmp_path, stream(2, "Markers", 0, [52.9, 51.5], [b"a", b"b"]), stamps)
        assert events(both) == [(2.9, "a"), (4.5, "b")]
        one = beside_eeg(tmp_path, stream(2, "Markers", 0, [50.5, 52, 53.5], [b"a", b"b", b"c"]), stamps)
        assert events(one) == [(0.5, "a"), (6.5, "c")]
        assert "set back, which is left out: b." in said(one)

    def test_unix_stamps_are_placed_by_the_date_of_the_file(self, tmp_path):
        header = b"\1\0<info><version>1.0</version><datetime>2023-11-14T23:13:20+0100</datetime></info>"
        other = stream(2, "Markers", 0, [1.7e9 + 2.5, 1.7e9 + 60], [b"go", b"late"])
        recording = beside_eeg(tmp_path, struct.pack("<BB", 1, len(header)) + header + other)
        assert events(recording) == [(2, "go")]
        assert "early or late by a second" in said(recording)
        assert said(recording).endswith("left out: late.")

    def test_unix_stamps_are_placed_exactly_where_eegwatch_recorded_them(self, tmp_path):
        kept = VerbatimStream(2, pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues"))
        inlet, now = Mock(time_correction=lambda _: 70.0), pylsl.local_clock()
        kept.add(inlet, np.array([[b"go"]], object), np.array([time.time() + 2]))
        other = b"".join(chunks.data for chunks in kept.take())
        recording = beside_eeg(tmp_path, other, now + np.arange(600) / SFREQ)
        assert events(recording) == [(pytest.approx(2, abs=0.1), "go")]
        assert "marker" not in said(recording)

    def test_unix_stamps_are_not_moved_by_the_drift_of_lsl_s_clocks(self, tmp_path):
        def offsets(number, offset_s, drift):
            return b"".join(
                chunk(4, struct.pack("<Idd", number, t, offset_s + drift * t)) for t in (5, 10, 15)
            )

        other = stream(2, "Markers", 0, [1.7e9 + 2], [b"go"]) + offsets(1, 0, 1e-7) + offsets(2, 70, -1e-6)
        assert events(beside_eeg(tmp_path, other, 1.7e9 + np.arange(600) / SFREQ)) == [(2, "go")]

    @pytest.mark.parametrize("idle", [0, -1])
    def test_a_stream_with_a_rate_gives_each_code_once(self, tmp_path, idle):
        held = np.where(CODES + np.roll(CODES, 1), CODES + np.roll(CODES, 1), idle)[:, None]
        stamps, some = 50 + np.arange(600) / SFREQ, CODES > 0
        texts = [b"%d" % code if code else b"" for code in CODES]
        for at, rows in (stamps, held), (stamps[some], held[some]), (stamps, texts):
            assert events(beside_eeg(tmp_path, stream(2, "Markers", SFREQ, at, rows))) == CODED

    def test_a_signal_of_type_trigger_is_named_and_gives_no_markers(self, tmp_path):
        recording = beside_eeg(
            tmp_path, stream(2, "Trigger", 400, 50 + np.arange(2400) / 400, EEG.reshape(-1, 1))
        )
        assert not recording.markers
        assert "s2 changes with nearly every sample" in said(recording)
