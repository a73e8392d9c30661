import tracemalloc

import edfio
import mne
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eegwatch.export.edf import unique_labels
from eegwatch.export.session import export_signal
from eegwatch.session.subjects import SessionPart
from processor.messages import Event
from streamer.readers import open_recording
from tests.eegwatch.written import NAMES, SFREQ, noise, written


@pytest.mark.parametrize(("suffix", "read"), [("edf", edfio.read_edf), ("bdf", edfio.read_bdf)])
def test_samples_markers_and_auxiliary_channels_keep_their_places(suffix, read, tmp_path):
    first, second = noise(3), noise(2.5, 1) + 40_000
    eog, codes = noise(5.5, 2)[0], np.repeat([0.0, 1, 255, 65535], 176)
    burst = [("marker", 101 + n / 977, f"r\xe9ponse {n}") for n in range(300)]
    events = [*burst, Event(kind="marker", t=106, text="BAD_blink", duration_s=0.5)]
    auxiliary = {("VEOG", "eog", "uV"): eog, ("Trigger", "trigger", ""): codes}
    session = written(tmp_path / "s", [(100, first), (105, second)], events, auxiliary=auxiliary)
    path = tmp_path / f"a.{suffix}"
    (said,) = export_signal(SessionPart(session), path, "P 01")
    assert said.startswith("MNE takes VEOG for EEG.")
    file = read(path)
    found = np.array([signal.data for signal in file.signals])
    recorded = found[:, np.r_[: 3 * SFREQ, 5 * SFREQ : int(7.5 * SFREQ)]]
    step = 41_000 / (2**16 if suffix == "edf" else 2**24)
    np.testing.assert_allclose(recorded[:-1], np.vstack([np.hstack([first, second]), eog]), atol=step)
    np.testing.assert_allclose(recorded[-1], codes, atol=1e-9)
    assert (found[:, 3 * SFREQ : 5 * SFREQ] == found[:, [3 * SFREQ - 1]]).all()
    assert (file.patient.code, file.labels) == ("P_01", (*NAMES, "VEOG", "Trigger"))
    notes = {
        n["description"]: (n["onset"], n["duration"])
        for n in mne.io.read_raw(path, verbose="error").annotations
    }
    assert [notes[text][0] for *_, text in burst] == pytest.approx([t - 100 for _, t, _ in burst], abs=1e-6)
    assert [notes[f"BAD_{name}"] for name in ("gap", "blink", "padding")] == [(3, 2), (6, 0.5), (7.5, 0.5)]
    assert [channel.kind for channel in open_recording(path).info.auxiliary] == ["eog", "trigger"]


@pytest.mark.parametrize("suffix", ["edf", "bdf"])
@pytest.mark.parametrize(
    ("glitch_uv", "count"), [(5e7, 1), (-1e12, 1), (1e300, 100), (np.inf, 3), (np.nan, 3)]
)
def test_a_glitch_spoils_no_other_sample_and_is_named(suffix, glitch_uv, count, tmp_path):
    data = noise(12)
    data[2, 700 : 700 + count] = glitch_uv
    (note,) = export_signal(
        SessionPart(written(tmp_path / "s", [(0, data)])), path := tmp_path / f"a.{suffix}"
    )
    assert NAMES[2] in note
    errors = mne.io.read_raw(path, verbose="error").get_data(units="uV") - data
    errors[2, 700 : 700 + count] = 0
    assert np.abs(errors).max() < 0.01


def test_channels_that_are_flat_empty_huge_or_coarse_still_make_a_valid_file(tmp_path):
    data = noise(4)
    data[0], data[1], data[2], data[3] = 7.0, np.nan, -1e12 + data[2], data[3] * 1e9
    data[4, ::50] = np.resize([3e4, -3e4], 11)
    export_signal(SessionPart(written(tmp_path / "s", [(0, data)])), tmp_path / "a.edf")
    found = np.array([signal.data for signal in edfio.read_edf(tmp_path / "a.edf").signals])
    np.testing.assert_allclose(found[[0, 1]], np.broadcast_to([[7.0], [0.0]], (2, 512)), atol=1e-3)
    np.testing.assert_allclose(found[2:4], data[2:4], atol=2e6)
    np.testing.assert_allclose(found[4:], data[4:], atol=0.5)


def test_names_that_had_to_change_are_said(tmp_path):
    names = "Cz", "Лоб", "Щиж", "behind the ear at left", "behind the ear at right", "ch2"
    (note,) = export_signal(
        SessionPart(written(tmp_path / "s", [(0, noise(1))], names=names)), tmp_path / "a.edf"
    )
    labels = edfio.read_edf(tmp_path / "a.edf").labels
    assert (len(set(labels)), labels[0], labels[-1]) == (6, "Cz", "ch2")
    assert all(f"{name} is {label}" in note for name, label in zip(names[1:5], labels[1:5], strict=True))


@given(st.lists(st.text(max_size=20) | st.sampled_from(["ch1", "ch2", "EDF Annotations"]), unique=True))
def test_labels_always_differ_and_fit(names):
    labels = unique_labels(names)
    assert len({label.strip() for label in labels} - {"EDF Annotations", ""}) == len(names)
    assert all(label.isascii() and label.isprintable() and len(label) <= 16 for label in labels)


def test_a_long_gap_takes_no_more_memory_than_a_shorter_one(tmp_path):
    peaks = []
    for gap_s in (1000, 20_000):
        session = written(tmp_path / f"s{gap_s}", [(0, noise(5)), (5 + gap_s, noise(5))])
        tracemalloc.start()
        (note,) = export_signal(SessionPart(session), tmp_path / "a.edf")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert note.startswith(f"{gap_s} s of the file are gaps")
    assert peaks[1] < 1.2 * peaks[0]


def exported(tmp_path, suffix="edf", events=(), data=None, **options):
    session = written(tmp_path / "s", [(10, noise(4) if data is None else data)], events, **options)
    said = " ".join(export_signal(SessionPart(session), path := tmp_path / f"a.{suffix}"))
    return path, said


@pytest.mark.parametrize(
    ("suffix", "name", "words", "stored", "note"),
    [
        ("bdf", "Status", [255, 254, 255, 253], None, ""),
        ("bdf", "Trigger", [0, 65535, 0, 100_000], None, ""),
        ("bdf", "Status", [0x9C0000, 0x9C0007, 0x1C0000, 0x1CFFFF], [0, 7, 0, 65535], ""),
        ("edf", "Trigger", [0, 1, 0, 65535], None, ""),
        ("edf", "Status", [0x1C0000, 0x1C0007, 0x0C0000, 0x1CFFFF], [0, 7, 0, 65535], "loses the state"),
        ("edf", "Trigger", [0, 7, 0, 70_000], [0, 7, 0, 0], "stored as 0"),
        ("bdf", "Trigger", [0, 7, 0, 2**31], [0, 7, 0, 0], "stored as 0"),
        ("edf", "Trigger", [0, 7, 0, 2.25], [0, 7, 0, 2], "rounded"),
    ],
)
def test_no_code_becomes_another(suffix, name, words, stored, note, tmp_path):
    path, said = exported(tmp_path, suffix, auxiliary={(name, "trigger", ""): np.repeat(words, SFREQ)})
    assert mne.io.read_raw(path, verbose="error").get_data(name)[0, ::SFREQ].tolist() == (stored or words)
    assert [int(m.text) for m in open_recording(path).markers] == [
        code for code in (stored or words) if code not in (0, 255)
    ]
    assert (note in said, bool(note)) == (True, bool(said))


def test_channels_come_back_with_their_types_and_the_sources_labels(tmp_path):
    names, labels = ["T3", "T6", "Cz", "Pz", "O1", "O2"], ["T7", "EEG P8-REF", "Cz", "Pz", "O1 (mV)", "O2"]
    channels = [{"name": name, "label": label} for name, label in zip(names, labels, strict=True)]
    kinds = {"Fp1": "eog", "Сердце": "ecg", "jaw": "emg", "DIN": "trigger", "VEOG": "eog"}
    auxiliary = {
        (name, kind, "" if kind == "trigger" else "uV"): np.zeros(512) for name, kind in kinds.items()
    }
    path, said = exported(tmp_path, channels=channels, auxiliary=auxiliary)
    info = open_recording(path).info
    assert (list(info.ch_names), [each.kind for each in info.auxiliary]) == (names, list(kinds.values()))
    assert edfio.read_edf(path).labels[:6] == ("T7", "EEG P8-REF", "Cz", "Pz", "O1", "O2")
    raw = mne.io.read_raw(path, infer_types=True, verbose="error")
    assert raw.get_channel_types()[6:10] == ["eog", "ecg", "emg", "stim"]
    assert "Fp1 is EOG Fp1" in said


@pytest.mark.parametrize(("count", "sfreq"), [(64, 512), (256, 2048), (128, 1000), (30, 1000)])
def test_a_record_is_within_the_limit_with_its_annotations(count, sfreq, tmp_path):
    data = np.random.default_rng(0).normal(0, 20, (count, 2 * sfreq))
    names, text = [f"E{n}" for n in range(count)], "x" * 2000
    path, said = exported(tmp_path, "edf", [("marker", 11.5, text)], data, names=names, sfreq=sfreq)
    stored = path.read_bytes()
    assert (len(stored) - int(stored[184:192])) / int(stored[236:244]) <= 61_440
    raw, ours = mne.io.read_raw(path, verbose="error"), open_recording(path)
    np.testing.assert_allclose(raw.get_data(units="uV"), data, atol=0.01)
    assert (raw.info["sfreq"], ours.info.sfreq, said, ours.info.warnings) == (sfreq, sfreq, "", ())
    assert [(m.onset_s, m.text) for m in ours.markers] == [(1.5, text)]
    assert edfio.read_edf(path).is_continuous


def test_a_text_that_no_record_holds_is_kept_and_said(tmp_path):
    path, said = exported(tmp_path, events=[("marker", 11, "x" * 70_000)])
    assert "data records exceed" in said
    assert len(open_recording(path).markers[0].text) == 70_000


def test_texts_are_kept_as_they_are_or_the_change_is_said(tmp_path):
    texts = ["S  1", " a\tb ", "می\u200cخند", "two\nlines\x14"]
    path, said = exported(tmp_path, events=[("marker", 10 + n, text) for n, text in enumerate(texts)])
    assert list(mne.io.read_raw(path, verbose="error").annotations.description) == [*texts[:3], "two lines "]
    assert said == r"An annotation in EDF cannot hold every text, so 'two\nlines\x14' is 'two lines '."


def test_events_beyond_the_samples_are_named_and_never_moved_to_an_edge(tmp_path):
    last_s = 14 - 1 / SFREQ
    times = {"early": 9, "first": 10, "last": last_s, "late": 14.5, "later": 30}
    events = [("marker", t, text) for text, t in times.items()]
    events += [("note", 31, "cap off"), Event(kind="marker", t=13, text="block", duration_s=60)]
    path, said = exported(tmp_path, events=events)
    found = [(m.text, m.onset_s, m.duration_s) for m in open_recording(path).markers]
    assert found == [("first", 0, 0), ("block", 3, 1), ("last", pytest.approx(last_s - 10, abs=1e-6), 0)]
    assert "1 marker before the first sample, which is left out: early." in said
    assert "3 markers after the last sample, which are left out: late, later, note cap off." in said


def test_a_text_with_two_pairs_of_at_signs_is_respelt_so_that_mne_opens_it(tmp_path):
    path, said = exported(tmp_path, events=[("marker", 11, "a@@b@@c"), ("marker", 12, "a@@b")])
    assert list(mne.io.read_raw(path, verbose="error").annotations.description[:2]) == ["a@ @b@ @c", "a@@b"]
    assert "'a@@b@@c' is 'a@ @b@ @c'" in said


def test_a_rate_that_no_record_holds_is_stated_as_nearly_as_it_can_be(tmp_path):
    session = written(tmp_path / "s", [(0, noise(40))], [("marker", 8, "go")], sfreq=600.614990234375)
    (said,) = export_signal(SessionPart(session), path := tmp_path / "a.bdf")
    assert said.startswith("BDF cannot state a rate of 600.614990234375 Hz, so the file has 600.61499")
    raw = mne.io.read_raw(path, verbose="error")
    assert raw.info["sfreq"] == pytest.approx(600.614990234375, rel=1e-8)
    np.testing.assert_allclose(raw.get_data(units="uV")[:, : 40 * SFREQ], noise(40), atol=0.01)
    assert raw.annotations.onset[0] == 8
