"""``eegwatch features``."""

from functools import partial
from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from typer import Argument, Option

from eegwatch.cli import options
from streamer.errors import InputError


def features(
    *,
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Recordings, sessions, folders of them, or a cohort's table."),
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The table to write, as .parquet, .csv or .tsv.")],
    monitoring: options.FeatureOptions,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Compute this model's features, on its channels.")
    ] = None,
    overrides: options.FileOverrides,
    interpolate: options.Interpolate = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    recipe: Annotated[
        str | None, Option(metavar="NAME|FILE", help="Compute this recipe's features, such as resting.")
    ] = None,
    conditions: options.Conditions = None,
    until: options.Until = None,
    mean: Annotated[
        bool, Option("--mean", help="Write one row for each recording, subject and condition.")
    ] = False,
    long: Annotated[bool, Option("--long", help="Write long format, with one row for each value.")] = False,
    as_monitored: Annotated[
        bool,
        Option(
            "--as-monitored",
            help="Match a live run of one recording: a dense cap's pairwise features use a subset of "
            "channels, and microstate maps are fitted to the first 20 s. --pairwise implies it.",
        ),
    ] = False,
) -> None:
    """Write a table of features, with a row per window or per subject.

    Several files make one table. It has the channels and rate of the first readable file or, with --recipe,
    those that all files have. Microstate maps are fitted to the first file or, with --recipe or --mean, to
    all.
    """
    from classifier.cohort.parts import Parts
    from eegwatch.cli import output
    from eegwatch.offline.feature_table import FeatureTable
    from eegwatch.offline.remembering_opener import RememberingOpener
    from eegwatch.offline.sources import open_source
    from eegwatch.offline.tables import check_table_path, write_table
    from eegwatch.offline.tables.feature_rows import write_features

    failures: list[str] = []

    def fail(reason: str) -> None:
        failures.append(reason)
        output.messages.print(f"eegwatch: {reason}")

    table = FeatureTable(
        opener=RememberingOpener(partial(open_source, overrides=overrides)),
        say=output.messages.print,
        warn=output.warn,
        fail=fail,
        settings=monitoring,
        model=model,
        recipe=recipe,
        as_monitored=as_monitored or bool(monitoring.pairwise),
        parts=Parts.named(conditions=conditions, until=until),
        mean=mean,
        interpolate=interpolate,
        jobs=jobs,
        scheduler=scheduler,
    )
    rows, columns = table.list_rows(files)
    check_table_path(out, files)
    count = len(rows) + len(failures)
    with output.progress() as report, output.compiling_notice():
        pieces = replace(table, report=report).pieces(rows, columns)
        if long:
            written = write_table(out, (each for piece in pieces for each in piece.long()))
        else:
            written = write_features(out, pieces)
    if written:
        unit = "row" if mean or long else "window"
        output.messages.print(f"Wrote {written} {unit}{'s' * (written != 1)} to {out}")
    if failures:
        what = "parts" if conditions else "files"
        raise InputError(f"{len(failures)} of {count} {what} could not be analysed, as reported above.")
