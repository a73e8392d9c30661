"""The command line. Each command imports its libraries when it runs, so that ``--help`` is instant."""

import sys

import typer

from eegwatch.cli.fetch import fetch
from eegwatch.cli.recipes import recipes
from eegwatch.cli.train import train
from streamer.errors import InputError

app = typer.Typer(
    help="Real-time EEG analysis over Lab Streaming Layer. A research tool, not a diagnostic device.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


@app.callback()
def _root() -> None:
    pass


# One line per command, in the order that --help lists them.
app.command()(fetch)
app.command()(train)
app.command()(recipes)


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"eegwatch: {error}", file=sys.stderr)
        sys.exit(2)
