"""``eegwatch compare``."""

from pathlib import Path
from typing import Annotated

from typer import Option

from eegwatch.cli import options, study_options
from eegwatch.cli.output import messages, print_json, progress


def compare(
    cohort: study_options.Cohort,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Write features.tsv and an HTML report.")
    ] = None,
    recipe: study_options.Recipe = None,
    adjust: Annotated[
        list[str] | None,
        Option("--adjust", metavar="COLUMN", help="Adjust for this column, such as age. May be repeated."),
    ] = None,
    correlate: Annotated[
        list[str] | None,
        Option("--correlate", metavar="COLUMN", help="Also correlate with these numbers. May be repeated."),
    ] = None,
    as_json: options.Json = False,
    label_column: study_options.LabelColumn = None,
    positive: Annotated[
        str | None,
        Option("--positive", metavar="LABEL", help="The group that a positive effect is higher in."),
    ] = None,
    seed: study_options.Seed = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    channels: options.Channels = None,
    sfreq: options.Sfreq = None,
    unit: options.Unit = None,
    stream: options.FileStream = None,
) -> None:
    """Test every feature for a difference between two groups.

    Each subject counts once, with the mean of their usable windows. If the same people are under both labels,
    the tests are paired.
    """
    with progress() as report:
        from eegwatch.cli.study_tables import print_comparison
        from eegwatch.offline.study import Study, write_comparison

        study = Study(
            cohort=cohort,
            say=messages.print,
            warn=as_json,
            label_column=label_column,
            positive=positive,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            overrides=options.overrides(channels, sfreq, unit, stream),
            report=report,
        )
        differences = study.compare(recipe or "default", adjust or (), correlate or (), out)
    (print_json if as_json else print_comparison)(differences.comparison)
    if out:
        messages.print(f"Wrote {', '.join(write_comparison(differences, out))} in {out}")
