"""The command line. Each command imports its libraries when it runs, so that ``--help`` is instant."""

import sys
from collections.abc import Callable

import typer

from eegwatch.cli.adapt import adapt
from eegwatch.cli.bench_kernels import bench_kernels
from eegwatch.cli.bench_latency import bench_latency
from eegwatch.cli.clean import clean
from eegwatch.cli.compare import compare
from eegwatch.cli.console import prepare_console
from eegwatch.cli.dashboard import dashboard
from eegwatch.cli.doctor import doctor
from eegwatch.cli.evaluate import evaluate
from eegwatch.cli.export import export
from eegwatch.cli.features import features
from eegwatch.cli.fetch import fetch
from eegwatch.cli.help import GROUP_SETTINGS, CommandHelp, common_options
from eegwatch.cli.info import info, streams
from eegwatch.cli.option_groups import with_option_groups
from eegwatch.cli.play import play
from eegwatch.cli.predict import predict
from eegwatch.cli.recipes import recipes
from eegwatch.cli.report import report
from eegwatch.cli.review import review
from eegwatch.cli.run import demo, run
from eegwatch.cli.services import classify, keys, process
from eegwatch.cli.sessions import sessions
from eegwatch.cli.train import train
from eegwatch.live import StageError
from streamer.errors import InputError
from streamer.native.loading import explained_load_failures, tune_own_process

app = typer.Typer(
    help="Real-time EEG analysis over Lab Streaming Layer. A research tool, not a diagnostic device.",
    epilog="To see it work, run `eegwatch demo`. `eegwatch COMMAND --help` explains a command.",
    callback=common_options,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    **GROUP_SETTINGS,
)

# In the order that --help lists them. Typer puts bench, a group, after all of these.
_COMMANDS: dict[str, tuple[Callable[..., None], ...]] = {
    "Monitor and record": (demo, run, streams, play),
    "Analyse recordings": (info, review, clean, features, predict),
    "Use recorded sessions": (sessions, report, export),
    "Study a cohort and train models": (fetch, compare, evaluate, train, adapt, recipes),
    "Run the stages separately": (process, classify, dashboard, keys),
    "Check this machine": (doctor,),
}
for heading, commands in _COMMANDS.items():
    for command in commands:
        app.command(cls=CommandHelp, rich_help_panel=heading)(with_option_groups(command))
bench = typer.Typer(help="Measure the latency and speed of eegwatch on this machine.", **GROUP_SETTINGS)
bench.command("latency", cls=CommandHelp)(bench_latency)
bench.command("kernels", cls=CommandHelp)(bench_kernels)
app.add_typer(bench, name="bench", rich_help_panel="Check this machine")


def main() -> None:
    """Run the command line. Bad input exits with 2, and a stage that failed with 1."""
    prepare_console()
    tune_own_process()
    try:
        with explained_load_failures():
            app()
    except InputError as error:
        print(f"eegwatch: {error}", file=sys.stderr)
        sys.exit(2)
    except StageError as error:
        print(f"eegwatch: {error}", file=sys.stderr)
        sys.exit(1)
