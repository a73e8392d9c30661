"""Cross-validation by subject: which subjects each fold holds out, and the work of one fold."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.cohort.features import Dataset, Windows
from classifier.evaluation.following import TimeCourse, follow_recordings
from classifier.evaluation.held_out import HeldOutJudge, HeldOutResult
from classifier.evaluation.learning_curve import SubsetFit, refit_smaller
from classifier.evaluation.metrics import Guess
from classifier.evaluation.recipe_figures import RecipeFigures, gather_figure_data
from classifier.training.fit import fit
from classifier.training.fitted_members import predict_each
from classifier.training.recipe import Recipe
from classifier.training.splits import deal_people
from streamer.source import Indices

FOLDS = 7


class Fold(Struct, frozen=True, kw_only=True, eq=False):
    """One fold of a cross-validation: whom it holds out, and which extra work it does."""

    number: int
    held_out: Indices
    """Places among the dataset's subjects."""
    seed: int
    labels: Indices | None = None
    """Labels for all subjects in place of their own, for a permutation test."""
    compare: bool = False
    """Also score the members that do not vote."""
    illustrate: bool = False
    """Also gather what the recipe's figures need."""
    sizes: tuple[int, ...] = ()
    """Also fit to these shares of the training subjects, for the learning curve."""


class FoldResult(Struct, frozen=True, eq=False):
    """One fold's results. ``judged`` is by the held-out subjects' places in the dataset."""

    judged: dict[int, HeldOutResult]
    insights: RecipeFigures | None
    training: dict[str, list[Guess]]
    """Each member's probabilities of its own negative and positive training rows."""
    smaller: list[SubsetFit]
    courses: Sequence[TimeCourse] = ()
    """Under a model of conditions, the held-out recordings as it follows them."""


def plan(labels: Indices, folds: int, seed: int, people: Indices | None = None) -> list[Fold]:
    """Return stratified folds. As many folds as people, or more, leaves one person out at a time.

    ``people`` gives the two sides of a pair one number, and so one fold.
    """
    people = np.arange(len(labels)) if people is None else people
    return folds_of(deal_people(labels, people, min(folds, len(set(people.tolist()))), seed), seed)


def folds_of(numbers: Indices, seed: int) -> list[Fold]:
    """Return the folds that hold out the subjects with each number, from 0 up."""
    return [
        Fold(number=k, held_out=np.flatnonzero(numbers == k), seed=seed) for k in range(numbers.max() + 1)
    ]


def shuffle_labels(
    labels: Indices, people: Indices, folds: Sequence[Fold], rng: np.random.Generator
) -> Indices:
    """Shuffle labels among the subjects of each fold, so that the folds stay as balanced as the real ones.

    Folds too small to hold both classes are shuffled together. A pair's two labels are swapped at random.
    """
    shuffled = labels.copy()
    paired = np.bincount(people)[people] > 1
    shuffled[paired] ^= rng.integers(2, size=len(people))[people[paired]]
    blocks = [fold.held_out[~paired[fold.held_out]] for fold in folds]
    if any(len(set(labels[block].tolist())) < 2 for block in blocks):
        blocks = [np.flatnonzero(~paired)]
    for block in blocks:
        shuffled[block] = rng.permutation(labels[block])
    return shuffled


def run_fold(fold: Fold, error_rate: float, recipe: Recipe, dataset: Dataset) -> FoldResult:
    """Fit a model to the other subjects, then judge the held-out ones."""
    if fold.labels is not None:
        pairs = zip(dataset.subjects, fold.labels.tolist(), strict=True)
        dataset = replace(dataset, subjects=tuple(replace(subject, label=y) for subject, y in pairs))
    training = dataset.only(np.setdiff1d(np.arange(len(dataset.subjects)), fold.held_out))
    fitted = fit(recipe, training, fold.seed, compare=fold.compare)

    judge = HeldOutJudge(fitted.model, error_rate, fold.number)
    held_out = dataset.only(fold.held_out)
    tables = [dataset.windows(subject, fitted.spec) for subject in held_out.subjects]
    others = [trained for trained in fitted.ensemble if not trained.settings.votes]
    judged = {}
    for place, windows, p in zip(fold.held_out.tolist(), tables, predict_each(others, tables), strict=True):
        subject = dataset.subjects[place]
        own = replace(windows, values=windows.values[:, fitted.used])
        judged[place] = judge(subject.name, subject.label, own)
        for trained, column in zip(others, p[windows.quality > 0].T, strict=True):
            judged[place].members[trained.settings.name] = column
    insights = (
        gather_figure_data(recipe, fitted, tables, held_out.labels, fold.seed) if fold.illustrate else None
    )

    def follow(name: str, windows: Windows) -> HeldOutResult:
        return judge(name, 0, replace(windows, values=windows.values[:, fitted.used]))

    follows = fitted.model.rule.following and fold.labels is None
    rows = fitted.rows
    own_rows = {each.settings.name: each.predict(rows.X) for each in fitted.ensemble if fold.compare}
    return FoldResult(
        judged,
        insights,
        {name: [Guess(p[rows.y == 0]), Guess(p[rows.y == 1])] for name, p in own_rows.items()},
        refit_smaller(recipe, fitted, dict(zip(judged, tables, strict=True)), fold.sizes, fold.seed),
        follow_recordings(held_out, fitted.spec, follow) if follows else (),
    )


def in_order(outcomes: Sequence[FoldResult]) -> list[HeldOutResult]:
    """Return the subjects of one repeat's folds in the dataset's order."""
    judged = {place: each for outcome in outcomes for place, each in outcome.judged.items()}
    return [judged[place] for place in range(len(judged))]
