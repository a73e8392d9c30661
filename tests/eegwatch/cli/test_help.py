import re
from importlib.metadata import version

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import eegwatch
from eegwatch.cli import app
from eegwatch.cli.help import OPTION_HEADINGS


def paths(command, path=()):
    yield path
    for name, inner in getattr(command, "commands", {}).items():
        yield from paths(inner, (*path, name))


@pytest.mark.parametrize("width", [50, 80, 110])
def test_every_command_has_help_under_h_and_no_line_of_it_is_cut_short(width):
    for path in paths(get_command(app)):
        result = CliRunner().invoke(app, [*path, "-h"], terminal_width=width)
        assert result.exit_code == 0, path
        assert result.stdout.startswith("Usage:")
        assert not [line for line in result.stdout.splitlines() if line.rstrip().endswith(("...", "…"))], path


def sections(*path):
    """Return the first word of each entry of a help text, by heading."""
    parts = re.split(r"(?m)^(\w.*):\n", CliRunner().invoke(app, [*path, "-h"]).stdout)
    entries = (re.findall(r"(?m)^  (\S+)", text) for text in parts[2::2])
    return dict(zip(parts[1::2], entries, strict=True))


def test_commands_are_listed_by_job():
    listed = sections()
    assert listed["Monitor and record"][:2] == ["demo", "run"]
    assert listed["Check this machine"][:2] == ["doctor", "bench"]
    assert "Commands" not in listed


def test_only_a_long_list_of_options_has_headings():
    assert list(sections("report")) == ["Arguments", "Options"]
    assert sections("run")["Dashboard"] == ["--port", "--host", "--headless", "--no-browser"]
    assert "--source-id" in sections("run")["Source"]
    assert "--source-id" in sections("play")["LSL"]


def test_the_headings_name_only_options_that_exist():
    known = {entry for path in paths(get_command(app)) for each in sections(*path).values() for entry in each}
    assert {f"--{name}" for names in OPTION_HEADINGS.values() for name in names.split()} <= known


def test_the_version_is_the_same_everywhere():
    assert CliRunner().invoke(app, ["--version"]).stdout == f"eegwatch {eegwatch.__version__}\n"
    assert eegwatch.__version__ == version("eegwatch")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "features a.edf --out a.csv --clean foo",
            "Invalid value for '--clean': 'foo' is not one of 'ica', ",
        ),
        ("run a.edf --start 1:30", "'--start': '1:30' is not a number of seconds, such as 90."),
        ("run a.edf --speed 2x", "'--speed': '2x' is not a number."),
        ("evaluate cohort --folds 2.5", "'--folds': '2.5' is not a whole number."),
        (
            "features a.edf --clean --out a.csv",
            "--clean lacks its value. Give one before --out: --clean METHOD",
        ),
        ("features a.edf --family --out a.csv", "--family lacks its value"),
        ("record", "use `eegwatch run --stream NAME`"),
        ("reprot", "Did you mean 'report'"),
    ],
)
def test_a_usage_error_says_what_was_typed_and_what_is_wanted(cli, line, words):
    assert words in cli(*line.split(), status=2).err
