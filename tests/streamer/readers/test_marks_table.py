"""The table of what was marked by eye: where it lies, how it is read, and how it is saved."""

import errno
import json
from unittest.mock import patch

import pytest

from streamer.errors import InputError
from streamer.readers import is_recording, open_recording, why_left_out
from streamer.readers.marks_table.rows import Mark
from streamer.source import Marker
from tests.signals import simulate, write_edf

HEADER = "onset\tduration\tdescription\tchannel\n"
MARKS = [Mark(0, 0, "BAD", "O1"), Mark(1.5, 2, "BAD"), Mark(4, 1, "BAD", "Cz"), Mark(6, 3.25, "yeux fermés")]
SAVED = f"{HEADER}0\t0\tBAD\tO1\n1.5\t2\tBAD\t\n4\t1\tBAD\tCz\n6\t3.25\tyeux fermés\t\n"


@pytest.fixture
def file(tmp_path):
    return write_edf(tmp_path / "a.edf", simulate(12))


@pytest.fixture
def table(file):
    return file.with_name("a.edf.marks.tsv")


def test_marks_are_saved_beside_the_file_and_become_its_annotations(file, table):
    before = file.read_bytes()
    open_recording(file).marks_table.change([], MARKS[::-1])
    assert table.read_text("utf-8") == SAVED
    assert (sorted(file.parent.iterdir()), file.read_bytes()) == ([file, table], before)
    assert (is_recording(table), why_left_out(table)) == (False, None)
    recording = open_recording(file)
    assert recording.markers == (Marker(1.5, "BAD", 2), Marker(6, "yeux fermés", 3.25))
    out = [recording.annotations.marked(0, t, t + 1) for t in (3, 4, 5)]
    assert out == [("O1",), ("O1", "Cz"), ("O1",)]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (SAVED.replace("\n", "\r\n") + "\t\t\t\r\n", "utf-8-sig"),
        (SAVED.replace("\n", "\r\n"), "utf-16"),
        (SAVED.replace("\t", ";").replace(".", ","), "utf-8"),
        (SAVED.replace(".", ",").replace("yeux fermés", '"yeux fermés"'), "utf-8"),
        (
            SAVED.replace("\t", ",").replace(HEADER.replace("\t", ","), HEADER.title().replace("\t", ", ")),
            "utf-8",
        ),
        (SAVED.replace("0\t0\tBAD\tO1", "\tn/a\tBAD\t o1").replace("BAD\t\n", "BAD\n"), "utf-8"),
    ],
)
def test_a_table_saved_by_a_spreadsheet_opens(file, table, text, encoding):
    table.write_bytes(text.encode(encoding))
    assert open_recording(file).marks_table.marks == MARKS


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("soon\t2\tBAD\t", "soon"),
        ("1\tlong\tBAD\t", "long"),
        ("\t2\tBAD\t", "seconds"),
        ("1\t-2\tBAD\t", "from 0 up"),
        ("1500\t2\tBAD\t", "ends at 12 s"),
        ("1\t\tBAD\t", "needs a duration"),
        ("1\t2\t\t", "no description"),
        ("1\t2\tBAD\tO9", "no channel 'O9'"),
        ("1\t2\tBAD\tO1\tO2", "5 values"),
    ],
)
def test_a_wrong_row_is_refused_with_its_line_and_never_overwritten(file, table, row, cause):
    opened = open_recording(file).marks_table
    table.write_text(text := f"{HEADER}1\t2\tBAD\t\n\n{row}\n")
    for attempt in (lambda: open_recording(file), lambda: opened.change([], MARKS)):
        with pytest.raises(InputError, match=rf"a\.edf\.marks\.tsv, line 4.*{cause}"):
            attempt()
    assert table.read_text() == text


def test_a_table_typed_with_spaces_is_told_to_use_tabs(file, table):
    table.write_text("onset duration description channel\n23 3 BAD_cough n/a\n")
    with pytest.raises(InputError, match=r"a\.edf\.marks\.tsv has only one column.*Put tabs or commas"):
        open_recording(file)


def test_saving_keeps_the_rows_and_columns_that_were_added_meanwhile(file, table):
    opened = open_recording(file).marks_table
    table.write_text("onset,duration,description,channel,rater\n8,1,BAD_cough,,AB\n")
    opened.change([], [Mark(2, 1, "rest")])
    assert table.read_text().splitlines()[1:] == ["2\t1\trest\t\t", "8\t1\tBAD_cough\t\tAB"]
    with pytest.raises(InputError, match="has since been changed"):
        opened.change([Mark(3, 1, "rest")], [])


def test_a_folder_that_cannot_be_written_says_so_beforehand(file, table):
    opened = open_recording(file).marks_table
    assert opened.refusal() is None
    # Permissions would not stop root.
    with patch("streamer.readers.marks_table.draft_in", side_effect=OSError(errno.EROFS, "Read-only")):
        assert "read-only. Make it and its folder writable, or review a copy" in opened.refusal()
        with pytest.raises(InputError, match="Marks cannot be saved"):
            opened.change([], MARKS)
    assert not table.exists()


def test_a_table_under_a_like_name_is_taken_or_else_named(file, table):
    file.with_name("a.marks.tsv").write_text(SAVED, "utf-8")
    assert open_recording(file).info.bads == ("O1",)
    file.with_suffix(".bdf").touch()
    table.with_suffix(".csv").write_text(SAVED, "utf-8")
    info = open_recording(file).info
    assert info.bads == ()
    assert [text.partition(" is not applied")[0] for text in info.warnings] == [
        "a.marks.tsv",
        "a.edf.marks.csv",
    ]


def test_the_marks_of_a_bids_recording_lie_among_the_derivatives(tmp_path):
    (tmp_path / "dataset_description.json").write_text("{}")
    (folder := tmp_path / "sub-01" / "eeg").mkdir(parents=True)
    file = write_edf(folder / "sub-01_task-rest_eeg.edf", simulate(12))
    open_recording(file).marks_table.change([], MARKS)
    derivative = tmp_path / "derivatives" / "eegwatch"
    assert (derivative / "sub-01" / "eeg" / f"{file.name}.marks.tsv").read_text("utf-8") == SAVED
    assert json.loads((derivative / "dataset_description.json").read_text())["DatasetType"] == "derivative"
    assert list(folder.iterdir()) == [file]
    assert open_recording(file).info.bads == ("O1",)
