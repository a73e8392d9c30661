import json

import mne
import mne_bids
import numpy as np
import pandas as pd
import pytest
from bids_validator import BIDSValidator

from eegwatch.export.bids import export_bids
from eegwatch.session.subjects import subjects
from processor.messages import Event
from streamer.errors import InputError
from streamer.readers import open_recording
from tests.eegwatch.written import NAMES, SFREQ, noise, written


def export(session, root):
    everyone = subjects(session, paused=True)
    return export_bids(everyone, root, "rest", everyone=everyone)


def read_back(root):
    """Return each recording by its subject's label, once the validator has accepted every file's name."""
    for file in filter(lambda path: path.is_file(), root.rglob("*")):
        assert BIDSValidator().is_bids(f"/{file.relative_to(root).as_posix()}"), file
    paths = mne_bids.find_matching_paths(root, extensions=".vhdr")
    return [(path.subject, mne_bids.read_raw_bids(path, verbose="error")) for path in paths]


def test_three_subjects_are_three_recordings_with_their_events_and_bad_channels(tmp_path):
    data, eog = noise(45.25), noise(45.25, 1)[0]
    data[1, 100] = 1e12
    events = [
        ("new_subject", 0, "A01"),
        ("marker", 3.1234, "eyes closed"),
        ("new_subject", 15, "../B 02"),
        ("mark_bad", 16, NAMES[0]),
        ("marker", 20.5, "tone"),
        ("new_subject", 30, "Иван"),
    ]
    auxiliary = {("VEOG", "eog", "uV"): eog}
    session = written(tmp_path / "s", [(0, data)], events, auxiliary=auxiliary, bads=[NAMES[3]])
    export(session, root := tmp_path / "bids")
    recordings = dict(read_back(root))
    codes = pd.read_csv(root / "participants.tsv", sep="\t", index_col="participant_id")["code"]
    (third,) = set(recordings) - {"A01", "B02"}
    assert (codes["sub-B02"], codes[f"sub-{third}"]) == ("../B 02", "Иван")
    for label, first_s, last_s in ("A01", 0, 15), ("B02", 15, 30), (third, 30, 46):
        raw, part = recordings[label], slice(first_s * SFREQ, last_s * SFREQ)
        np.testing.assert_allclose(raw.get_data() * 1e6, np.vstack([data, eog])[:, part], rtol=1e-6)
        assert raw.get_channel_types() == ["eeg"] * 6 + ["eog"]
    onsets = {n["description"]: n["onset"] for raw in recordings.values() for n in raw.annotations}
    assert [onsets["eyes closed"], onsets["tone"]] == pytest.approx([3.1234, 5.5], abs=1 / SFREQ)
    assert "tone" not in recordings["A01"].annotations.description
    assert recordings["B02"].info["bads"] == [NAMES[0], NAMES[3]]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["bids", "s"]


def test_a_data_set_grows_without_joining_people_or_replacing_recordings(tmp_path):
    root = tmp_path / "bids"
    turns = [("new_subject", 0, "P-01"), ("new_subject", 12, "P01"), ("new_subject", 24, "P-01")]
    first = written(tmp_path / "first", [(0, noise(36))], turns)
    export(first, root)
    export(written(tmp_path / "second", [(0, noise(24, 1))], [("new_subject", 12, "P01")]), root)
    before = {path: path.read_bytes() for path in root.rglob("*.*")}
    assert all("left as it is" in line for line in export(first, root))
    assert {path: path.read_bytes() for path in root.rglob("*.*")} == before
    assert sorted(pd.Series([label for label, _ in read_back(root)]).value_counts()) == [1, 2, 2]


def test_a_folder_of_other_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="is not a BIDS data set"):
        export(written(tmp_path / "s", [(0, noise(12))]), tmp_path)


def exported(tmp_path, events=(), code="A", **options):
    """Return what the export said, and a function that finds its file by the end of the name."""
    session = written(tmp_path / f"s{code}", [(0, noise(12))], [("new_subject", 0, code), *events], **options)
    said = " ".join(export(session, tmp_path / "set"))
    return said, lambda end: next((tmp_path / "set").rglob(f"*{end}"))


def table(path):
    return pd.read_csv(path, sep="\t", dtype=str, keep_default_na=False)


def test_codes_are_values_and_each_event_comes_back_once(tmp_path):
    codes = np.zeros(12 * SFREQ)
    codes[[SFREQ, 2 * SFREQ, 3 * SFREQ]] = 2, 10, 65535
    events = [("marker", 1, "2"), ("marker", 2, "10"), ("marker", 3, "65535"), ("marker", 3, "S  1")]
    _, file = exported(tmp_path, events, auxiliary={("TRIG", "trigger", ""): codes})
    assert list(table(file("events.tsv")).value) == ["n/a", "2", "10", "65535", "n/a"]
    ((_, raw),) = read_back(tmp_path / "set")
    assert mne.find_events(raw, verbose="error")[:, 2].tolist() == [2, 10, 65535]
    ours = sorted((marker.onset_s, marker.text) for marker in open_recording(file(".vhdr")).markers)
    assert ours == sorted(zip(raw.annotations.onset, raw.annotations.description, strict=True))
    assert ours[1:] == sorted((t, text) for _, t, text in events)


def test_formulas_and_quotes_stay_text_and_come_back_as_they_were(tmp_path):
    texts = ["=1+1", "@SUM(A1)", "-left", '"sleepy', '"=2+2"', "-1", "+"]
    events = [("marker", n, text) for n, text in enumerate(texts, 1)]
    said, file = exported(tmp_path, events, "=A1", names=["=B2", "ch2", "ch3", "ch4", "ch5", "ch6"])
    assert list(table(file("events.tsv")).trial_type[1:]) == [*(f" {text}" for text in texts[:5]), "-1", "+"]
    assert list(table(file("participants.tsv")).code) == [" =A1"]
    ((_, raw),) = read_back(tmp_path / "set")
    assert list(raw.annotations.description[1:]) == texts
    assert [marker.text for marker in open_recording(file(".vhdr")).markers[1:]] == texts
    assert "a formula or a quotation: =1+1, " in said
    assert "run =B2 in channels.tsv as a formula" in said
    export(written(tmp_path / "later", [(0, noise(12))], [("new_subject", 0, "=A1")]), tmp_path / "set")
    assert len(table(file("participants.tsv"))) == 1


def test_what_the_events_cannot_hold_is_said_and_our_warnings_are_no_trials(tmp_path):
    events = [("marker", 1, "a\tb"), ("marker", 2, "n/a"), ("warning", 3, "Silent"), ("drift", 4, "Moved")]
    late = Event(kind="note", t=20, text="cap off", window=11)
    said, file = exported(tmp_path, [*events, late])
    assert list(table(file("events.tsv")).trial_type) == ["new_subject A", "a b", "(n/a)"]
    assert "warning: events.tsv cannot hold every text, so 'a\\tb' is 'a b', 'n/a' is '(n/a)'." in said
    assert "2 of eegwatch's own warnings" in said
    assert "1 marker after the last sample, which is left out: note cap off." in said


def test_a_recording_has_the_sources_labels_and_states_nothing_unknown(tmp_path):
    labels = ["EEG T7-REF", "P8", "T4", "Cz", "FP1", "5"]
    channels = [
        {"name": name, "label": label}
        for name, label in zip(["T3", "T6", "T4", "Cz", "Fp1", "O1"], labels, strict=True)
    ]
    _, file = exported(tmp_path, [("mark_bad", 1, "T6")], channels=channels)
    ((_, raw),) = read_back(tmp_path / "set")
    assert (raw.ch_names, raw.info["bads"]) == ([*labels[:5], "O1"], ["P8"])
    assert raw.annotations.description[-1] == "mark_bad P8"
    assert open_recording(file(".vhdr")).info.ch_names == tuple(each["name"] for each in channels)
    assert not {"Manufacturer", "EEGPlacementScheme"} & json.loads(file("eeg.json").read_bytes()).keys()
    assert not {"low_cutoff", "high_cutoff"} & set(table(file("channels.tsv")))


def test_a_labs_own_files_only_gain_rows(tmp_path):
    described = {"age": {"Units": "months"}, "code": {"Description": "Diagnosis"}}
    own = {
        "dataset_description.json": b'{"Name": "Infants"}',
        "README": b"Ours",
        "participants.json": json.dumps(described).encode(),
        "participants.tsv": b"\xef\xbb\xbfparticipant_id\tage\tcode\r\n"
        b"sub-P01\t018\tF-2\r\nsub-P02\t1,5\t\xe9\r\n",
    }
    (root := tmp_path / "set").mkdir()
    for name, stored in own.items():
        (root / name).write_bytes(stored)
    exported(tmp_path, code="P01")
    assert {path.name: path.read_bytes() for path in root.iterdir() if path.is_file()} == own
    exported(tmp_path, code="P03")
    assert (root / "participants.tsv").read_bytes() == own["participants.tsv"] + b"sub-P03\tn/a\tn/a\r\n"
    exported(tmp_path, code="F-2")
    assert (root / "participants.tsv").read_bytes().splitlines()[2:] == [
        *(b"sub-P02\t1,5\t\xe9\tn/a", b"sub-P03\tn/a\tn/a\tn/a", b"sub-F2\tn/a\tn/a\tF-2")
    ]
    assert json.loads((root / "participants.json").read_bytes()).items() > described.items()
    assert sorted(path.name for path in root.glob("sub-*")) == ["sub-F2", "sub-P01", "sub-P03"]


def test_participants_who_have_only_a_folder_are_listed_and_kept_apart(tmp_path):
    (tmp_path / "set" / "sub-P07").mkdir(parents=True)
    (tmp_path / "set" / "dataset_description.json").write_text("{}")
    _, file = exported(tmp_path, code="P-07")
    theirs, ours = table(file("participants.tsv")).participant_id
    assert (theirs, ours[:8]) == ("sub-P07", "sub-P07x")


def test_codes_keep_their_labels_once_their_description_is_reworded(tmp_path):
    _, file = exported(tmp_path, code="P-07")
    file("participants.json").write_text('{"code": {"Description": "As on the consent form"}}')
    for n, code in enumerate(["P07", "P-07"]):
        export(written(tmp_path / str(n), [(0, noise(12))], [("new_subject", 0, code)]), tmp_path / "set")
    assert [len(list(each.iterdir())) for each in sorted((tmp_path / "set").glob("sub-*"))] == [2, 1]


def test_a_recording_that_is_there_and_cut_short_is_named(tmp_path):
    session = written(tmp_path / "s", [(0, noise(12))])
    export(session, tmp_path / "set")
    next((tmp_path / "set").rglob("*.eeg")).write_bytes(bytes(240))
    assert "has fewer samples than the session" in export(session, tmp_path / "set")[-1]


def test_a_labs_events_are_not_inherited_and_what_is_or_nearly_matches_is_said(tmp_path):
    export(written(tmp_path / "a", [(0, noise(12))], [("new_subject", 0, "P07")]), root := tmp_path / "set")
    (root / "task-rest_events.tsv").write_text("onset\tduration\ttrial_type\n3\t0\tlabcue\n")
    (root / "task-rest_eeg.json").write_text('{"Manufacturer": "BioSemi", "PowerLineFrequency": 50}')
    (said,) = export(written(tmp_path / "b", [(0, noise(12))]), root)[1:]
    assert "inherits Manufacturer from task-rest_eeg.json." in said
    (path,) = (each for each in root.rglob("*.vhdr") if "P07" not in each.name)
    assert open_recording(path).markers == ()
    assert not mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error").annotations
    said = export(written(tmp_path / "c", [(0, noise(12))], [("new_subject", 0, "P-07")]), root)
    assert "since sub-P07 is already there" in said[-1]


@pytest.mark.parametrize("name", ["participants.tsv", "participants.json"])
def test_a_huge_table_is_refused_unread(tmp_path, name):
    export(session := written(tmp_path / "a", [(0, noise(12))]), root := tmp_path / "set")
    with (root / name).open("ab") as file:
        file.truncate(33 * 10**6)
    with pytest.raises(InputError, match=f"{name} is 33 MB, and the limit"):
        export(session, root)
