"""Runs a tutorial's own commands.

The ``sh`` blocks of the page run in order, and the first failure stops them. A block of any language with
``title="NAME"`` is first saved as that file. Commands that cannot run here, such as those that need an
amplifier, go in ``shell`` blocks, which are passed over.

A POSIX shell runs the lines, except for plain commands that end by themselves. Those are called in this
process, which has their libraries loaded.
"""

import os
import re
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack, suppress
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import pytest

from processor.features.function import catalogue
from tests.conftest import ROOT
from tests.system.commands import EEGWATCH

# Nobody is watching, so a live run shows no page and does not wait for the clock. The last option given wins.
# What a reader leaves running in another terminal goes to the background.
HURRIED = """
until_it_says() {
    words=$1; shift
    : >"$1.log"
    env eegwatch "$@" >>"$1.log" 2>&1 &
    until grep -q "$words" "$1.log"; do kill -0 $! || { cat "$1.log"; exit 1; }; sleep 0.1; done
    cat "$1.log"
}
eegwatch() {
    case "$1" in
        demo) case "$*" in
            *--feedback*) until_it_says "verdicts on" "$@" --headless --speed 20 ;;
            *) command eegwatch "$@" --headless --speed 50 ;;
        esac ;;
        run) case "$*" in
            *--stream*|*--board*) command eegwatch "$@" --headless --duration 30 ;;
            *) command eegwatch "$@" --headless --speed 50 ;;
        esac ;;
        play) until_it_says "reader" "$@" --speed 20 ;;
        review) until_it_says "http://" "$@" --no-browser --port 0; kill $! ;;
        *) command eegwatch "$@" ;;
    esac
}
"""
_BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
# The options that hurry each command which is called in this process.
_IN_PROCESS = {
    **dict.fromkeys(("compare", "evaluate", "train", "features", "predict", "clean"), "--jobs 1"),
    **dict.fromkeys(("info", "streams", "sessions", "report", "export", "doctor"), ""),
    "bench": "--duration 3 --speed 10 --no-step",
}
_PLAIN = re.compile(rf"""eegwatch ((?:{"|".join(_IN_PROCESS)})[\w ./:,"-]*?)(?: > ([\w.-]+))?""")


class Step(NamedTuple):
    """One ``sh`` block, and all that it printed."""

    commands: str
    output: str


def run_tutorial(name, cli):
    """Run docs/tutorials/NAME.md in the folder of the ``cli`` fixture, and return its steps."""
    if sys.platform == "win32":
        pytest.skip("the tutorials are written for a POSIX shell")
    blocks = _BLOCK.findall((ROOT / "docs" / "tutorials" / f"{name}.md").read_text("utf-8"))
    for _, title, text in blocks:
        if title:
            Path(title).parent.mkdir(exist_ok=True)
            Path(title).write_text(text, "utf-8")
    steps = [text for language, title, text in blocks if language == "sh" and not title]
    with ExitStack() as background:
        return [Step(text, _run_block(text, cli, background)) for text in steps]


def _run_block(text, cli, background):
    output = ""
    for plain, lines in groupby(text.splitlines(), _PLAIN.fullmatch):
        output += _in_process(*plain.groups(), cli) if plain else _in_shell("\n".join(lines), background)
    return output


def _in_process(command, saved_as, cli):
    words = shlex.split(command)
    with pytest.MonkeyPatch.context() as patch:
        # As in a process of its own, it knows only the families that it is given.
        patch.setattr(catalogue, "_named", {})
        printed = cli(*words, *([] if "--compare" in words else _IN_PROCESS[words[0]].split()))
    if saved_as:
        Path(saved_as).write_text(printed.out, "utf-8")
    return printed.out + printed.err


def _in_shell(script, background):
    shell = subprocess.Popen(
        ["sh", "-ec", HURRIED + script],
        env=os.environ | {"PATH": f"{Path(EEGWATCH).parent}{os.pathsep}{os.environ['PATH']}"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        start_new_session=True,
    )
    background.enter_context(shell)
    background.callback(_end_group, shell.pid)
    output, _ = shell.communicate()
    assert shell.returncode == 0, output
    assert "Traceback" not in output, output
    return output


def _end_group(leader):
    with suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGKILL)


def output_of(steps, command):
    """Return what the first step with that command printed."""
    return next(step.output for step in steps if command in step.commands)
