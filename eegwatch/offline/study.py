"""What ``train``, ``evaluate`` and ``compare`` do around their analysis, as commands and as functions."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import pyarrow as pa

from classifier.cohort.labelled import Cohort
from classifier.comparison.results import Differences
from classifier.evaluation.results import Findings
from classifier.training.workspace import Workers
from dashboard.reports import page
from eegwatch.offline.sources import open_source
from eegwatch.offline.tables import write_table
from streamer.atomic_write import check_writable
from streamer.progress import Report
from streamer.source import Overrides

EVALUATION_FILES = "report.html", "predictions.tsv", "evaluation.json"
COMPARISON_FILES = "report.html", "features.tsv", "subject_means.tsv", "comparison.json", "correlations.tsv"


def make_workers(
    jobs: int | None, scheduler: str | None, overrides: Overrides, report: Report | None
) -> Workers:
    opener = partial(open_source, overrides=overrides)
    return Workers(jobs=jobs, scheduler=scheduler, opener=opener, report=report)


def tell(cohort: Cohort, say: Callable[[str], None], *, warnings: bool = True) -> None:
    """Say what was left out of a cohort, and what is doubtful about it."""
    for reason in cohort.left_out:
        say(f"Left out: {reason}")
    for warning in cohort.warnings if warnings else ():
        say(f"Warning: {warning}")


def check_model_path(out: Path, table: Path, recipe: str | None, cohort: Cohort) -> None:
    inputs = [table, table / "cohort.tsv", Path(recipe or table), *(row.file for row in cohort.rows)]
    check_writable(out, [path for path in inputs if not path.is_dir()])


def check_folder(folder: Path | None, names: Iterable[str], table: Path) -> None:
    """Refuse, before any work, a folder that cannot take these files."""
    if folder:
        for name in names:
            check_writable(folder / name, [table])


def write_evaluation(findings: Findings, folder: Path) -> tuple[str, ...]:
    """Write an evaluation's files, and return their names."""
    from dashboard.reports.evaluation import render_evaluation

    report, predictions, scores = (folder / name for name in EVALUATION_FILES)
    write_table(predictions, [pa.Table.from_pylist(findings.predictions())])
    _write_json(findings.evaluation, scores)
    page.write(render_evaluation(findings), report)
    return EVALUATION_FILES


def write_comparison(differences: Differences, folder: Path) -> tuple[str, ...]:
    """Write a comparison's files, and return their names."""
    from dashboard.reports.comparison import render_comparison

    report, features, subjects, summary, correlations = (folder / name for name in COMPARISON_FILES)
    write_table(features, [_table(differences.feature_columns())])
    write_table(subjects, [_table(differences.subject_columns())])
    if differences.correlated:
        write_table(
            correlations, (_table(differences.correlation_columns(c)) for c in differences.correlated)
        )
    elif summary.exists():
        # It belongs to the comparison that this one replaces.
        correlations.unlink(missing_ok=True)
    _write_json(differences.comparison, summary)
    page.write(render_comparison(differences), report)
    return COMPARISON_FILES if differences.correlated else COMPARISON_FILES[:-1]


def _table(columns: Mapping[str, Any]) -> pa.Table:
    """Return a table in which NaN is an empty cell."""
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})


def _write_json(value: object, path: Path) -> None:
    page.write(msgspec.json.format(msgspec.json.encode(value)).decode() + "\n", path)
