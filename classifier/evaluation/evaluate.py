"""Measures a recipe by cross-validation, or a saved model on a cohort."""

from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np
from msgspec.structs import replace

from classifier.cohort.features import Dataset, number_people
from classifier.cohort.labelled import Cohort
from classifier.cohort.spelling import some
from classifier.decision.evidence import DEFAULT_ERROR_RATE, check_error_rate
from classifier.evaluation.by_column import check_can_hold_out, group_by
from classifier.evaluation.cohort_means import average_subjects
from classifier.evaluation.folds import FOLDS, Fold, folds_of, in_order, plan, run_fold, shuffle_labels
from classifier.evaluation.following import follow_recordings, summarise_following
from classifier.evaluation.held_out import HeldOutJudge, HeldOutResult, subject_guesses
from classifier.evaluation.leaky_split import leaky_split
from classifier.evaluation.learning_curve import curve_sizes, summarise_curve
from classifier.evaluation.metrics import score
from classifier.evaluation.results import Findings, Permutation
from classifier.evaluation.summary import summarise
from classifier.model.schema import Model
from classifier.training.fit import MIN_SUBJECTS
from classifier.training.recipe import Recipe
from classifier.training.workspace import Workers, compute, describe, prepare
from streamer.errors import InputError
from streamer.source import Indices


def cross_validate(
    recipe: Recipe,
    cohort: Cohort,
    workers: Workers,
    *,
    folds: int | None = FOLDS,
    repeats: int = 3,
    permutations: int = 0,
    seed: int = 0,
    error_rate: float = DEFAULT_ERROR_RATE,
    by: str | None = None,
    illustrate: bool = False,
) -> Findings:
    """Fit the whole recipe afresh for each fold. ``folds`` None leaves one out at a time.

    ``by`` names a column of the cohort. Its values are then the folds.
    """
    check_error_rate(error_rate)
    labels = np.array([cohort.classes.index(label) for _, label in cohort.subjects])
    people = number_people(name for name, _ in cohort.subjects)
    grouping = group_by(cohort, by) if by else None
    if grouping:
        check_can_hold_out(cohort, grouping)
        plans = [folds_of(grouping.numbers, seed)]
    else:
        # Leaving one out has only one arrangement, so there is nothing to repeat.
        repeats = repeats if folds and folds <= people.max() else 1
        plans = [plan(labels, folds or len(labels), seed + i, people) for i in range(repeats)]
    count, sizes = len(plans[0]), curve_sizes(_smallest_class(cohort, labels, plans[0]))
    dataset = prepare(recipe, cohort, workers)

    illustrate = illustrate and bool(recipe.figures)
    first = [replace(fold, illustrate=illustrate, sizes=sizes) for fold in plans[0]]
    tasks = [partial(run_fold, replace(fold, compare=True), error_rate) for fold in chain(first, *plans[1:])]
    # The leaky split is the longest task, so it starts first.
    (leaky, leaky_folds), *outcomes = workers.run(
        "Fitting", [partial(leaky_split, seed), *tasks], recipe, dataset
    )
    judged = [in_order(outcomes[start : start + count]) for start in range(0, len(outcomes), count)]
    permutation = None
    if permutations:
        permutation = _permute(recipe, dataset, workers, plans[0], judged[0], permutations, seed)
    evaluation = summarise(recipe, cohort, dataset, judged, grouping, error_rate, seed, outcomes)
    return Findings(
        evaluation=replace(
            evaluation,
            leaky=leaky,
            learning_curve=summarise_curve(
                [each.smaller for each in outcomes[:count]], labels, people, error_rate
            ),
            permutation=permutation,
            following=summarise_following(
                [c for each in outcomes for c in each.courses], dataset.spec.window_s, len(plans)
            ),
        ),
        repeats=judged,
        recipe_text=recipe.text,
        figures=recipe.figures if illustrate else (),
        insights=[outcome.insights for outcome in outcomes if outcome.insights],
        cohort_means=average_subjects(seed, recipe.figures, recipe, dataset) if illustrate else None,
        leaky_folds=leaky_folds,
    )


def evaluate_model(
    model: Model,
    cohort: Cohort,
    workers: Workers,
    *,
    seed: int = 0,
    error_rate: float = DEFAULT_ERROR_RATE,
    by: str | None = None,
) -> Findings:
    """Test a saved model as it is. The cohort's classes must be the model's."""
    check_error_rate(error_rate)
    grouping = group_by(cohort, by) if by else None
    sources = describe(cohort, workers)
    dataset = compute(cohort, sources, model.spec, model.rule.feature_names, workers)
    judge = HeldOutJudge(model, error_rate, simulated=all(each.simulated for each in sources))
    judged = []
    for subject in dataset.subjects:
        judged.append(judge(subject.name, subject.label, dataset.windows(subject, model.spec)))
        if workers.report:
            workers.report("Testing the model", len(judged), len(dataset.subjects))
    evaluation = summarise(model, cohort, dataset, [judged], grouping, error_rate, seed)
    if model.rule.following:
        followed = follow_recordings(dataset, model.spec, lambda name, windows: judge(name, 0, windows))
        evaluation = replace(evaluation, following=summarise_following(followed, model.spec.window_s))
    warnings = list(evaluation.warnings)
    known = (s.name for s in dataset.subjects if any(model.trained_on(e.info) for e in s.entries))
    if seen := list(dict.fromkeys(known)):
        warnings.insert(
            0,
            f"{len(seen)} of these subjects were in the model's training set ({some(seen, limit=5)}), "
            "so these scores are not held-out scores and are too high.",
        )
    if model.cohort.simulated:
        warnings.append("The model was trained on simulated recordings.")
    return Findings(
        evaluation=replace(evaluation, warnings=tuple(warnings)), repeats=[judged], recipe_text=model.recipe
    )


def _permute(
    recipe: Recipe,
    dataset: Dataset,
    workers: Workers,
    folds: Sequence[Fold],
    judged: Sequence[HeldOutResult],
    count: int,
    seed: int,
) -> Permutation:
    def auc(subjects: Sequence[HeldOutResult]) -> float:
        labels = np.array([each.label for each in subjects])
        found = score([subject_guesses(subjects)], labels, resamples=0).auc
        return 0.5 if found is None else found

    rng = np.random.default_rng(seed)
    shuffles = [shuffle_labels(dataset.labels, dataset.people, folds, rng) for _ in range(count)]
    tasks = [
        partial(run_fold, replace(fold, labels=y), DEFAULT_ERROR_RATE) for y in shuffles for fold in folds
    ]
    outcomes = workers.run("Fitting to shuffled labels", tasks, recipe, dataset)
    shuffled = tuple(auc(in_order(batch)) for batch in zip(*[outcomes] * len(folds), strict=True))
    observed = auc(judged)
    return Permutation((1 + sum(each >= observed for each in shuffled)) / (1 + count), observed, shuffled)


def _smallest_class(cohort: Cohort, labels: Indices, folds: Sequence[Fold]) -> int:
    """Return the fewest subjects that a class has in any training set, or refuse the folds."""
    left = np.min([np.bincount(np.delete(labels, fold.held_out), minlength=2) for fold in folds], axis=0)
    if left.min() < MIN_SUBJECTS:
        raise InputError(
            f"With {len(folds)} folds, a training set has {left.min()} {cohort.classes[int(left.argmin())]} "
            f"subjects, and {MIN_SUBJECTS} are needed. Raise --folds, or add subjects."
        )
    return int(left.min())
