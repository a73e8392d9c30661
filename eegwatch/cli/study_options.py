"""Options that the commands on a cohort share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec.structs import replace
from typer import Argument, Option

from eegwatch.cli import options
from eegwatch.cli.option_groups import OptionGroup

if TYPE_CHECKING:
    from eegwatch.offline.cohort_study import Study

Recipe = Annotated[
    str | None,
    Option(
        "--recipe",
        metavar="NAME|FILE",
        help="The features and classifiers to use: one of `eegwatch recipes`, or a TOML file. "
        "Default: the recipe `default`, or `conditions` when a model is fitted to --conditions.",
    ),
]


def _cohort(
    *,
    cohort: Annotated[
        Path,
        Argument(
            metavar="COHORT",
            help="A table of file, subject and label, a BIDS data set, "
            "or a folder with cohort.tsv or a subfolder per group.",
        ),
    ],
    label_column: Annotated[
        str | None, Option(metavar="NAME", help="The column that holds each subject's group.")
    ] = None,
    positive: Annotated[
        str | None,
        Option(
            metavar="LABEL", help="The group whose probability is reported, or that an effect is higher in."
        ),
    ] = None,
    conditions: options.Conditions = None,
    until: options.Until = None,
    task: Annotated[str | None, Option(metavar="NAME", help="Use only this BIDS task.")] = None,
    session: Annotated[str | None, Option(metavar="A,B", help="Use only these BIDS sessions.")] = None,
    run: Annotated[str | None, Option(metavar="A,B", help="Use only these BIDS runs.")] = None,
    overrides: options.FileOverrides,
) -> "Study":
    from classifier.cohort.parts import Parts
    from eegwatch.cli.output import messages
    from eegwatch.offline.cohort_study import Study

    return Study(
        cohort=cohort,
        parts=Parts.named(conditions=conditions, until=until, task=task, session=session, run=run),
        say=messages.print,
        label_column=label_column,
        positive=positive,
        overrides=overrides,
    )


Cohort = Annotated["Study", OptionGroup(_cohort)]


def _cohort_to_fit(
    study: Cohort,
    seed: Annotated[int, Option(min=0, max=2**31 - 1, help="The random seed, for folds and all else.")] = 0,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    family: Annotated[
        list[str] | None,
        Option(
            metavar="NAME",
            help="Use this feature family, such as your own FILE.py:FUNCTION, in place of the default "
            "recipe. With --recipe or --model, it names code that they need. May be repeated.",
        ),
    ] = None,
    clean: options.Clean = None,
    interpolate: Annotated[
        bool,
        Option(
            "--interpolate",
            help="Estimate a few channels that a recording lacks or has marked as bad. "
            "A recipe then uses the channels that most recordings have.",
        ),
    ] = False,
    contrast: Annotated[
        str | None, Option(metavar="A,B", help="Use two of several labels. B is the positive one.")
    ] = None,
) -> "Study":
    study = replace(study, seed=seed, jobs=jobs, scheduler=scheduler, families=family or ())
    return replace(study, clean=clean, interpolate=interpolate, contrast=contrast or ())


CohortToFit = Annotated["Study", OptionGroup(_cohort_to_fit)]
