import csv
import io
import shutil
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from classifier.cohort.labelled import load_cohort
from streamer.errors import InputError
from tests.signals import ArrayRecording

ROWS = [(f"eeg/{n}.csv", f"p{n}", "healthy" if n < 3 else "ill") for n in range(6)]
MODEL = "healthy", "schizophrenia"


def record(folder, *names):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(f"time,O1\n0,{zlib.crc32(name.encode()) % 10**6}\n0.01,2\n0.02,3\n")


def by_name(path):
    return ArrayRecording(np.array([list(str(path).encode())]), 100, ["O1"])


def listed(cohort):
    return [(row.file.name, row.subject, row.label) for row in cohort.rows]


@pytest.fixture
def load(tmp_path):
    record(tmp_path, *(file for file, _, _ in ROWS), "eeg/extra.csv")
    shutil.copy(tmp_path / "eeg/0.csv", tmp_path / "eeg/copy.csv")
    (tmp_path / "eeg/broken.edf").write_text("no")

    def loaded(rows, **options):
        lines = ["file\tsubject\tlabel", *map("\t".join, rows)]
        (tmp_path / "cohort.tsv").write_text("\n".join(lines), encoding="utf-8")
        return load_cohort(tmp_path, **options)

    return loaded


def relabelled(first, second):
    return [(file, subject, first if label == "healthy" else second) for file, subject, label in ROWS]


@settings(max_examples=80)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    separator=st.sampled_from(",;\t"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    order=st.permutations(range(4)),
    title=st.sampled_from([[], [["\xc9tude 7, file list"], []]]),
    pad=st.sampled_from(["{}", " {} "]),
    slash=st.sampled_from("/\\"),
    odd_row=st.integers(1, 6),
)
def test_every_way_of_saving_gives_the_same_cohort(
    tmp_path_factory, encoding, separator, ending, case, order, title, pad, slash, odd_row
):
    folder = tmp_path_factory.getbasetemp() / "saved"
    record(folder, *(file for file, _, _ in ROWS))
    rows = [[case(name) for name in ("file", "subject", "label", "notes")]]
    rows += [
        [file.replace("/", slash), subject, label, "tr\xe8s; calme, ok"] for file, subject, label in ROWS
    ]
    rows[odd_row][0], rows[odd_row][2] = case(rows[odd_row][0]), case(rows[odd_row][2])
    rows.insert(odd_row, [""] * 4)
    text = io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=ending)
    writer.writerows([*title, *([pad.format(row[index]) for index in order] for row in rows)])
    (folder / "study.csv").write_bytes(text.getvalue().encode(encoding))
    cohort = load_cohort(folder / "study.csv")
    assert (cohort.name, cohort.classes) == ("study", ("healthy", "ill"))
    assert all(row.file.samefile(folder / file) for row, (file, _, _) in zip(cohort.rows, ROWS, strict=True))
    assert [(row.subject, row.label) for row in cohort.rows] == [row[1:] for row in ROWS]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (ROWS[:3], r"only one class: healthy in line 2 \(eeg/0.csv\)"),
        ([*ROWS, ("eeg/extra.csv", "x", "il")], r"3 classes.*il in line 8"),
        (ROWS[:5], r"too few subjects labelled ill: 2, in line 5 \(eeg/3.csv\), line 6"),
        ([*ROWS, ("eeg/gone.edf", "x", "ill")], r"do not exist: line 8 \(eeg/gone.edf\)"),
        ([*ROWS, ("eeg/extra.csv", "P0", "ill")], r"both labels: p0 is healthy in line 2 .*ill in line 8"),
        ([*ROWS, ("eeg/copy.csv", "x", "ill")], r"two subjects: p0 in line 2 .* and x in line 8"),
        ([*ROWS, ("eeg/broken.edf", "x", "ill")], r"line 8 \(eeg/broken.edf\): broken.edf does not begin"),
        ([*ROWS, ("eeg/extra.csv", "", "ill")], "line 8: no subject"),
        ([*ROWS, ("eeg/extra.csv", "x", "ill", "?")], "line 8: 4 values under 3"),
        ([], "no rows"),
        (relabelled("adhd", "autism"), "--positive"),
        (relabelled("control", "healthy"), "--positive"),
    ],
)
def test_refusals_name_the_rows(load, rows, message):
    with pytest.raises(InputError, match=message):
        load(rows)


def test_a_missing_column_and_a_legacy_code_page_are_refused(load, tmp_path):
    with pytest.raises(InputError, match=r"no column named group.*It has: file, subject, label"):
        load(ROWS, label_column="group")
    (tmp_path / "cohort.tsv").write_bytes("file,subject,label\neeg/0.csv,a,\u0448\u0437".encode("cp1251"))
    with pytest.raises(InputError, match=r"line 2: .* Save it as UTF-8"):
        load_cohort(tmp_path)


def test_the_positive_class_is_the_one_that_is_not_controls_or_the_one_named(load):
    assert load(relabelled("HC", "ADHD")).classes == ("HC", "ADHD")
    assert load(relabelled("1", "0")).classes == ("0", "1")
    assert load(relabelled("adhd", "autism"), positive="ADHD").classes == ("autism", "adhd")
    with pytest.raises(InputError, match="--positive sick is not a label"):
        load(ROWS, positive="sick")


def test_a_repeat_within_a_subject_is_left_out_openly(load):
    cohort = load([*ROWS, ("eeg/copy.csv", "p0", "healthy")])
    assert (len(cohort.rows), cohort.left_out) == (6, ("line 8 (eeg/copy.csv) repeats line 2 (eeg/0.csv)",))


def test_for_a_model_one_subject_will_do_and_labels_become_the_models(load):
    assert listed(load(relabelled("Control", "")[:1], classes=MODEL)) == [("0.csv", "p0", "healthy")]
    assert [row.label for row in load(ROWS[2:4], classes=MODEL, positive="ill").rows] == list(MODEL)
    with pytest.raises(InputError, match=r"tells healthy from schizophrenia.* ill in line 5"):
        load(ROWS, classes=MODEL)


def test_a_folder_per_class_may_hold_files_subject_folders_and_sessions(tmp_path):
    record(
        tmp_path, "norm/01.csv", "norm/ann/a.csv", "norm/ann/b.csv", "norm/run/session.json", "norm/run/x.csv"
    )
    record(tmp_path, "sch/01.csv", "sch/sub-7_a.csv", "sch/sub-7_b.csv", "sch/notes.txt", "plots/a.png")
    cohort = load_cohort(tmp_path, opener=by_name, min_subjects=2)
    assert cohort.classes == ("norm", "sch")
    assert [row.subject for row in cohort.rows] == [
        "norm/01",
        "ann",
        "ann",
        "run",
        "sch/01",
        "sub-7",
        "sub-7",
    ]
    assert cohort.rows[3].file == tmp_path / "norm" / "run"


def test_warsaw_is_known_by_both_of_its_prefixes(tmp_path):
    record(tmp_path, "s01.edf")
    with pytest.raises(InputError, match="is not a cohort"):
        load_cohort(tmp_path, opener=by_name, classes=MODEL)
    record(tmp_path, "h01.edf", "MANIFEST.TXT")
    cohort = load_cohort(tmp_path, opener=by_name, min_subjects=1)
    assert listed(cohort) == [("h01.edf", "h01", "healthy"), ("s01.edf", "s01", "schizophrenia")]


def test_bids(tmp_path):
    record(
        tmp_path,
        *(f"sub-1/eeg/sub-1_task-rest_{end}" for end in ("eeg.vhdr", "eeg.eeg", "eeg.json", "events.tsv")),
    )
    record(tmp_path, *(f"sub-2/ses-{n}/eeg/sub-2_ses-{n}_eeg.edf" for n in "ab"), "sub-3/eeg/sub-3_eeg.edf")
    record(tmp_path, "sub-5/eeg/sub-5_eeg.edf", "derivatives/sub-1/eeg/sub-1_eeg.edf")
    table = "participant_id\tage\tdx\nsub-1\t20\tHC\nsub-2\t30\tSZ\nsub-3\t40\tn/a\nsub-4\t50\tSZ\n"
    (tmp_path / "participants.tsv").write_text(table)
    with pytest.raises(InputError, match=r"--label-column .* It has: participant_id, age, dx"):
        load_cohort(tmp_path)
    cohort = load_cohort(tmp_path, label_column="dx", opener=by_name, min_subjects=1)
    assert listed(cohort) == [
        ("sub-1_task-rest_eeg.vhdr", "sub-1", "HC"),
        ("sub-2_ses-a_eeg.edf", "sub-2", "SZ"),
        ("sub-2_ses-b_eeg.edf", "sub-2", "SZ"),
    ]
    assert cohort.rows[0].where == "sub-1_task-rest_eeg.vhdr (line 2 of participants.tsv)"
    assert cohort.left_out == (
        "sub-3 has no dx",
        "sub-4 has no EEG recording",
        "sub-5 is not in participants.tsv",
    )
