"""What is found out about a cohort before any feature is computed."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import resample_poly
from sklearn.metrics import roc_auc_score

from classifier.cohort.covariates import assess
from classifier.cohort.labelled import load_cohort
from classifier.cohort.pairs import match_names
from streamer.errors import InputError
from tests import signals
from tests.classifier.simulated_cohort import CHANNELS, SFREQ, signal, write_cohort, write_edf

LABELS = np.arange(20) % 2


def add_row(folder, *cells):
    with (folder / "cohort.tsv").open("a") as table:
        table.write("\t".join(cells) + "\n")


def test_a_number_scores_its_auc_in_either_direction():
    ages = np.random.default_rng(0).normal(40, 5, 20).round() - 8 * LABELS
    found = assess([f"{age:g}" for age in ages], LABELS)
    assert found.auc == pytest.approx(roc_auc_score(LABELS, -ages))
    assert found.predicts_label


@pytest.mark.parametrize(
    ("values", "auc"),
    [
        ([f"note {i}" for i in range(20)], 0.5),
        (["m", "m", "f", "f"] * 5, 0.5),
        (["1", "2", "3", "2"] * 5, 1),
        (["2021-03-01", "2024-05-01"] * 10, 1),
        ([f"{i}" if y else "n/a" for i, y in enumerate(LABELS)], None),
    ],
    ids=["all different", "balanced", "codes of sites", "dates", "patients only"],
)
def test_other_kinds_of_column(values, auc):
    found = assess(values, LABELS)
    assert (found.auc, found.predicts_label) == (auc, auc == 1)


def test_healthy_people_labelled_by_lab_are_caught_with_a_site_column_and_without(data, tmp_path):
    files = [*sorted((data / "moscow/norm").glob("*.eea"))[:5], *sorted((data / "eegmat").glob("*.edf"))[:5]]
    table = pd.DataFrame({"file": files, "subject": range(10), "label": np.repeat(["control", "case"], 5)})
    table.assign(site=np.repeat(["moscow", "kyiv"], 5)).to_csv(tmp_path / "cohort.csv", index=False)
    column, of_files = load_cohort(tmp_path).warnings
    assert (
        "The column site alone predicts the label (AUC 1.00; control: moscow (5); case: kyiv (5))" in column
    )
    for cause in "sampling rate (AUC 1.00; control: 128 Hz; case: 500 Hz)", "montage", "length":
        assert cause in of_files
    table.to_csv(tmp_path / "cohort.csv", index=False)
    assert load_cohort(tmp_path).warnings == (of_files,)


def test_an_unstated_filter_in_one_group_is_seen(tmp_path):
    folder = write_cohort(tmp_path, each=5)
    assert load_cohort(folder).warnings == ()
    for i in range(1, 10, 2):
        write_edf(
            folder / f"s{i}.edf", resample_poly(resample_poly(signal(i, 0), 1, 2, axis=1), 2, 1, axis=1)
        )
    assert "low-pass filter seen in the signal" in load_cohort(folder).warnings[0]


COPIES = {
    "cropped": lambda x: (x[:, 777 : 777 + 10 * SFREQ], CHANNELS, SFREQ),
    "requantised": lambda x: (np.round(x / 3) * 7, CHANNELS, SFREQ),
    "fewer channels, in another order": lambda x: (x[:1:-1], CHANNELS[:1:-1], SFREQ),
    "resampled": lambda x: (resample_poly(x, 2, 1, axis=1), CHANNELS, 2 * SFREQ),
}


@pytest.mark.parametrize("how", COPIES)
def test_an_altered_copy_is_refused_under_another_subject(how, tmp_path):
    folder = write_cohort(tmp_path, each=3)
    signals.write_edf(folder / "copy.edf", *COPIES[how](signal(2, 0)))
    add_row(folder, "copy.edf", "new", "case")
    with pytest.raises(InputError, match=r"two subjects: s2 in line 4 \(s2.edf\) and new in line 8 [^;]*$"):
        load_cohort(folder)


def test_a_subjects_own_excerpt_is_left_out_and_shared_mains_are_no_copy(tmp_path):
    folder = write_cohort(tmp_path, each=3, hum=100)
    write_edf(folder / "part.edf", signal(2, 0)[:, 5 * SFREQ : 20 * SFREQ])
    add_row(folder, "part.edf", "s2", "control")
    (reason,) = load_cohort(folder).left_out
    assert reason.startswith("line 8 (part.edf) repeats 1")


@pytest.mark.parametrize(
    ("first", "second", "paired"),
    [
        ("before/{}", "after/{}", True),
        ("open/S00{}R01", "closed/S00{}R02", True),
        ("rest/p{}_rest", "task/p{}_task", True),
        ("pre/pre_{}", "post/post_{}", True),
        ("adhd/a{}", "autism/b{}", False),
        ("controls/{}", "depression/{}", False),
        ("EyesOpen/{}", "EyesClosed/{}", True),
        ("ses-1/sub-{}", "ses-2/sub-{}", True),
        ("T0/{}", "T1/{}", True),
        ("patients_pre/{}", "patients_post/{}", True),
        ("CN/0{}", "AD/0{}", False),
        ("CN/CN{}", "AD/AD{}", False),
        ("A/sub-0{}", "B/sub-0{}", False),
        ("0/s{}", "1/s{}", False),
        ("group1/{}", "group2/{}", False),
        ("A_rest/s{}", "B_rest/s{}", False),
        ("lab_1_eo/s{}", "lab_2_eo/s{}", False),
        ("rest_site1/{}", "rest_site2/{}", False),
        ("young_rest/p{}_rest", "old_rest/p{}_rest", False),
        ("CN_pre/{}", "AD_post/{}", False),
        ("drug/drug_{}", "placebo/placebo_{}", False),
        ("musicians/m_{}", "others/o_{}", False),
    ],
)
def test_class_folders_of_the_same_people_are_known_by_their_names(first, second, paired):
    folders = dict(each.split("/") for each in (first, second))
    people = match_names({label: [name.format(n) for n in range(4)] for label, name in folders.items()})
    assert len(set(people.values())) == 4 if paired else people is None


def test_names_of_peoples_own_pair_any_folders_but_those_of_kinds_of_people():
    own, series = ["ann", "bob", "cy"], ["subject_a", "subject_b", "subject_c"]
    assert match_names({"tea": own, "coffee": own})
    assert not match_names({"tea": series, "coffee": series})
    assert not match_names({"CN": own, "AD": own})


@pytest.mark.parametrize("name", ["{i}", "{label}_{i}"])
def test_folders_numbered_alike_hold_different_people_and_say_so(name, tmp_path):
    for number, label in enumerate(["tea", "coffee"]):
        (tmp_path / label).mkdir()
        for i in range(3):
            write_edf(
                tmp_path / label / f"{name.format(i=i, label=label)}.edf", signal(3 * number + i, 0, 10)
            )
    cohort = load_cohort(tmp_path, either_way=True)
    assert not cohort.paired
    assert "treated as different people" in cohort.warnings[0]


def test_a_table_that_numbers_patients_and_controls_alike_is_doubted(tmp_path):
    table = write_cohort(tmp_path, each=3) / "cohort.tsv"
    pd.read_csv(table, sep="\t").assign(subject=np.arange(6) // 2).to_csv(table, sep="\t", index=False)
    assert "only numbered alike" in load_cohort(tmp_path).warnings[0]


def test_the_same_people_under_other_names_are_known_by_their_eeg(tmp_path):
    for label in "before", "after":
        (tmp_path / label).mkdir()
    for person, name in enumerate(["ann", "bob", "cy", "di", "ed"]):
        write_edf(tmp_path / f"before/{name}.edf", signal(person, 0, 60)[:, : 30 * SFREQ])
        write_edf(tmp_path / f"after/{person}.edf", signal(person, 12, 60)[:, 30 * SFREQ :])
    (warning,) = load_cohort(tmp_path).warnings
    assert "may be the same person: 0 and ann; 1 and bob; 2 and cy; 3 and di; 4 and ed" in warning


def test_what_is_passed_over_or_doubtful_in_class_folders_is_said(tmp_path):
    for i in range(6):
        (folder := tmp_path / ("control", "case")[i % 2]).mkdir(exist_ok=True)
        write_edf(folder / f"s{i}.edf", signal(i, 0))
    np.savetxt(tmp_path / "case/bob.txt", signal(9, 0, 1).T, fmt="%.2f")
    write_edf(tmp_path / "stray.edf", signal(10, 0))
    cut = tmp_path / "case/s1.edf"
    cut.write_bytes(cut.read_bytes()[:-5000])
    cohort = load_cohort(tmp_path)
    assert [reason.split()[0] for reason in cohort.left_out] == ["case/bob.txt", "stray.edf"]
    assert ["s1.edf" in warning for warning in cohort.warnings] == [True]


def test_a_doubt_about_many_recordings_is_one_warning_that_names_them_all(tmp_path):
    folder = write_cohort(tmp_path, each=3)
    for i in range(6):
        signals.write_edf(folder / f"s{i}.edf", signal(i, 0) * 1000 * (i + 1), CHANNELS, SFREQ)
    (warning,) = load_cohort(folder).warnings
    assert "--unit" in warning
    assert all(f"s{i}.edf" in warning for i in range(6))
