"""``eegwatch clean``."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from eegwatch.cli import options
from streamer.errors import InputError


def clean(
    *,
    paths: Annotated[
        list[Path],
        Argument(metavar="PATH...", help="Recordings, sessions, folders, BIDS data sets or cohort tables."),
    ],
    out: Annotated[
        Path, Option(metavar="DIR", help="The folder for the FIF files, quality.tsv and report.html.")
    ],
    label_column: Annotated[
        str | None, Option(metavar="NAME", help="The column whose labels go into the new cohort.tsv.")
    ] = None,
    overrides: options.FileOverrides,
    jobs: options.Jobs = None,
) -> None:
    """Write cleaned copies of recordings, and a report of what was done.

    It interpolates bad channels, removes eye and muscle components by ICA, and marks the artifacts left.
    """
    from classifier.cohort.columns import conditions_among
    from classifier.cohort.parallel import run_all
    from classifier.cohort.spelling import as_argument, some
    from dashboard.reports.cleaning import cleaning_report
    from eegwatch.cleaning import tables
    from eegwatch.cleaning.jobs import COHORT, QUALITY, REPORT, left_over, plan
    from eegwatch.cleaning.methods import methods
    from eegwatch.cleaning.outcome import clean_into
    from eegwatch.cli.output import messages, progress, warn
    from streamer.atomic_write import atomic_write
    from streamer.paths import absolute

    todo = plan(paths, out, warn, label_column)
    listed = tables.cohort_rows(paths, label_column, warn)
    work, results = partial(clean_into, out, overrides), []
    try:
        with progress() as report:
            for result in run_all(work, todo, jobs=jobs, report=report, step="Cleaning"):
                results.append(result)
                for warning in result.warnings:
                    if result.file:
                        warn(f"{result.source}: {warning}")
                    else:
                        messages.print(f"eegwatch: {warning}")
    finally:
        # After Ctrl-C too, so that what is done has its record.
        files = {absolute(job.path): job.file for job, r in zip(todo, results, strict=False) if r.file}
        if results:
            tables.write_quality(results, out / QUALITY)
            with atomic_write(out / REPORT) as draft:
                draft.write_text(cleaning_report(results, methods(results)), "utf-8", "replace")
            messages.print(f"Cleaned {len(files)} of {len(todo)} recordings into {out}. See {out / REPORT}.")
    if earlier := left_over(out, files.values()):
        warn(f"{out} also holds {some(earlier)} from an earlier run, which the new table and report lack.")
    if tables.write_cohort(listed, files, out / COHORT, warn):
        # With no labels, a plain comparison would pool each person's conditions.
        conditions = conditions_among(cell for row in listed for cell in row.columns)
        needed = len(conditions) > 1 and not listed[0].label
        option = f" --conditions {as_argument(conditions)}" if needed else ""
        messages.print(f"{out / COHORT} lists them by subject, for `eegwatch compare {out}{option}`.")
    if len(files) < len(todo):
        failed = len(todo) - len(files)
        raise InputError(f"{failed} of {len(todo)} recordings could not be cleaned, as reported above.")
