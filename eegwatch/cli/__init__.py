"""The command line. Each command imports its libraries when it runs, so that ``--help`` is instant."""

import sys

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
from eegwatch.cli.help import GROUP_SETTINGS, common_options, use_plain_help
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
    callback=common_options,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    **GROUP_SETTINGS,
)


# In the order that --help lists them.
for command in (
    *(demo, run, review, play, process, classify, dashboard, keys, streams),
    *(info, clean, predict, features, sessions, report, export, fetch),
    *(compare, evaluate, train, adapt, recipes, doctor),
):
    app.command()(with_option_groups(command))
bench = typer.Typer(help="Measure this machine.", **GROUP_SETTINGS)
bench.command("latency")(bench_latency)
bench.command("kernels")(bench_kernels)
app.add_typer(bench, name="bench")
use_plain_help(app, bench)


def main() -> None:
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
