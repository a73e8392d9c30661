"""The command line. Each command imports its libraries when it runs, so that ``--help`` is instant."""

import sys

import typer

from eegwatch.cli.bench_kernels import bench_kernels
from eegwatch.cli.dashboard import dashboard
from eegwatch.cli.evaluate import evaluate
from eegwatch.cli.fetch import fetch
from eegwatch.cli.recipes import recipes
from eegwatch.cli.report import report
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
app.command()(dashboard)
app.command()(report)
app.command()(fetch)
app.command()(train)
app.command()(evaluate)
app.command()(recipes)
bench = typer.Typer(help="Measure this machine.", no_args_is_help=True)
bench.command("kernels")(bench_kernels)
app.add_typer(bench, name="bench")


def main() -> None:
    try:
        app()
    except InputError as error:
        print(f"eegwatch: {error}", file=sys.stderr)
        sys.exit(2)
