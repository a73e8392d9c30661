"""Measures the error rate on simulated subjects, for the model card: python -m benchmarks.error_rate

Each row draws many cohorts, since the rate is promised on average over cohorts. Members are fitted as `train`
fits them: the thresholds come from inner folds, and the new subjects meet members fitted to the whole cohort.
"""

from itertools import product

import numpy as np
from msgspec.structs import replace
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from tests.classifier import toy
from tests.classifier.replay import replay

COHORTS, NEW_SUBJECTS = 50, 80
EFFECTS = {"weak": 0.25, "medium": 0.45, "strong": 0.75}
INNER_FOLDS = 5


def subjects(count, seed, gap):
    """Return a minute of each subject, controls and cases in turn, with a window every 2 s."""
    fields = "t_end", "quality", "features", "members"
    return [replace(s, **{f: getattr(s, f)[::2] for f in fields}) for s in toy.cohort(count, seed, gap)]


def fitted(cohort):
    """Return a function that gives a subject the probabilities of members fitted to ``cohort``."""
    windows = np.vstack([each.features[::5] for each in cohort])
    y = np.repeat([each.positive for each in cohort], len(windows) // len(cohort))
    members = [(LogisticRegression(C=0.02).fit(windows[:, c], y), c) for c in toy.COLUMNS]

    def scored(subject):
        log_odds = [subject.features[:, c] @ m.coef_[0] + m.intercept_ for m, c in members]
        return replace(subject, members=1 / (1 + np.exp(-np.column_stack(log_odds))))

    return scored


def trained(size, gap, seed):
    """Return the decisions on new subjects, from a rule fitted to ``size`` subjects a class."""
    cohort = subjects(2 * size, seed, gap)
    held_out = []
    for fold in range(INNER_FOLDS):
        scored = fitted([each for i, each in enumerate(cohort) if i % INNER_FOLDS != fold])
        held_out += map(scored, cohort[fold::INNER_FOLDS])
    rule, scored = toy.rule_for(held_out), fitted(cohort)
    return [replay(rule, scored(each)).decisions for each in subjects(NEW_SUBJECTS, seed + 1, gap)]


def row(size, effect, first_seed):
    y = np.arange(NEW_SUBJECTS) % 2
    wrong, decided, aucs = [], [], []
    for seed in range(first_seed, first_seed + 2 * COHORTS, 2):
        runs = trained(size, EFFECTS[effect], seed)
        ever = [any(d.label == toy.CLASSES[1 - k] for d in run) for run, k in zip(runs, y, strict=True)]
        wrong.append([np.mean(ever[::2]), np.mean(ever[1::2])])
        decided += [run[-1].label is not None for run in runs]
        aucs.append(roc_auc_score(y, [run[-1].p for run in runs]))
    # Subjects of one cohort share its thresholds, so the standard error is taken over cohorts.
    means, errors = np.mean(wrong, axis=0), np.std(wrong, axis=0, ddof=1) / np.sqrt(COHORTS)
    shares = " | ".join(f"{100 * m:.1f}% ± {100 * e:.1f}" for m, e in zip(means, errors, strict=True))
    print(
        f"| {size} | {effect} | {np.mean(aucs):.2f} | {np.mean(decided):.0%} | {shares} |",
        flush=True,
    )


if __name__ == "__main__":
    for number, (size, effect) in enumerate(product((20, 40, 100), EFFECTS)):
        row(size, effect, first_seed=1000 * number)
