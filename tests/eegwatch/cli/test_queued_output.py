import io
import os
import subprocess
import sys
import threading
from contextlib import redirect_stderr, redirect_stdout

import pytest

from eegwatch.cli import queued_output as module
from eegwatch.cli.console import prepare_console
from eegwatch.cli.output import messages, print_json, results
from eegwatch.cli.queued_output import queued_output
from tests.system.commands import EEGWATCH
from tests.waiting import until


class Stalled(io.BytesIO):
    """An output that takes nothing until it is released."""

    def __init__(self):
        super().__init__()
        self.released = threading.Event()

    def write(self, data):
        self.released.wait()
        return super().write(data)


def text(file):
    return io.TextIOWrapper(file, "cp1252", newline="")


def test_a_stalled_output_holds_up_nothing_and_later_gets_everything_in_order():
    out, err = Stalled(), io.BytesIO()
    stdout, stderr = text(out), text(err)
    with redirect_stdout(stdout), redirect_stderr(stderr), queued_output():
        for number in range(2000):
            print_json(number)
        messages.print("Łódź")
        until(lambda: err.getvalue().strip() == b"\\u0141\xf3d\\u017a")
        assert not out.getvalue()
        threading.Timer(0.05, out.released.set).start()
    assert out.getvalue().split() == [b"%d" % number for number in range(2000)]


def test_a_backlog_is_bounded_and_not_waited_for_after_ctrl_c(monkeypatch):
    monkeypatch.setattr(module, "MAX_BACKLOG_BYTES", 100)
    monkeypatch.setattr(module, "_GRACE_S", 0.2)
    out, err = Stalled(), io.BytesIO()
    stdout, stderr = text(out), text(err)
    with redirect_stdout(stdout), redirect_stderr(stderr), queued_output(lambda: True):
        for number in range(1000):
            print_json(number)
    dropped = int(until(err.getvalue).split()[0])
    out.released.set()
    until(lambda: len(out.getvalue().split()) == 1000 - dropped)
    assert dropped > 900


def test_a_reader_that_has_gone_ends_the_command(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe, redirect_stdout(pipe):
        monkeypatch.setattr(sys, "__stdout__", pipe)
        prepare_console()
        with queued_output(), pytest.raises(BrokenPipeError):
            until(lambda: print_json(1))


@pytest.mark.parametrize("arguments", [("recipes",), ("doctor", "--json")])
def test_a_command_whose_reader_has_gone_ends_without_a_traceback(arguments):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        done = subprocess.run([EEGWATCH, *arguments], stdout=pipe, stderr=subprocess.PIPE, check=False)
    assert (done.returncode, done.stderr) == (1, b"")


def test_a_character_outside_the_code_page_is_escaped():
    stdout = text(io.BytesIO())
    with redirect_stdout(stdout), redirect_stderr(text(io.BytesIO())):
        prepare_console()
        results.print("Łódź-rest.eea \udcff")
    assert stdout.buffer.getvalue().strip() == b"\\u0141\xf3d\\u017a-rest.eea \\udcff"
