"""What a random split of windows, which leaks subjects into their own test, would have claimed."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray

from classifier.cohort.features import Dataset, Windows
from classifier.evaluation.metrics import Guess, score
from classifier.evaluation.recipe_figures import gini_importance
from classifier.training.decision_rule.rule import fit_voting
from classifier.training.decision_rule.scored import ScoredSubject
from classifier.training.fit import tabulate, voters
from classifier.training.fitted_members import fit_members, predict, thin
from classifier.training.recipe import Recipe
from classifier.training.splits import deal
from streamer.source import Floats, Indices

LEAKY_FOLDS = 5


class LeakyScores(Struct, frozen=True):
    """The window scores that a random split of windows would have claimed."""

    accuracy: float | None
    auc: float | None


class LeakyFold(Struct, frozen=True, eq=False):
    """One fold of the leaky split: its test windows' labels and probabilities, and a forest's importances."""

    y: Indices
    p: Floats
    importance: dict[str, float]


def leaky_split(seed: int, recipe: Recipe, dataset: Dataset) -> tuple[LeakyScores, list[LeakyFold]]:
    """Return the window scores of the recipe's vote when windows, not subjects, are split at random."""
    _, names, subjects = tabulate(dataset, seed)
    labels = dataset.labels
    owner = np.arange(len(subjects)).repeat([len(each.t_end) for each in subjects])
    usable = np.concatenate([each.quality > 0 for each in subjects])
    fold = np.full(len(owner), -1)
    fold[usable] = deal(labels[owner[usable]], LEAKY_FOLDS, seed)
    members = [member for member in recipe.members if member.votes]
    p = np.full((len(owner), len(members)), 0.5)
    importances = {}
    for k in np.unique(fold[usable]):
        test = [fold[owner == i] == k for i in range(len(subjects))]
        kept = [_without(each, rows) for each, rows in zip(subjects, test, strict=True)]
        rows = thin(kept, labels, dataset.people, recipe.windows_per_subject)
        ensemble = fit_members(recipe, members, names, replace(rows, groups=np.arange(len(rows.y))), seed)
        importances[k] = gini_importance(ensemble, names) if "importance" in recipe.figures else {}
        p[fold == k] = predict(
            ensemble, np.concatenate([s.values[i] for s, i in zip(subjects, test, strict=True)])
        )
    scored = [
        ScoredSubject(
            positive=bool(y), t_end=s.t_end, quality=s.quality, features=s.values, members=p[owner == i]
        )
        for i, (s, y) in enumerate(zip(subjects, labels, strict=True))
    ]
    voting = fit_voting(scored, voters(ensemble, names), recipe.decision)
    guesses = [Guess(voting.vote(s.members)[s.quality > 0], voting.threshold) for s in scored]
    scores = score([guesses], labels, resamples=0)
    return LeakyScores(scores.accuracy, scores.auc), [
        LeakyFold(labels[owner[fold == k]], voting.vote(p[fold == k]), each)
        for k, each in importances.items()
    ]


def _without(windows: Windows, hidden: NDArray[np.bool_]) -> Windows:
    return replace(windows, quality=np.where(hidden, 0.0, windows.quality))
