"""``eegwatch compare``."""

from pathlib import Path
from typing import Annotated

from msgspec.structs import replace
from typer import Option

from eegwatch.cli import options, study_options


def compare(
    *,
    study: study_options.CohortToFit,
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Write features.tsv and an HTML report here.")
    ] = None,
    recipe: study_options.Recipe = None,
    adjust: Annotated[
        list[str] | None,
        Option("--adjust", metavar="COLUMN", help="Adjust for this column, such as age. May be repeated."),
    ] = None,
    correlate: Annotated[
        list[str] | None,
        Option(
            "--correlate", metavar="COLUMN", help="Also correlate features with this column. May be repeated."
        ),
    ] = None,
    draw: Annotated[
        list[str] | None,
        Option(
            "--draw",
            metavar="FEATURE",
            help="Plot this feature in the report. * matches any text. May be repeated.",
        ),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Test every feature for a difference between groups or conditions.

    Each subject counts once, with the mean of their usable windows. If the same people are under every label,
    each is compared with themselves. Three or more labels get an overall test and then the pairs. One group
    alone needs --correlate.
    """
    from eegwatch.cli.output import messages, print_json, progress

    with progress() as report:
        from eegwatch.cli.study_tables import print_comparison
        from eegwatch.offline.cohort_study import write_comparison

        study = replace(study, report=report, warn=as_json)
        differences = study.compare(recipe or "default", adjust or (), correlate or (), out, draw or ())
    (print_json if as_json else print_comparison)(differences.comparison)
    if out:
        messages.print(f"Wrote {', '.join(write_comparison(differences, out))} in {out}")
