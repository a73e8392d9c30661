"""``eegwatch features``."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from eegwatch.cli import options
from streamer.errors import InputError
from streamer.progress import Report


def features(
    *,
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="Recordings, sessions, or folders of them.")
    ],
    out: Annotated[Path, Option(metavar="FILE", help="The table to write, as .parquet, .csv or .tsv.")],
    monitoring: options.Monitoring,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="Compute this model's features, on its channels.")
    ] = None,
    overrides: options.FileOverrides,
    interpolate: options.Interpolate = False,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_monitored: Annotated[
        bool,
        Option(
            "--as-monitored",
            help="Compute one recording as run does: dense caps pair a subset, "
            "and microstate maps are fitted to the first 20 s. --pairwise implies it.",
        ),
    ] = False,
) -> None:
    """Write a row of features per window.

    Several files make one table, on the channels, rate and microstate maps of the first that can be read.
    """
    from classifier.cohort.parallel import run_all
    from eegwatch.cli import output
    from eegwatch.offline import sources, tables
    from eegwatch.offline.extraction import Extraction, choose_features
    from eegwatch.offline.tables.feature_rows import write_features
    from eegwatch.session.subjects import has_names, people_in
    from processor.features.registry import FAMILIES

    paths = [path.absolute() if scheduler else path for path in sources.expand(files, output.warn)]
    tables.check_table_path(out)
    monitored = as_monitored or bool(monitoring.pairwise)
    if monitored and (model or len(paths) > 1):
        raise InputError(
            "--as-monitored and --pairwise describe one recording on its own montage. "
            "Name a single file, and no --model."
        )
    failures: list[str] = []

    def fail(reason: str) -> None:
        failures.append(reason)
        output.messages.print(f"eegwatch: {reason}")

    def pieces(report: Report) -> Iterator[Any]:
        for place, path in enumerate(paths):
            try:
                recording = sources.open_source(path, overrides)
                break
            except InputError as error:
                if place == len(paths) - 1:
                    raise
                fail(str(error))
        only_own = monitoring.families and not model and not set(monitoring.families) & set(FAMILIES)
        report("Loading" if only_own else output.FIRST_WINDOW, 0, 1)
        chosen, left_out = choose_features(recording, model, monitoring, as_monitored=monitored)
        for reason in left_out:
            output.messages.print(reason)
        named = any(has_names(people_in(path)) for path in paths)
        extraction = Extraction(features=chosen, overrides=overrides, interpolate=interpolate, named=named)
        if len(paths) == 1 and not scheduler:
            for warning in extraction.warnings(recording):
                output.warn(warning)
            yield from extraction.rows(recording, report=report, warn=output.warn)
            return
        for result in run_all(
            extraction.one_of_many,
            paths[place:],
            jobs=jobs,
            scheduler=scheduler,
            report=report,
            step="Recordings",
        ):
            if isinstance(result, str):
                fail(result)
                continue
            for warning in result.warnings:
                output.warn(warning)
            yield from result.tables

    with output.progress() as report:
        rows = write_features(out, pieces(report))
    if rows:
        output.messages.print(f"Wrote {rows} windows to {out}")
    if failures:
        raise InputError(f"{len(failures)} of {len(paths)} files could not be analysed, as reported above.")
