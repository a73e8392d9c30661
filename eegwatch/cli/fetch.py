"""``eegwatch fetch``."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from streamer.errors import InputError


def fetch(
    cohort: Annotated[str, Argument(metavar="moscow|warsaw", help="The cohort to download.")],
    out: Annotated[
        Path | None, Option("--out", metavar="DIR", help="Where to put it. Default: a folder of its name.")
    ] = None,
    mirror: Annotated[
        str | None, Option("--mirror", metavar="URL", help="Another address that has the same files.")
    ] = None,
) -> None:
    """Download a public EEG data set, and verify its files."""
    from eegwatch.cli.output import messages, progress, results
    from streamer.datasets.catalogue import DATASETS
    from streamer.datasets.download import DownloadError
    from streamer.datasets.fetch import fetch as fetch_dataset

    dataset = DATASETS.get(cohort.lower())
    if dataset is None:
        raise InputError(f"{cohort} is not a cohort that eegwatch can fetch. Choose {' or '.join(DATASETS)}.")
    try:
        with progress() as report:
            fetched = fetch_dataset(dataset, out or Path(dataset.name), report, mirror=mirror)
    except DownloadError as error:
        messages.print(f"eegwatch: {error}")
        raise Exit(1) from error
    counts = " and ".join(f"{count} {label}" for label, count in Counter(fetched.labels).items())
    kept = " (yours differs from the published list, and was kept)" if fetched.kept_table else ""
    results.print(
        f"Verified {counts} recordings.\nTable: {fetched.table}{kept}\n"
        f"Licence: {fetched.licence}\nCite: {dataset.citation}",
        soft_wrap=True,
    )
