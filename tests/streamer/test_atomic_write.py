import subprocess
import sys
from pathlib import Path

import pytest

from streamer import atomic_write as module
from streamer.atomic_write import atomic_write, check_writable
from streamer.errors import InputError
from tests.waiting import until


@pytest.fixture
def windows(monkeypatch):
    monkeypatch.setattr(module, "_ON_WINDOWS", True)
    monkeypatch.setattr(module, "_RETRY_PAUSES_S", (0.0,))


@pytest.mark.parametrize("name", ["NUL", "con.csv", "com1/a.csv", "12:30.csv", "what?.csv", "end./a.csv"])
def test_a_name_that_windows_would_misplace_is_refused(name, windows, tmp_path):
    with pytest.raises(InputError, match="cannot be written: Windows"):
        check_writable(tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_work_is_kept_beside_a_file_that_is_open(windows, tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    if sys.platform != "win32":
        monkeypatch.setattr(Path, "replace", refuse)
    path = tmp_path / "a.csv"
    path.write_text("old")
    refused = pytest.raises(InputError, match=r"open in another program.* new file is .*a-2\.csv")
    with path.open(), refused, atomic_write(path) as draft:
        draft.write_text("new")
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"a.csv": "old", "a-2.csv": "new"}


@pytest.mark.skipif(sys.platform == "win32", reason="the whole path would be too long")
def test_the_longest_name_that_a_disk_takes_can_be_written(tmp_path):
    with atomic_write(tmp_path / ("a" * 255)) as draft:
        draft.write_text("whole")
    assert (tmp_path / ("a" * 255)).read_text() == "whole"


def test_the_draft_of_a_killed_command_is_cleared_and_that_of_a_running_one_is_not(tmp_path):
    script = (
        "import pathlib, sys; from streamer.atomic_write import atomic_write\n"
        "with atomic_write(pathlib.Path(sys.argv[1])) as draft:\n"
        "    draft.write_text('half'); print(draft, flush=True); input()"
    )
    command = [sys.executable, "-c", script, tmp_path / "a.edf"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as other:
        theirs = Path(other.stdout.readline().strip())
        check_writable(tmp_path / "b.edf")
        assert theirs.read_text() == "half"
        other.kill()
    (tmp_path / ".download.part").touch()
    until(lambda: check_writable(tmp_path / "b.edf") or not theirs.exists())
    assert [path.name for path in tmp_path.iterdir()] == [".download.part"]
