import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from classifier.cohort.labelled import load_cohort
from classifier.cohort.parts import Parts
from eegwatch.offline.sources import open_source
from eegwatch.session.listing import describe_session, write_cohort_table
from eegwatch.session.reader import Session
from eegwatch.session.stored import SampleRun, runs_in
from eegwatch.session.subjects import people_in, subjects
from streamer.annotations import Annotation, Annotations
from streamer.errors import InputError
from tests.eegwatch.written import FORMAT_1, SFREQ, noise, written

DATA = noise(60)
TURNS = [("new_subject", 2, "A01"), ("pause", 15, ""), ("new_subject", 18, "=b"), ("resume", 20, "")]
TURNS += [("new_subject", 40, "")]


def cohort(path):
    return load_cohort(path, classes=("control", "case"), opener=open_source, people_in=people_in)


def table(folder, *rows, header="file,subject,label"):
    (folder / "cohort.csv").write_text("\n".join([header, *rows]))
    return folder / "cohort.csv"


def samples(row):
    return np.hstack([block.data for block in open_source(row.file).blocks()])


def test_the_table_that_sessions_writes_needs_only_labels_and_gives_each_their_own_samples(tmp_path):
    session = written(tmp_path / "s", [(0, DATA)], TURNS)
    path = tmp_path / "tables" / "cohort.tsv"
    assert write_cohort_table([describe_session(session)], path) == 3
    with pytest.raises(InputError, match="line 2: no label"):
        cohort(path)
    with pytest.raises(InputError, match="may hold labels"):
        write_cohort_table([describe_session(session)], path)
    path.write_text(path.read_text().replace("\t\t", "\tcontrol\t"))
    found = cohort(path)
    assert [(row.subject, row.columns) for row in found.rows] == [("A01", ()), ("'=b", ()), ("s-3", ())]
    for row, (first_s, last_s) in zip(found.rows, [(2, 15), (20, 40), (40, 60)], strict=True):
        np.testing.assert_array_equal(samples(row), DATA[:, first_s * SFREQ : last_s * SFREQ])


def test_a_row_names_its_subject_by_code_or_is_refused_with_the_codes(tmp_path):
    written(tmp_path / "case" / "s", [(0, DATA)], TURNS)
    rows = cohort(table(tmp_path, "case/s,a01,case", "case/s,#3,control")).rows
    assert [samples(row).shape[1] / SFREQ for row in rows] == [13, 20]
    refused = "which subject of a session it means: .* has A01, =b, #3"
    with pytest.raises(InputError, match=refused):
        cohort(table(tmp_path, "case/s,someone,case"))
    with pytest.raises(InputError, match=refused):
        cohort(table(tmp_path, "case/s,A01,case,7", header="file,subject,label,Session subject"))
    (tmp_path / "cohort.csv").unlink()
    with pytest.raises(InputError, match=refused):
        cohort(tmp_path)


def test_two_sessions_with_one_code_in_a_class_folder_are_one_subject(tmp_path):
    for seed, code in enumerate(["A01", "A01", "a01"], 1):
        written(tmp_path / "case" / f"s{seed}", [(0, noise(20, seed))], [("new_subject", 0, code)])
    assert [row.subject for row in cohort(tmp_path).rows] == ["A01"] * 3


def test_conditions_stay_within_their_subject_and_leave_pauses_out(tmp_path):
    blocks = [("marker", t, text) for t, text in [(3, "a"), (10, "b"), (19, "a"), (30, "b")]]
    session = written(tmp_path / "s", [(0, DATA)], sorted(TURNS + blocks, key=lambda each: each[1]))
    parts = Parts(conditions=("a", "b"))
    found = load_cohort(session.folder, parts=parts, min_subjects=2, opener=open_source, people_in=people_in)
    expected = {("A01", "a"): (3, 10), ("A01", "b"): (10, 15), ("=b", "a"): (20, 30), ("=b", "b"): (30, 40)}
    assert {(row.subject, row.label) for row in found.rows} == expected.keys()
    for row in found.rows:
        data = np.hstack([block.data for block in row.open(open_source).blocks()])
        np.testing.assert_array_equal(
            data, DATA[:, slice(*np.multiply(expected[row.subject, row.label], SFREQ))]
        )


def test_a_format_1_session_divides_where_its_verdicts_did():
    session = Session(FORMAT_1)
    assert [(each.name, each.stretches[0]) for each in subjects(session, paused=True)] == [
        ("#1", (0, 24 * SFREQ)),
        ("#2", (30, 14 * SFREQ)),
    ]
    assert [(each.windows, each.state) for each in describe_session(session).subjects] == [
        (8, "decided"),
        (3, "insufficient"),
    ]


@given(st.lists(st.tuples(st.integers(0, 100), st.integers(1, 40)), min_size=1))
def test_a_steered_replay_gives_each_moment_once_from_its_first_pass(plays):
    runs, gaps, first_row = [], [], {}
    for seeks, (start, size) in enumerate(plays):
        row = runs[-1].stop if runs else 0
        gaps += (Annotation("gap", run.t_stop(10.0), seeks=seeks, moved_to=start / 10) for run in runs[-1:])
        runs.append(SampleRun(start / 10, row, row + size, after_gap=True, seeks=seeks))
        first_row = {start + n: row + n for n in range(size)} | first_row
    annotations = Annotations(gaps, start_s=runs[0].t_start, end_s=runs[-1].t_stop(10.0))
    kept = runs_in(annotations.counted(), runs, 10.0)
    found = [
        (round(10 * run.t_start) + n, run.first + n) for run in kept for n in range(run.stop - run.first)
    ]
    assert found == sorted(first_row.items())
