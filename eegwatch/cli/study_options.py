"""Options that ``train``, ``evaluate`` and ``compare`` share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

Cohort = Annotated[
    Path,
    Argument(
        metavar="COHORT",
        help="A table of file, subject and label; a folder with cohort.tsv or a subfolder per class; BIDS.",
    ),
]
Recipe = Annotated[
    str | None,
    Option(
        "--recipe", metavar="NAME|FILE", help="One of `eegwatch recipes`, or a TOML file. Default: default."
    ),
]
LabelColumn = Annotated[
    str | None, Option("--label-column", metavar="NAME", help="The column that holds each subject's group.")
]
Positive = Annotated[
    str | None, Option("--positive", metavar="LABEL", help="The group whose probability is reported.")
]
Seed = Annotated[int, Option("--seed", min=0, max=2**31 - 1, help="Fixes the folds and all other chance.")]
