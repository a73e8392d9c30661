"""Options that ``train`` and ``evaluate`` share."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from streamer.errors import InputError

if TYPE_CHECKING:
    from classifier.training.parallel import Report
    from classifier.training.study import Workers
    from streamer.source import Overrides

Cohort = Annotated[
    Path,
    Argument(
        metavar="COHORT",
        help="A table of file, subject and label; a folder with a cohort.tsv or a subfolder per class; or BIDS.",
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


def workers(jobs: int | None, scheduler: str | None, overrides: "Overrides", report: "Report") -> "Workers":
    from classifier.training.study import Workers
    from streamer.readers import open_recording

    opener = partial(open_recording, overrides=overrides)
    return Workers(jobs=jobs, scheduler=scheduler, opener=opener, report=report)


def check_writable(file: Path) -> None:
    """Refuse now what would otherwise fail after minutes of work."""
    from tempfile import TemporaryFile

    try:
        if file.is_dir():
            raise InputError(f"Cannot write {file}, which is a folder. Choose another name with --out.")
        TemporaryFile(dir=next(folder for folder in file.absolute().parents if folder.exists())).close()
    except OSError as error:
        raise InputError(
            f"Cannot write {file}: {error.strerror}. Choose another place with --out."
        ) from error
