"""Fits a model to a whole cohort, and measures the recipe on held-out subjects for its manifest."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import asdict

from classifier.cohort.features import Dataset
from classifier.cohort.labelled import Cohort
from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.evaluation.decision_scores import summarise_decisions
from classifier.evaluation.folds import FOLDS, in_order, plan, run_fold
from classifier.evaluation.following import summarise_following
from classifier.evaluation.held_out import subject_guesses, window_guesses
from classifier.evaluation.metrics import score
from classifier.model.schema import Model
from classifier.training.fit import fit
from classifier.training.recipe import Recipe
from classifier.training.workspace import Workers, prepare


def train(
    recipe: Recipe,
    cohort: Cohort,
    workers: Workers,
    *,
    seed: int = 0,
    warn: Callable[[str], None] = lambda _: None,
) -> Model:
    """Fit a model. Its ``scores`` are those of the first repeat of ``evaluate`` with the same seed."""
    dataset = prepare(recipe, cohort, workers)
    for warning in dataset.warnings:
        warn(warning)
    labels = dataset.labels
    folds = [
        partial(run_fold, fold, DEFAULT_ERROR_RATE) for fold in plan(labels, FOLDS, seed, dataset.people)
    ]
    model, *outcomes = workers.run("Fitting", [partial(_fit_all, seed), *folds], recipe, dataset)
    judged = in_order(outcomes)
    subject = score([subject_guesses(judged)], labels, resamples=0)
    decided = summarise_decisions([judged], dataset.two_classes)
    scores = {
        "subject_accuracy": subject.accuracy,
        "subject_auc": subject.auc,
        "subject_sensitivity": subject.sensitivity,
        "subject_specificity": subject.specificity,
        "window_accuracy": score([window_guesses(judged)], labels, resamples=0).accuracy,
    }
    decisions = {
        "decided_share": decided.share,
        "decided_accuracy": decided.accuracy,
        "unfamiliar_share": decided.unfamiliar,
        "ever_wrong_negative": decided.ever_wrong[dataset.classes[0]],
        "ever_wrong_positive": decided.ever_wrong[dataset.classes[1]],
    }
    if followed := summarise_following([c for each in outcomes for c in each.courses], model.spec.window_s):
        names = "right", "wrong", "abstained", "median_lag_s"
        scores |= {f"now_{name}": getattr(followed, name) for name in names}
    else:
        scores |= decisions
    measured = {name: round(value, 4) for name, value in scores.items() if value is not None}
    return Model(**{**asdict(model), "scores": measured})


def _fit_all(seed: int, recipe: Recipe, dataset: Dataset) -> Model:
    return fit(recipe, dataset, seed, final=True).model
