"""Holds out each value of a column, such as a site or a device, and scores each on its own."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from classifier.cohort.labelled import Cohort
from classifier.cohort.spelling import fold, some
from classifier.evaluation.decision_scores import summarise_decisions
from classifier.evaluation.held_out import HeldOutResult, subject_guesses
from classifier.evaluation.metrics import score
from classifier.training.fit import MIN_SUBJECTS
from streamer.errors import InputError
from streamer.source import Indices


class Grouping(Struct, frozen=True, eq=False):
    """The subjects, grouped by their value in the column that ``--by`` names."""

    column: str
    names: tuple[str, ...]
    numbers: Indices
    """Each subject's place in ``names``."""


class GroupScores(Struct, frozen=True, kw_only=True):
    """The scores of the subjects who share one value of that column."""

    name: str
    subjects: int
    subjects_by_class: tuple[int, int]
    auc: float | None
    accuracy: float | None
    intervals: dict[str, tuple[float, float]]
    decided_share: float
    decided_accuracy: float | None


class ByColumn(Struct, frozen=True):
    """The scores for each value of a column, such as each site."""

    column: str
    groups: tuple[GroupScores, ...]


def group_by(cohort: Cohort, column: str) -> Grouping:
    values = cohort.column(column, "--by")
    if lacking := [name for (name, _), value in zip(cohort.subjects, values, strict=True) if not value]:
        raise InputError(f"--by needs every subject's {column}, and {some(lacking)} have none. Fill it in.")
    _, first, numbers = np.unique([fold(value) for value in values], return_index=True, return_inverse=True)
    return Grouping(column, tuple(values[i] for i in first), numbers)


def check_can_hold_out(cohort: Cohort, grouping: Grouping) -> None:
    """Refuse a column that parts a person from themselves, or that leaves a training set without a class."""
    column, own = grouping.column, list(zip(cohort.subjects, grouping.numbers.tolist(), strict=True))
    if len(grouping.names) < 2:
        raise InputError(f"Every subject's {column} is {grouping.names[0]}, so --by has nothing to hold out.")
    last = {name: number for (name, _), number in own}
    if parted := [name for (name, _), number in own if last[name] != number]:
        raise InputError(
            f"Holding out one {column} would leave the same people in training, since {some(parted)} have "
            "two. Give --by a column that has one value for each person."
        )
    for held_out, value in enumerate(grouping.names):
        for label in cohort.classes:
            left = sum(y == label and number != held_out for (_, y), number in own)
            if left < MIN_SUBJECTS:
                raise InputError(
                    f"Without the {column} {value}, {left} {label} subjects are left to train on. The "
                    f"label is confounded with the {column}, so --by cannot separate the two. Record both "
                    f"classes at more than one {column}."
                )


def score_groups(
    grouping: Grouping, judged: Sequence[HeldOutResult], people: Indices, classes: tuple[str, str]
) -> ByColumn:
    def scored(number: int, name: str) -> GroupScores:
        places = np.flatnonzero(grouping.numbers == number)
        subjects = [judged[place] for place in places.tolist()]
        labels = np.array([each.label for each in subjects])
        scores = score([subject_guesses(subjects)], labels, people=people[places])
        decided = summarise_decisions([subjects], classes)
        return GroupScores(
            name=name,
            subjects=len(np.unique(people[places])),
            subjects_by_class=(int((labels == 0).sum()), int(labels.sum())),
            auc=scores.auc,
            accuracy=scores.accuracy,
            intervals={key: ends for key, ends in scores.intervals.items() if key in ("auc", "accuracy")},
            decided_share=decided.share,
            decided_accuracy=decided.accuracy,
        )

    return ByColumn(grouping.column, tuple(scored(*each) for each in enumerate(grouping.names)))
