"""Carry out ``compare``, ``evaluate`` and ``train`` on a cohort, for the commands and the Python API."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import msgspec
import pyarrow as pa
from msgspec.structs import replace

from classifier.cohort.labelled import Cohort, load_cohort
from classifier.cohort.parts import Parts
from classifier.comparison.results import Differences
from classifier.evaluation.results import Findings
from classifier.model.file import load_model, save_model
from classifier.model.schema import Model
from classifier.training.own_members import OwnMember
from classifier.training.recipe import Recipe, load_recipe
from classifier.training.workspace import Workers
from dashboard.reports import page
from eegwatch.offline.figure_files import CONTENTS, FIGURES, saving_figures
from eegwatch.offline.sources import open_source
from eegwatch.offline.tables import write_table
from eegwatch.session.subjects import people_in
from processor.artifacts.registry import CleanMethod
from processor.features.registry import FamilyChoice, choose_families
from streamer.atomic_write import check_writable
from streamer.errors import InputError
from streamer.progress import ProgressCallback
from streamer.readers import check_output
from streamer.source import Overrides

EVALUATION_FILES = "report.html", "predictions.tsv", "evaluation.json"
COMPARISON_FILES = "report.html", "features.tsv", "subject_means.tsv", "comparison.json"
_IN_SOME_COMPARISONS = "correlations.tsv", "pairs.tsv"


class Study(msgspec.Struct, frozen=True, kw_only=True):
    """A cohort, how to read it, and where its work runs.

    ``say`` hears what is left out of the cohort and, with ``warn``, what is doubtful about it.
    """

    cohort: Path
    say: Callable[[str], None]
    warn: bool = True
    parts: Parts = Parts()
    label_column: str | None = None
    positive: str | None = None
    seed: int = 0
    jobs: int | None = None
    scheduler: str | None = None
    overrides: Overrides = Overrides()
    report: ProgressCallback | None = None
    families: Sequence[FamilyChoice] = ()
    members: Sequence[OwnMember | str] = ()
    clean: CleanMethod | None = None
    interpolate: bool = False
    contrast: str | Sequence[str] = ()

    @property
    def workers(self) -> Workers:
        opener = partial(open_source, overrides=self.overrides)
        return Workers(
            jobs=self.jobs,
            scheduler=self.scheduler,
            opener=opener,
            interpolate=self.interpolate,
            report=self.report,
        )

    @property
    def usual_recipe(self) -> str:
        """The recipe to fit if none is named. For conditions it is not the default, which learns people."""
        return "conditions" if len(self.parts.conditions) > 1 and not self.families else "default"

    def read(self, classes: tuple[str, str] | None = None, *, either_way: bool = False) -> Cohort:
        """Load the cohort, and say what is left out of it or doubtful."""
        found = load_cohort(
            self.cohort,
            label_column=self.label_column,
            positive=self.positive,
            classes=classes,
            either_way=either_way,
            parts=self.parts,
            contrast=self.contrast,
            opener=self.workers.opener,
            people_in=people_in,
            report=self.report,
        )
        found = replace(found, warnings=(*found.warnings, *self.parts.cautions(self.clean)))
        for reason in found.left_out:
            self.say(f"Left out: {reason}")
        for warning in found.warnings if self.warn else ():
            self.say(f"Warning: {warning}")
        return found

    def compare(
        self,
        recipe: str,
        adjust: Sequence[str],
        correlate: Sequence[str],
        out: Path | None,
        draw: Sequence[str] = (),
    ) -> Differences:
        """Test every feature. ``out`` is only checked, before any work."""
        from classifier.comparison.compare import compare

        if draw and out is None:
            raise InputError("--draw chooses what the report draws. Name a folder for it with --out.")
        self._check_folder(out, (*COMPARISON_FILES, *_IN_SOME_COMPARISONS))
        steps, cohort = self._recipe(recipe), self.read(either_way=True)
        return compare(
            steps,
            cohort,
            self.workers,
            adjust=adjust,
            correlate_with=correlate,
            seed=self.seed,
            illustrate=out is not None,
            draw=draw,
        )

    def evaluate(
        self,
        recipe: str,
        model: Path | None,
        out: Path | None,
        *,
        folds: int | None,
        repeats: int,
        permutations: int,
        error_rate: float,
        by: str | None,
    ) -> Findings:
        """Test a saved ``model``, or else cross-validate the recipe. ``out`` is only checked."""
        from classifier.evaluation.evaluate import cross_validate, evaluate_model

        if self.cohort.suffix.lower() == ".model" and self.cohort.is_file():
            raise InputError(
                f"{self.cohort} is a model, not a cohort. To test it, name the cohort first: "
                f"eegwatch evaluate COHORT --model {self.cohort}"
            )
        self._check_folder(out, EVALUATION_FILES)
        both: dict[str, Any] = {"seed": self.seed, "error_rate": error_rate, "by": by}
        if model:
            if self.clean:
                raise InputError(
                    "A model is tested with the cleaning that it was trained with. Leave out --clean."
                )
            choose_families(self.families)
            saved = load_model(model)
            return evaluate_model(saved, self.read(saved.rule.classes), self.workers, **both)
        design: dict[str, Any] = {"folds": folds, "repeats": repeats, "permutations": permutations}
        steps, cohort = self._recipe(recipe), self.read()
        return cross_validate(steps, cohort, self.workers, illustrate=out is not None, **design, **both)

    def train(self, recipe: str, out: Path) -> tuple[Model, Cohort]:
        """Fit a model, and write it to ``out``."""
        from classifier.train import train

        steps, cohort = self._recipe(recipe), self.read()
        inputs = [self.cohort, self.cohort / "cohort.tsv", Path(recipe), *(row.file for row in cohort.rows)]
        check_output(out, [path for path in inputs if not path.is_dir()])
        save_model(model := train(steps, cohort, self.workers, seed=self.seed, warn=self.say), out)
        return model, cohort

    def _recipe(self, name: str) -> Recipe:
        return load_recipe(name, self.families, self.members, self.clean)

    def _check_folder(self, folder: Path | None, names: Iterable[str]) -> None:
        if folder:
            if folder.is_file():
                raise InputError(f"{folder} is a file. Give --out the name of a folder.")
            for name in (*names, f"{FIGURES}/{CONTENTS}"):
                check_writable(folder / name, [self.cohort])


def write_evaluation(findings: Findings, folder: Path) -> tuple[str, ...]:
    """Write an evaluation's files, and return their names."""
    from dashboard.reports.evaluation import evaluation_report

    report, predictions, scores = (folder / name for name in EVALUATION_FILES)
    write_table(predictions, [pa.Table.from_pylist(findings.predictions())])
    _write_json(findings.evaluation, scores)
    with saving_figures(folder):
        page.write(evaluation_report(findings), report)
    return *EVALUATION_FILES, f"{FIGURES}/"


def write_comparison(differences: Differences, folder: Path) -> tuple[str, ...]:
    """Write a comparison's files, and return their names."""
    from dashboard.reports.comparison import comparison_report

    report, features, subjects, summary = (folder / name for name in COMPARISON_FILES)
    write_table(features, [_table(differences.feature_columns())])
    write_table(subjects, [_table(differences.subject_columns())])
    correlations = [differences.correlation_columns(column) for column in differences.correlated]
    pairs = [differences.pair_columns(pair) for pair in differences.outcome.pairs]
    written = list(COMPARISON_FILES)
    for name, pieces in zip(_IN_SOME_COMPARISONS, (correlations, pairs), strict=True):
        if pieces:
            write_table(folder / name, map(_table, pieces))
            written.append(name)
        elif summary.exists():
            # It belongs to the comparison that this one replaces.
            (folder / name).unlink(missing_ok=True)
    _write_json(differences.comparison, summary)
    with saving_figures(folder):
        page.write(comparison_report(differences), report)
    return *written, f"{FIGURES}/"


def _table(columns: Mapping[str, Any]) -> pa.Table:
    """Return a table in which NaN is an empty cell."""
    return pa.table({name: pa.array(values, from_pandas=True) for name, values in columns.items()})


def _write_json(value: object, path: Path) -> None:
    page.write(msgspec.json.format(msgspec.json.encode(value)).decode() + "\n", path)
