"""The tables beside the cleaned files: their quality, and the cohort that they make."""

import csv
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
from msgspec.structs import replace

from classifier.cohort.forms import CohortRow, is_table, list_cohort
from classifier.cohort.sessions import one_person_each
from classifier.cohort.spelling import fold, some
from dashboard.reports.cleaning_result import CleanedRecording
from eegwatch.offline.tables import as_text
from eegwatch.session.subjects import people_in
from streamer.atomic_write import atomic_write
from streamer.errors import InputError
from streamer.paths import absolute
from streamer.readers.named_columns import NamedColumns

_COHORT_COLUMNS = "file", "subject", "label"


def write_quality(results: Sequence[CleanedRecording], path: Path) -> None:
    """Write a row for each recording. There is a ``simulated`` column only if some recording is."""
    any_simulated = any(each.simulated for each in results)
    rows = [
        {
            "source": each.source,
            "duration_s": each.duration_s and round(each.duration_s, 3),
            "clean_s": each.clean_s and round(each.clean_s, 3),
            "blinks": each.blinks,
            "bad_channels": ",".join(channel.name for channel in each.bad_channels),
            "components_removed": len(each.removed) if each.file else None,
            "warning": " ".join(" ".join(each.warnings).split()),
        }
        | ({"simulated": each.simulated if each.file else None} if any_simulated else {})
        for each in results
    ]
    _write(path, as_text(pa.Table.from_pylist(rows)).to_pylist())


def cohort_rows(
    paths: Iterable[Path], label_column: str | None, warn: Callable[[str], None]
) -> list[CohortRow]:
    """Return the rows of those paths that are cohorts. ``warn`` is told of a table that cannot be used."""
    rows: list[CohortRow] = []
    for path in paths:
        if not (path.is_dir() or is_table(path)):
            continue
        has_table = label_column or any(path.glob("cohort.[ct]sv")) or any(path.glob("participants.tsv"))
        try:
            # With no table, only class folders say anything that the cleaned files' names do not.
            listing = list_cohort(path, label_column, labelled=not (has_table or is_table(path)))
            entries = one_person_each(listing.name, listing.entries, people_in)
        except InputError as error:
            if has_table:
                warn(f"No labels are carried over from {path}. {error}")
            continue
        if has_table or is_table(path) or len({entry.label for entry in entries}) > 1:
            # --conditions looks for this column by its name, so it stays beside the labels that it gives.
            if label_column and NamedColumns.key(label_column) == "condition":
                entries = [
                    replace(e, columns=(("condition", e.label), *e.columns)) if e.label else e
                    for e in entries
                ]
            rows += entries
            for warning in listing.warnings:
                warn(warning)
    labelled = [row for row in rows if row.label]
    if 0 < len(labelled) < len(rows):
        unlabelled = [row.file.name for row in rows if not row.label]
        warn(f"The cleaned cohort leaves out the recordings that have no label: {some(unlabelled)}.")
    return labelled or rows


def write_cohort(
    rows: Sequence[CohortRow], files: Mapping[Path, str], path: Path, warn: Callable[[str], None]
) -> bool:
    """List the cleaned ``files`` of these rows, and tell whether that was done. Another table is kept."""
    table = [
        dict(zip(_COHORT_COLUMNS, (files[absolute(row.file)], row.subject, row.label), strict=True))
        | {column: value for column, value in row.columns if fold(column) not in _COHORT_COLUMNS}
        for row in rows
        if absolute(row.file) in files
    ]
    if not table:
        return False
    if not any(row["label"] for row in table):
        table = [{column: value for column, value in row.items() if column != "label"} for row in table]
    if lacking := [row.where for row in rows if absolute(row.file) not in files]:
        warn(f"{path.name} leaves out the recordings that could not be cleaned: {some(lacking)}.")
    with suppress(FileNotFoundError), path.open(encoding="utf-8", errors="replace", newline="") as file:
        if not all(any(_covers(new, old) for new in table) for old in csv.DictReader(file, delimiter="\t")):
            warn(f"{path} has rows that this run would not write, so it is kept. Delete it to get a new one.")
            return False
    _write(path, table)
    return True


def _covers(new: Mapping[str, str], old: Mapping[str, str]) -> bool:
    """Tell whether a row has all that an older one has. One of its columns may have become the label."""
    return all(not value or value == new.get(column, new.get("label")) for column, value in old.items())


def _write(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    columns = list(dict.fromkeys(column for row in rows for column in row))
    with atomic_write(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, columns, delimiter="\t", lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
