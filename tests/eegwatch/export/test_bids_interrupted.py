"""An export is stopped before each thing that it does to the disk, and run again."""

import errno
import os
import shutil
import signal
import sys
import threading
import warnings
from itertools import count

import pytest

from eegwatch.export.bids import export_bids
from eegwatch.session.subjects import subjects
from streamer.errors import InputError
from tests.eegwatch.written import noise, written

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks")

STOPPED, DONE = 3, 0


def kill():
    os.kill(os.getpid(), signal.SIGKILL)


def interrupt():
    raise KeyboardInterrupt


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


def stopped_at(step, stop, export):
    """Export in a child, and ``stop`` it before its change number ``step``. Return whether it was."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if child:
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        assert status in (DONE, STOPPED, -signal.SIGKILL)
        return status != DONE
    steps, status = count(), 1
    # A full disk lets files be removed, and what Ctrl-C meets while a draft is removed has been done.
    kinds = {"os.mkdir", "os.rename", *(("os.remove", "os.rmdir") if stop is kill else ())}

    def hook(event, arguments):
        writes = event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)
        # To make a folder that is there changes nothing.
        changes = (writes or event in kinds) and not (event == "os.mkdir" and os.path.isdir(arguments[0]))  # noqa: PTH112
        if changes and "__pycache__" not in str(arguments[0]) and next(steps) == step:
            stop()

    try:
        sys.addaudithook(hook)
        export()
        status = DONE
    except (KeyboardInterrupt, InputError):
        status = STOPPED
    finally:
        os._exit(status)


def content(root):
    return {path.relative_to(root).as_posix(): path.is_dir() or path.read_bytes() for path in root.rglob("*")}


@pytest.fixture
def export(tmp_path):
    turns = [("new_subject", 0, "P-07"), ("marker", 1, "go"), ("new_subject", 2, "P01")]
    everyone = subjects(written(tmp_path / "s", [(0, noise(4))], turns), paused=True)
    return lambda root, task="rest": export_bids(everyone, root, task, everyone=everyone)


@pytest.mark.parametrize("stop", [kill, interrupt, fill_the_disk])
@pytest.mark.parametrize("target", ["new", "a lab's", "another task"])
def test_an_export_that_is_stopped_at_any_step_and_run_again_gives_the_same_set(
    export, target, stop, tmp_path
):
    (start := tmp_path / "start").mkdir()
    if target == "a lab's":
        (start / "sub-P01").mkdir()
        (start / "dataset_description.json").write_text('{"Name": "Infants"}')
        (start / "participants.tsv").write_text("participant_id\tage\nsub-P01\t18\n")
        (start / "sub-P01" / "sub-P01_sessions.tsv").write_text("session_id\n")
    elif target == "another task":
        export(start, "oddball")
    export(shutil.copytree(start, tmp_path / "whole"))
    before, whole = content(start), content(tmp_path / "whole")
    for step in count():
        root = shutil.copytree(start, tmp_path / str(step))
        if not stopped_at(step, stop, lambda root=root: export(root)):
            break
        left = content(root)
        if stop is not kill:
            assert left == before, step
        shown = {name: stored for name, stored in left.items() if not name.startswith(".")}
        assert all(stored in (before.get(name), whole[name]) for name, stored in shown.items()), step
        for header in (name for name in shown if name.endswith(".vhdr")):
            stem = header.removesuffix("eeg.vhdr")
            assert {name for name in whole if name.startswith(stem)} <= shown.keys(), step
        export(root)
        assert content(root) == whole, step
    assert step > 25


def test_a_failed_export_leaves_no_new_folder(export, tmp_path):
    assert stopped_at(12, fill_the_disk, lambda: export(tmp_path / "set"))
    assert not (tmp_path / "set").exists()


def test_the_draft_of_an_earlier_release_is_cleared_and_a_folder_like_it_is_not(export, tmp_path):
    for name in ".draft-k3_x9a0q/draft.eeg", ".draft-analysis/plan.txt":
        (path := tmp_path / "set" / name).parent.mkdir(parents=True)
        path.touch()
    export(tmp_path / "set")
    assert [path.name for path in (tmp_path / "set").glob(".*")] == [".draft-analysis"]


def test_exports_at_the_same_time_lose_no_participant(tmp_path):
    def export(code):
        everyone = subjects(sessions[code], paused=True)
        together.wait(10)
        export_bids(everyone, tmp_path / "set", "rest", everyone=everyone)

    codes = "P-1", "P.1", "P 1", "P_1"
    sessions = {c: written(tmp_path / c, [(0, noise(4))], [("new_subject", 0, c)]) for c in codes}
    together, threads = (
        threading.Barrier(len(codes)),
        [threading.Thread(target=export, args=[c]) for c in codes],
    )
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    rows = (tmp_path / "set" / "participants.tsv").read_text().splitlines()[1:]
    assert sorted(row.split("\t")[1] for row in rows) == sorted(codes)
    assert len(list((tmp_path / "set").glob("sub-*"))) == len(codes)
