"""A lab's own study as three functions: compare, evaluate and train.

Each does what the command of its name does. What a command would warn of is logged to ``eegwatch``, which
shows it on standard error unless logging is set up otherwise, and is returned with the result too.
"""

import logging
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import msgspec
import pandas as pd

from classifier.cohort.parts import Parts
from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.evaluation.folds import FOLDS
from classifier.training.own_members import own_members
from eegwatch.api.dataframes import PathLike
from eegwatch.offline.cohort_study import Study, write_comparison, write_evaluation
from processor.artifacts.registry import CleanMethod
from processor.features.registry import FamilyChoice
from streamer.errors import InputError

_log = logging.getLogger("eegwatch")


def compare(
    cohort: PathLike | pd.DataFrame,
    *,
    recipe: PathLike = "default",
    adjust: Sequence[str] = (),
    correlate: Sequence[str] = (),
    draw: Sequence[str] = (),
    out: PathLike | None = None,
    families: Sequence[FamilyChoice] = (),
    conditions: Sequence[str] = (),
    until: Sequence[str] = (),
    task: str | None = None,
    session: Sequence[str] = (),
    run: Sequence[str] = (),
    clean: CleanMethod | None = None,
    interpolate: bool = False,
    label_column: str | None = None,
    positive: str | None = None,
    contrast: str | Sequence[str] = (),
    seed: int = 0,
    jobs: int | None = None,
) -> pd.DataFrame:
    """Test every feature for a difference between groups or conditions, with one value per subject.

    Args:
        cohort: A table, a folder or a BIDS data set, or a DataFrame with ``file``, ``subject`` and ``label``.
        recipe: The name of a shipped recipe, or a TOML file. It says which features to compute.
        adjust: Further columns of the cohort to adjust for, such as ``["age", "sex"]``.
        correlate: Numeric columns to correlate every feature with.
        draw: Names or patterns of the features that the report draws, in place of the strongest.
        out: A folder for the tables and the report. By default nothing is written.
        families: Names or functions of your own, in place of the default recipe, or that another needs.
        conditions: The texts of the markers that begin each condition. Two or more become the labels.
        until: Markers that only end a condition.
        task: Use only this BIDS task.
        session: Use only these BIDS sessions.
        run: Use only these BIDS runs.
        clean: ``ica``, ``wica``, ``atar`` or ``reject``, as for ``--clean``.
        interpolate: Estimate a few channels that a recording lacks or has marked as bad.
        label_column: The column that holds the groups, if it is not ``label``.
        positive: The group that a positive effect is higher in.
        contrast: Two of several labels, such as ``["control", "case"]``. The second is the positive one.
        seed: Fixes the microstate maps, and the shuffles behind a correlation's p.
        jobs: Processes to use. By default one per core.

    Returns:
        The columns of ``features.tsv``, with a row for each feature. Each column in ``correlate`` adds
        ``rho_COLUMN``, ``p_COLUMN`` and ``q_COLUMN``. ``attrs["summary"]`` is what ``compare --json`` prints.
        Where there are pairs, ``pd.DataFrame(table.attrs["pairs"])`` has the columns of ``pairs.tsv``.

    >>> table = compare("cohort.tsv", recipe="mine.toml", adjust=["age"], jobs=1)
    >>> table.nsmallest(1, "p")["description"].item()  # doctest: +ELLIPSIS
    'Alpha log covariance...'
    """
    folder = None if out is None else Path(out)
    adjust, correlate, draw = (
        [each] if isinstance(each, str) else each for each in (adjust, correlate, draw)
    )
    parts = Parts.named(conditions=conditions, until=until, task=task, session=session, run=run)
    with _study(
        cohort, label_column, positive, contrast, parts, seed, jobs, families, clean, interpolate
    ) as study:
        differences = study.compare(str(recipe), adjust, correlate, folder, draw)
    if folder:
        write_comparison(differences, folder)
    columns = differences.feature_columns()
    for name, each in differences.correlated.items():
        columns |= {f"rho_{name}": each.found.rho, f"p_{name}": each.found.p, f"q_{name}": each.found.q}
    table = pd.DataFrame(columns)
    table.attrs["summary"] = _as_json(differences.comparison, differences.comparison.warnings)
    if pairs := [pd.DataFrame(differences.pair_columns(pair)) for pair in differences.outcome.pairs]:
        table.attrs["pairs"] = pd.concat(pairs).to_dict("list")
    return table


def evaluate(
    cohort: PathLike | pd.DataFrame,
    *,
    recipe: PathLike | None = None,
    model: PathLike | None = None,
    folds: int | None = FOLDS,
    repeats: int = 3,
    by: str | None = None,
    permutations: int = 0,
    error_rate: float = DEFAULT_ERROR_RATE,
    out: PathLike | None = None,
    families: Sequence[FamilyChoice] = (),
    members: Any = None,
    conditions: Sequence[str] = (),
    until: Sequence[str] = (),
    task: str | None = None,
    session: Sequence[str] = (),
    run: Sequence[str] = (),
    clean: CleanMethod | None = None,
    interpolate: bool = False,
    label_column: str | None = None,
    positive: str | None = None,
    contrast: str | Sequence[str] = (),
    seed: int = 0,
    jobs: int | None = None,
) -> dict[str, Any]:
    """Cross-validate a recipe, or test a model, on subjects that it has not seen. For research only.

    Args:
        cohort: A table, a folder or a BIDS data set, or a DataFrame with ``file``, ``subject`` and ``label``.
        recipe: The name of a shipped recipe, or a TOML file. By default ``default``, or
            ``conditions`` to tell conditions apart.
        model: A model file to test as it is, in place of a recipe. Nothing is refitted.
        folds: Folds by subject, at least 2. None leaves one subject out at a time.
        repeats: How often to repeat with new folds.
        by: A column, such as ``site``, whose values are held out in turn in place of ``folds``.
        permutations: Shuffles of the labels, for a p-value.
        error_rate: The share of each class that may ever be given the other's label.
        out: A folder for the report and the predictions. By default nothing is written.
        families: Names or functions of your own, in place of the default recipe, or that another needs.
        members: A scikit-learn classifier or pipeline, or a list or dict of them, in place of the recipe's.
        conditions: The texts of the markers that begin each condition. Two or more become the labels.
        until: Markers that only end a condition.
        task: Use only this BIDS task.
        session: Use only these BIDS sessions.
        run: Use only these BIDS runs.
        clean: ``ica``, ``wica``, ``atar`` or ``reject``, as for ``--clean``.
        interpolate: Estimate a few channels that a recording lacks or has marked as bad.
        label_column: The column that holds the groups, if it is not ``label``.
        positive: The group whose probability is reported.
        contrast: Two of several labels, such as ``["control", "case"]``. The second is the positive one.
        seed: The random seed, for folds and all else.
        jobs: Processes to use. By default one per core.

    Returns:
        What ``evaluate --json`` prints, and under ``predictions`` the rows of ``predictions.tsv``.

    >>> found = evaluate("cohort.tsv", recipe="mine.toml", by="site", jobs=1)
    >>> [(group["name"], group["subjects"]) for group in found["by"]["groups"]]
    [('north', 4), ('south', 4)]
    """
    _check_not_estimator(recipe=recipe, model=model)
    if model and (recipe or permutations):
        raise InputError("A model is tested without refitting. Leave out recipe and permutations, or model.")
    if model and members is not None:
        raise InputError("A model is tested without refitting. Leave out members, or model.")
    if (folds is not None and folds < 2) or repeats < 1 or permutations < 0:
        raise InputError("folds must be at least 2, repeats at least 1, and permutations at least 0.")
    folder = None if out is None else Path(out)
    parts = Parts.named(conditions=conditions, until=until, task=task, session=session, run=run)
    with _study(
        cohort, label_column, positive, contrast, parts, seed, jobs, families, clean, interpolate, members
    ) as study:
        findings = study.evaluate(
            str(recipe or study.usual_recipe),
            Path(model) if model else None,
            folder,
            folds=folds,
            repeats=repeats,
            permutations=permutations,
            error_rate=error_rate,
            by=by,
        )
    if folder:
        write_evaluation(findings, folder)
    return _as_json(findings.evaluation, findings.evaluation.warnings) | {
        "predictions": findings.predictions()
    }


def train(
    cohort: PathLike | pd.DataFrame,
    out: PathLike,
    *,
    recipe: PathLike | None = None,
    families: Sequence[FamilyChoice] = (),
    members: Any = None,
    conditions: Sequence[str] = (),
    until: Sequence[str] = (),
    task: str | None = None,
    session: Sequence[str] = (),
    run: Sequence[str] = (),
    clean: CleanMethod | None = None,
    interpolate: bool = False,
    label_column: str | None = None,
    positive: str | None = None,
    contrast: str | Sequence[str] = (),
    seed: int = 0,
    jobs: int | None = None,
) -> dict[str, Any]:
    """Fit a model to two groups or two conditions, and write it to a file. For research only.

    Args:
        cohort: A table, a folder or a BIDS data set, or a DataFrame with ``file``, ``subject`` and ``label``.
        out: Where to write the model. Pass the same path as ``model`` to ``predict`` or ``Engine``.
        recipe: The name of a shipped recipe, or a TOML file. By default ``default``, or
            ``conditions`` to tell conditions apart.
        families: Names or functions of your own, in place of the default recipe, or that another needs.
        members: A scikit-learn classifier or pipeline, or a list or dict of them, in place of the recipe's.
        conditions: The texts of the markers that begin each condition. Two or more become the labels.
        until: Markers that only end a condition.
        task: Use only this BIDS task.
        session: Use only these BIDS sessions.
        run: Use only these BIDS runs.
        clean: ``ica``, ``wica``, ``atar`` or ``reject``, as for ``--clean``.
        interpolate: Estimate a few channels that a recording lacks or has marked as bad.
        label_column: The column that holds the groups, if it is not ``label``.
        positive: The group whose probability is reported.
        contrast: Two of several labels, such as ``["control", "case"]``. The second is the positive one.
        seed: The random seed, for folds and all else.
        jobs: Processes to use. By default one per core.

    Returns:
        The model's ``path`` and ``classes``, its held-out ``scores``, ``warnings`` and ``left_out``.

    >>> train("cohort.tsv", "lab.model", recipe="mine.toml", jobs=1)["classes"]
    ['control', 'case']
    """
    _check_not_estimator(recipe=recipe)
    parts = Parts.named(conditions=conditions, until=until, task=task, session=session, run=run)
    with _study(
        cohort, label_column, positive, contrast, parts, seed, jobs, families, clean, interpolate, members
    ) as study:
        fitted, listed = study.train(str(recipe or study.usual_recipe), path := Path(out))
    refusal = None if fitted.rule.following else fitted.rule.evidence.refusal(DEFAULT_ERROR_RATE)
    warnings = [*listed.warnings, *filter(None, [refusal])]
    found = {"path": str(path), "classes": fitted.rule.classes, "scores": fitted.scores}
    return _as_json(found | {"warnings": warnings, "left_out": listed.left_out}, warnings)


def _check_not_estimator(**paths: object) -> None:
    for key, value in paths.items():
        if hasattr(value, "fit"):
            raise InputError(f"{key} takes a file. Give a scikit-learn estimator as members.")


@contextmanager
def _study(
    cohort: PathLike | pd.DataFrame,
    label_column: str | None,
    positive: str | None,
    contrast: str | Sequence[str],
    parts: Parts,
    seed: int,
    jobs: int | None,
    families: Sequence[FamilyChoice],
    clean: CleanMethod | None,
    interpolate: bool,
    members: Any = None,
) -> Iterator[Study]:
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, or None for one per core, not {jobs}.")
    with tempfile.TemporaryDirectory() as folder:
        table = Path(folder) / "table.tsv" if isinstance(cohort, pd.DataFrame) else Path(cohort)
        if isinstance(cohort, pd.DataFrame):
            if "file" in cohort:
                cohort = cohort.assign(
                    file=cohort["file"].map(lambda file: Path(file).absolute(), na_action="ignore")
                )
            cohort.to_csv(table, sep="\t", index=False)
        yield Study(
            cohort=table,
            say=_log.warning,
            warn=False,
            label_column=label_column,
            positive=positive,
            contrast=contrast,
            parts=parts,
            seed=seed,
            jobs=jobs,
            families=families,
            clean=clean,
            interpolate=interpolate,
            members=() if members is None else own_members(members),
        )


def _as_json(result: object, warnings: Sequence[str]) -> dict[str, Any]:
    for warning in warnings:
        _log.warning(warning)
    return msgspec.json.decode(msgspec.json.encode(result), type=dict[str, Any])
