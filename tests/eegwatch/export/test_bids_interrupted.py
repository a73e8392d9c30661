"""An export is stopped before each thing that it does to the disk, and run again."""

import errno
import os
import shutil
import signal
import sys
import threading
import warnings
from contextlib import contextmanager, suppress
from functools import cache
from itertools import count

import pytest

from eegwatch.export.bids import export_bids
from eegwatch.session.subjects import subjects
from streamer.errors import InputError
from tests.eegwatch.written import noise, written

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="forks")

# A full disk lets files be removed, and what Ctrl-C meets while a draft is removed has been done.
ADDITIONS, REMOVALS = ("open", "os.mkdir", "os.rename"), ("os.remove", "os.rmdir")


def interrupt():
    raise KeyboardInterrupt


def fill_the_disk():
    raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))


@cache
def listeners():
    """Return what is told of each audited event. Python cannot remove a hook, so there is one for all."""
    listening = []
    sys.addaudithook(lambda *event: listening and listening[0](*event))
    return listening


@contextmanager
def before_each_change(act, kinds=ADDITIONS + REMOVALS):
    """Call ``act`` with the number of each change to the disk, before it is made."""
    steps, thread = count(), threading.current_thread()

    def listen(event, arguments):
        if event not in kinds or threading.current_thread() is not thread:
            return
        reads = event == "open" and not arguments[2] & (os.O_WRONLY | os.O_RDWR)
        # To make a folder that is there changes nothing.
        is_there = event == "os.mkdir" and os.path.isdir(arguments[0])  # noqa: PTH112
        if not (reads or is_there or "__pycache__" in str(arguments[0])):
            act(next(steps))

    listeners().append(listen)
    try:
        yield
    finally:
        listeners().clear()


def stopped_at(step, stop, export):
    """Export, and ``stop`` before the addition number ``step``. Return whether that stopped it."""
    with suppress(KeyboardInterrupt, InputError):
        with before_each_change(lambda now: now == step and stop(), ADDITIONS):
            export()
        return False
    return True


def killed_at(step, export):
    """Export in a child that is killed before its change number ``step``."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        child = os.fork()
    if not child:
        try:
            with before_each_change(lambda now: now == step and os.kill(os.getpid(), signal.SIGKILL)):
                export()
        finally:
            os._exit(1)
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == -signal.SIGKILL


def restored(root, stored):
    root.mkdir()
    for name, each in sorted(stored.items()):
        (root / name).mkdir() if each is True else (root / name).write_bytes(each)
    return root


def content(root):
    return {path.relative_to(root).as_posix(): path.is_dir() or path.read_bytes() for path in root.rglob("*")}


@pytest.fixture
def export(tmp_path):
    turns = [("new_subject", 0, "P-07"), ("marker", 1, "go"), ("new_subject", 2, "P01")]
    everyone = subjects(written(tmp_path / "s", [(0, noise(4))], turns), paused=True)
    return lambda root, task="rest": export_bids(everyone, root, task, everyone=everyone)


@pytest.fixture(params=["new", "a lab's", "another task"])
def root(request, export, tmp_path):
    (root := tmp_path / "set").mkdir()
    if request.param == "a lab's":
        (root / "sub-P01").mkdir()
        (root / "dataset_description.json").write_text('{"Name": "Infants"}')
        (root / "participants.tsv").write_text("participant_id\tage\nsub-P01\t18\n")
        (root / "sub-P01" / "sub-P01_sessions.tsv").write_text("session_id\n")
    elif request.param == "another task":
        export(root, "oddball")
    return root


@pytest.mark.parametrize("stop", [interrupt, fill_the_disk])
def test_an_export_that_is_stopped_at_any_step_changes_nothing_and_can_be_run_again(
    export, root, stop, tmp_path
):
    export(whole := shutil.copytree(root, tmp_path / "whole"))
    before, step = content(root), 0
    while stopped_at(step, stop, lambda: export(root)):
        assert content(root) == before, step
        step += 1
    assert step > 25
    assert content(root) == content(whole)


def test_an_export_that_is_killed_at_any_step_and_run_again_gives_the_same_set(export, root, tmp_path):
    """A kill leaves the disk as it is at that moment, so one export shows what every kill would leave."""
    before, moments = content(root), []
    with before_each_change(lambda _: moments.append(content(root))):
        export(root)
    assert len(moments) > 25
    whole, killed = content(root), restored(tmp_path / "killed", before)
    killed_at(middle := len(moments) // 2, lambda: export(killed))
    assert len(content(killed)) == len(moments[middle])
    for folder in killed, *(restored(tmp_path / str(step), left) for step, left in enumerate(moments)):
        shown = {name: stored for name, stored in content(folder).items() if not name.startswith(".")}
        assert all(stored in (before.get(name), whole[name]) for name, stored in shown.items()), folder
        for header in (name for name in shown if name.endswith(".vhdr")):
            stem = header.removesuffix("eeg.vhdr")
            assert {name for name in whole if name.startswith(stem)} <= shown.keys(), folder
        export(folder)
        assert content(folder) == whole, folder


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
