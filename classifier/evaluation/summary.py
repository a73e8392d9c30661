"""From judged subjects to the scores and warnings that every evaluation has."""

from collections import Counter
from collections.abc import Sequence
from functools import partial

import numpy as np

from classifier.cohort.features import Dataset
from classifier.cohort.labelled import Cohort
from classifier.cohort.spelling import some
from classifier.decision.evidence import NO_LABEL
from classifier.evaluation.by_column import Grouping, score_groups
from classifier.evaluation.confounds import score_confounds, warn_of_confounds
from classifier.evaluation.decision_scores import summarise_decisions
from classifier.evaluation.folds import FoldResult
from classifier.evaluation.held_out import HeldOutResult, subject_guesses, window_guesses
from classifier.evaluation.metrics import Guess, score
from classifier.evaluation.results import Evaluation, MemberScores
from classifier.model.schema import Model
from classifier.training.recipe import Recipe


def summarise(
    tested: Recipe | Model,
    cohort: Cohort,
    dataset: Dataset,
    repeats: Sequence[Sequence[HeldOutResult]],
    grouping: Grouping | None,
    error_rate: float,
    seed: int,
    outcomes: Sequence[FoldResult] = (),
) -> Evaluation:
    """Return the scores and warnings. ``outcomes`` are a recipe's folds, and empty for a saved model."""
    people, refitted = dataset.people, bool(outcomes)
    silent = {each.name for each in tested.members if not each.votes} if isinstance(tested, Recipe) else set()
    scored = partial(score, labels=dataset.labels, people=people, refitted=refitted)

    def member(name: str) -> MemberScores:
        windows = [[Guess(each.members[name]) for each in repeat] for repeat in repeats]
        means = [[Guess(g.p.mean(keepdims=True)) if len(g.p) else g for g in repeat] for repeat in windows]
        own_rows = [each.training[name] for each in outcomes]
        return MemberScores(
            name=name,
            votes=name not in silent,
            subject=scored(means),
            window=scored(windows),
            training=score(own_rows, np.arange(2), resamples=0) if refitted else None,
        )

    confounds = score_confounds(dataset, seed)
    warnings = [*cohort.warnings, *dataset.warnings, *warn_of_confounds(confounds)]
    if dataset.simulated:
        warnings.append("The cohort holds simulated recordings, so these scores say nothing about people.")
    if unscored := [each.subject for each in repeats[0] if each.decision.p is None]:
        warnings.append(
            f"{len(unscored)} of the subjects had no usable window ({some(unscored, limit=5)}). "
            + (
                "Their windows count as unusable"
                if dataset.of_conditions
                else "They count as insufficient among the decisions"
            )
            + ", and are left out of the other scores."
        )
    ends = [run.decision for each in repeats[0] for run in each.runs]
    refusals = Counter(end.reason for end in ends if end.state == "undecided" and end.thresholds is None)
    judge = " from their fold's model, which is fitted without the held-out subjects" * refitted
    for refusal, count in refusals.items():
        why = refusal.removeprefix(NO_LABEL)
        warnings.append(f"{count} of the recordings got no label{judge}. {why[0].upper()}{why[1:]}")
    return Evaluation(
        cohort=dataset.name,
        name=tested.name,
        classes=dataset.two_classes,
        subjects=int(people.max()) + 1,
        subjects_by_class=dataset.counts,
        paired=cohort.paired,
        folds=len(outcomes) // len(repeats) if refitted else None,
        repeats=len(repeats),
        error_rate=error_rate,
        subject=scored([subject_guesses(repeat) for repeat in repeats]),
        window=scored([window_guesses(repeat) for repeat in repeats]),
        decided=summarise_decisions(repeats, dataset.two_classes, refitted=refitted),
        members=tuple(map(member, repeats[0][0].members)),
        leaky=None,
        confounds=confounds,
        covariates=cohort.covariates,
        files=cohort.files,
        by=score_groups(grouping, repeats[0], people, dataset.two_classes) if grouping else None,
        learning_curve=None,
        permutation=None,
        simulated=dataset.simulated,
        warnings=tuple(warnings),
        left_out=cohort.left_out,
    )
