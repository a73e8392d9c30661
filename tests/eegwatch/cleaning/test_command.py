"""``eegwatch clean``, from the paths that it is given to the files that it writes."""

import json
from pathlib import Path

import mne
import numpy as np
import pandas as pd
import pytest

from classifier.cohort.labelled import load_cohort
from classifier.cohort.parts import Parts
from eegwatch.offline.sources import open_source
from streamer.simulator import SimulatedSubject
from streamer.simulator.blinks import BlinkingSubject
from tests.eegwatch.written import noise, written
from tests.signals import CH_NAMES, SFREQ, simulate, write_edf

COLUMNS = ["source", "duration_s", "clean_s", "blinks", "bad_channels", "components_removed", "warning"]


@pytest.fixture
def clean(cli, monkeypatch):
    """Clean into ``out`` with no figures, which take most of the time."""
    monkeypatch.setattr("eegwatch.cleaning.outcome.figures", lambda _: ())
    return lambda *paths, status=0: cli("clean", *paths, "--out", "out", "--jobs", 1, status=status)


def short_edf(path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return write_edf(Path(path), simulate(6))


def quality():
    return pd.read_csv("out/quality.tsv", sep="\t", keep_default_na=False)


def in_mne(name):
    raw = mne.io.read_raw_fif(f"out/{name}_raw.fif", verbose="error")
    notes = [
        (n["description"], round(n["onset"] - raw.first_time, 3), n["duration"]) for n in raw.annotations
    ]
    return raw, notes


def in_eegwatch(name):
    recording = open_source(Path(f"out/{name}_raw.fif"))
    return recording, [(m.text, round(m.onset_s, 3), m.duration_s) for m in recording.markers]


def test_marks_are_obeyed_and_the_file_keeps_its_events(cli):
    subject = BlinkingSubject(SimulatedSubject("healthy", 0, 40), seed=0)
    data, names = np.hstack([block.data for block in subject.blocks()]), subject.info.ch_names
    original = write_edf(Path("s1.edf"), data, names, markers=[(2.5, "go")]).read_bytes()
    Path("s1.edf.marks.tsv").write_text(
        "onset\tduration\tdescription\tchannel\n"
        "5\t2\tBAD_cough\t\n10\t20\teyes open\t\n0\t0\tBAD\tP3\n33\t1\tBAD\tO2\n"
    )
    cli("clean", "s1.edf", "s1.edf.marks.tsv", "--out", "out")
    assert Path("s1.edf").read_bytes() == original
    [row] = quality().to_dict("records")
    assert list(row) == [*COLUMNS, "simulated"]
    assert row.pop("blinks") > 5
    assert list(row.values()) == ["s1.edf", 40, 37, "P3", 1, "", True]
    expected = [("go", 2.5, 0), ("BAD_cough", 5, 2), ("eyes open", 10, 20), ("BAD_channel", 33, 1)]
    (raw, notes), (recording, markers) = in_mne("s1"), in_eegwatch("s1")
    assert notes == markers == expected
    assert (raw.ch_names, raw.n_times, raw.info["sfreq"]) == (list(names), 40 * SFREQ, SFREQ)
    assert recording.info.simulated
    assert not recording.info.bads
    raw.load_data(verbose="error").info["bads"] = ["P3"]
    again = raw.copy().interpolate_bads(origin=(0, 0, 0), verbose="error")
    np.testing.assert_allclose(raw.get_data("P3"), again.get_data("P3"), atol=1e-9)
    report = Path("out/report.html").read_text("utf-8")
    assert report.count("<img") == 2
    assert all(words in report for words in ("SIMULATED", "P3 (marked; interpolated)", "Picard"))


def test_it_goes_on_past_a_bad_file_on_every_core(cli):
    for name in "raw/pre/s1.edf", "raw/post/s1.edf", "raw/marked.edf":
        short_edf(name)
    Path("raw/broken.edf").write_bytes(b"0       " + bytes(100))
    Path("raw/marked.edf.marks.tsv").write_text("onset\tduration\tdescription\n99\t1\tBAD\n")
    assert "2 of 4 recordings could not" in cli("clean", "raw", "--out", "out", "--jobs", 2, status=2).err
    assert sorted(path.name for path in Path("out").glob("*.fif")) == ["post_s1_raw.fif", "pre_s1_raw.fif"]
    rows = quality().set_index("source")
    assert "broken.edf" in rows.warning["raw/broken.edf"]
    assert "line 2" in rows.warning["raw/marked.edf"]
    assert "No ICA" in rows.warning["raw/pre/s1.edf"]


def test_a_session_gives_a_file_for_each_subject_with_its_gaps_and_pauses(clean):
    events = [("marker", 1.0, "go"), ("pause", 2.0, ""), ("resume", 3.0, ""), ("new_subject", 12.0, "B")]
    written(Path("day"), [(0.0, noise(5)), (7.0, noise(13, 1))], [*events, ("marker", 14.0, "stop")])
    Path("day/marks.tsv").write_text("onset\tduration\tdescription\n16\t1\tBAD_cough\n")
    clean("day")
    assert quality()[["duration_s", "clean_s"]].to_numpy().tolist() == [[10, 9], [8, 7]]
    assert {("go", 1, 0), ("BAD_paused", 2, 1), ("BAD_gap", 5, 2)} <= set(in_mne("day_1")[1])
    assert {("stop", 2, 0), ("BAD_cough", 4, 1)} <= set(in_eegwatch("day_B")[1])


def test_joined_parts_keep_their_times(clean):
    raw = mne.io.RawArray(1e-6 * simulate(10), mne.create_info(list(CH_NAMES), SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations([5, 7], [0, 0], ["EDGE boundary", "go"]))
    raw.save("joined_raw.fif", verbose="error")
    clean("joined_raw.fif")
    before, (after, _) = open_source(Path("joined_raw.fif")), in_eegwatch("joined_raw")
    assert (after.markers, after.stretches) == (before.markers, before.stretches)
    assert list(quality()) == COLUMNS


def test_a_bids_set_keeps_its_labels_and_marks_and_leaves_out_derivatives(clean):
    for folder in "sub-01/eeg/sub-01", "sub-02/eeg/sub-02", "derivatives/other/sub-01/eeg/sub-01":
        short_edf(f"set/{folder}_task-rest_eeg.edf")
    Path("set/dataset_description.json").write_text(json.dumps({"Name": "set", "BIDSVersion": "1.9.0"}))
    Path("set/participants.tsv").write_text("participant_id\tgroup\tage\nsub-01\ta\t20\nsub-02\tb\t30\n")
    Path("set/sub-01/eeg/sub-01_task-rest_events.tsv").write_text("onset\tduration\ttrial_type\n1\t0\tgo\n")
    (marks := Path("set/derivatives/eegwatch/sub-02/eeg")).mkdir(parents=True)
    (marks / "sub-02_task-rest_eeg.edf.marks.tsv").write_text(
        "onset\tduration\tdescription\tchannel\n0\t0\t\tO1\n"
    )
    clean("set", "--label-column", "group")
    assert quality().bad_channels.tolist() == ["", "O1"]
    assert in_mne("sub-01_task-rest_eeg")[1] == [("go", 1, 0)]
    assert pd.read_csv("out/cohort.tsv", sep="\t")[["file", "label", "age"]].to_numpy().tolist() == [
        ["sub-01_task-rest_eeg_raw.fif", "a", 20],
        ["sub-02_task-rest_eeg_raw.fif", "b", 30],
    ]


@pytest.mark.parametrize("options", [(), ("--label-column", "condition")])
def test_a_table_needs_no_label_and_keeps_its_conditions(clean, options):
    rows = [(f"{n}.edf", f"p{n // 2}", ["EO", "EC"][n % 2], 20 + n // 2) for n in range(12)]
    for n in range(12):
        write_edf(Path(f"{n}.edf"), simulate(5, seed=n))
    table = pd.DataFrame(rows, columns=["file", "subject", "condition", "age"])
    table.to_csv("two.tsv", sep="\t", index=False)
    assert ("--conditions EO,EC" in clean("two.tsv", *options).err) == (not options)
    cleaned = pd.read_csv("out/cohort.tsv", sep="\t")
    assert ("label" in cleaned) == bool(options)
    pd.testing.assert_frame_equal(cleaned[table.columns[1:]], table[table.columns[1:]])
    cleaned.rename(columns={"condition": "Condition"}).to_csv("out/cohort.tsv", sep="\t", index=False)
    for parts in [Parts(conditions=("EO", "EC")), *[Parts()] * bool(options)]:
        cohort = load_cohort(Path("out"), either_way=True, parts=parts)
        assert (cohort.classes, cohort.paired, cohort.groups) == (("EO", "EC"), True, ())
        assert list(cohort.covariates) == ["age"]


def test_labels_may_be_added_later_and_unlabelled_rows_stay_out_of_a_labelled_cohort(clean):
    for name in "abc":
        short_edf(f"{name}.edf")
    Path("groups.tsv").write_text("file\tsubject\tgroup\na.edf\tp\tx\nb.edf\tq\ty\n")
    clean("groups.tsv")
    clean("groups.tsv", "--label-column", "group")
    assert pd.read_csv("out/cohort.tsv", sep="\t").label.tolist() == ["x", "y"]
    Path("labels.tsv").write_text(Path("groups.tsv").read_text().replace("group", "label"))
    Path("bare.tsv").write_text("file\tsubject\nc.edf\tr\n")
    assert "have no label: c.edf" in clean("labels.tsv", "bare.tsv").err
    assert pd.read_csv("out/cohort.tsv", sep="\t").subject.tolist() == ["p", "q"]


def test_only_its_own_files_are_replaced(clean):
    clean(short_edf("a.edf"), short_edf("b.edf"))
    assert "also holds b_raw.fif" in clean("a.edf").err
    assert "holds the recordings" in clean("out", status=2).err
    Path("out/a_raw.fif").write_text("mine")
    assert "did not write it" in " ".join(clean("a.edf", status=2).err.split())
    assert Path("out/a_raw.fif").read_text() == "mine"


def test_a_real_recording_loses_its_blinks_keeps_its_alpha_and_is_warned_of(clean, data):
    source = data / "raw-rest" / "HS4EO.edf"
    assert "steady artifact near 5.0 Hz" in " ".join(clean(source).err.split())
    with mne.use_log_level("error"):
        after = in_mne("HS4EO")[0].load_data().pick("eeg").set_annotations(None)
        before = mne.io.RawArray(
            mne.io.read_raw(source).get_data([f"EEG {n}-LE" for n in after.ch_names]), after.info
        )
        both = [raw.filter(1, 30).set_eeg_reference() for raw in (before, after)]
        blinks = mne.preprocessing.find_eog_events(before, ch_name=["Fp1", "Fp2"])
        heights = [np.ptp(mne.Epochs(raw, blinks, picks="Fp1").get_data().mean(axis=0)) for raw in both]
        alphas = [
            raw.compute_psd(fmin=8, fmax=13, picks=["Pz", "O1", "O2"]).get_data().sum(1) for raw in both
        ]
    assert quality().blinks[0] == pytest.approx(len(blinks), rel=0.25)
    assert heights[1] < 0.2 * heights[0]
    assert alphas[1] == pytest.approx(alphas[0], rel=0.1, abs=0)
