"""Labelled recordings of two groups of subjects."""

import csv
from collections.abc import Callable
from pathlib import Path

from msgspec import Struct

from streamer.readers import open_recording
from streamer.source import Recording


class Row(Struct, frozen=True):
    file: Path
    subject: str
    label: str


class Cohort(Struct, frozen=True):
    name: str
    classes: tuple[str, str]
    """The negative class, then the positive one."""
    rows: tuple[Row, ...]


def load_cohort(
    path: Path,
    *,
    label_column: str | None = None,
    positive: str | None = None,
    classes: tuple[str, str] | None = None,
    min_subjects: int = 3,
    opener: Callable[[Path], Recording] = open_recording,
    report: Callable[[str, int, int], None] | None = None,
) -> Cohort:
    table = (path / "cohort.tsv" if path.is_dir() else path).resolve()
    with table.open() as file:
        rows = tuple(
            Row(table.parent / row["file"], row["subject"], row[label_column or "label"])
            for row in csv.DictReader(file, delimiter="\t")
        )
    first, second = classes or sorted(
        {row.label for row in rows}, key=lambda x: (x == positive, x != "healthy")
    )
    return Cohort(table.parent.name, (first, second), rows)
