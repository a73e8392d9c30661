"""Reasons to doubt a score: what leakage would have claimed, and what confounds achieve alone."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace
from numpy.typing import NDArray
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from classifier.cohort.features import Dataset, Windows
from classifier.evaluation.folds import FOLDS
from classifier.evaluation.metrics import Guess, score
from classifier.evaluation.recipe_figures import gini_importance
from classifier.training.decision_rule.rule import fit_voting
from classifier.training.decision_rule.scored import Scored
from classifier.training.fit import tabulate, voters
from classifier.training.fitted_members import fit_members, predict, thin
from classifier.training.recipe import Recipe
from classifier.training.splits import deal, out_of_fold
from streamer.source import Floats, Indices

LEAKY_FOLDS = 5
CONFOUND_REPEATS = 5
_NOT_BRAIN = {"mains": "Power at the mains frequency", "out_of_band": "Power above 52 Hz"}
_TELLING_AUC = 0.9


class Brief(Struct, frozen=True):
    """The window scores that a random split of windows would have claimed."""

    accuracy: float | None
    auc: float | None


class Confound(Struct, frozen=True):
    """The subject AUC of a logistic regression on one log power per channel, with subjects held out."""

    auc: float
    interval: tuple[float, float]


class LeakyFold(Struct, frozen=True, eq=False):
    """One fold of the leaky split: its test windows' labels and probabilities, and a forest's importances."""

    y: Indices
    p: Floats
    importance: dict[str, float]


def leaky_split(seed: int, recipe: Recipe, dataset: Dataset) -> tuple[Brief, list[LeakyFold]]:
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
        Scored(positive=bool(y), t_end=s.t_end, quality=s.quality, features=s.values, members=p[owner == i])
        for i, (s, y) in enumerate(zip(subjects, labels, strict=True))
    ]
    voting = fit_voting(scored, voters(ensemble, names), recipe.decision)
    guesses = [Guess(voting.vote(s.members)[s.quality > 0], voting.threshold) for s in scored]
    scores = score([guesses], labels, resamples=0)
    return Brief(scores.accuracy, scores.auc), [
        LeakyFold(labels[owner[fold == k]], voting.vote(p[fold == k]), each)
        for k, each in importances.items()
    ]


def _without(windows: Windows, hidden: NDArray[np.bool_]) -> Windows:
    return replace(windows, quality=np.where(hidden, 0.0, windows.quality))


def confounds(dataset: Dataset, seed: int) -> dict[str, Confound]:
    """Return how well each confound alone separates the classes. Empty with too few subjects to say."""
    if min(dataset.counts) < 2:
        return {}
    labels, subjects = dataset.labels, dataset.people
    model = make_pipeline(StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=1000))
    found = {}
    for name in dataset.subjects[0].entries[0].nuisance.powers:
        X = np.array(
            [np.mean([e.nuisance.powers[name] for e in s.entries], axis=0) for s in dataset.subjects]
        )
        repeats = [out_of_fold(model, X, labels, subjects, FOLDS, seed + i) for i in range(CONFOUND_REPEATS)]
        scores = score(
            [[Guess(each) for each in p[:, None]] for p in repeats], labels, people=subjects, refitted=True
        )
        if scores.auc is not None:
            found[name] = Confound(scores.auc, scores.intervals["auc"])
    return found


def warn_of_confounds(found: dict[str, Confound]) -> list[str]:
    return [
        f"{title} alone predicts the label (AUC {found[name].auc:.2f}). The groups may differ in site, "
        "equipment or muscle activity, and any result may show only that."
        for name, title in _NOT_BRAIN.items()
        if name in found and found[name].auc >= _TELLING_AUC and found[name].interval[0] > 0.6
    ]
