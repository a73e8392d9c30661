"""How often, how rightly and how soon the decision rule decides."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct

from classifier.cohort.features import number_people
from classifier.evaluation.held_out import NO_LABEL, HeldOutResult
from classifier.evaluation.intervals import share_interval
from classifier.messages import State
from streamer.source import Floats

MAX_POINTS = 120


class DecisionsAtTime(Struct, frozen=True):
    """The decisions that stood after so many seconds. A recording that has ended keeps its last."""

    seconds: float
    share: float
    accuracy: float | None


class DecisionScores(Struct, frozen=True, kw_only=True):
    """The shares of subjects in each state at the end of their recordings, over all repeats."""

    share: float
    accuracy: float | None
    """Among those decided."""
    accuracy_interval: tuple[float, float] | None
    undecided: float
    unfamiliar: float
    insufficient: float
    median_s: float | None
    """Seconds recorded when the final decision was reached and then stood."""
    by_seconds: tuple[DecisionsAtTime, ...]
    ever_wrong: dict[str, float | None]
    """The share of each class that was given the other's label at any moment. None for an absent class."""


def summarise_decisions(
    repeats: Sequence[Sequence[HeldOutResult]], classes: tuple[str, str], *, refitted: bool = False
) -> DecisionScores:
    """Score each recording as a live run would show it. A subject's recordings share one subject's weight."""
    subjects = [subject for repeat in repeats for subject in repeat]
    runs = [run for subject in subjects for run in subject.runs]
    weights = np.array([1 / len(subject.runs) for subject in subjects for _ in subject.runs])
    states = np.array([run.decision.state for run in runs])
    times = np.unique(np.concatenate([run.t_end for run in runs]))
    times = times[np.unique(np.linspace(0, len(times) - 1, MAX_POINTS).round().astype(int))]
    said = np.array([np.append(NO_LABEL, run.said)[run.t_end.searchsorted(times, "right")] for run in runs])
    decided = (weights @ (said != NO_LABEL)).tolist()
    right = (weights @ (said == np.array([[run.label] for run in runs]))).tolist()
    moments = tuple(
        DecisionsAtTime(seconds, count / len(subjects), correct / count if count else None)
        for seconds, count, correct in zip(times.tolist(), decided, right, strict=True)
    )
    waits = [wait for run in runs if (wait := seconds_to_decide(run)) is not None]

    def share(state: State) -> float:
        return float(weights @ (states == state) / len(subjects))

    return DecisionScores(
        share=moments[-1].share,
        accuracy=moments[-1].accuracy,
        accuracy_interval=_accuracy_interval(repeats, refitted),
        undecided=share("undecided"),
        unfamiliar=share("unfamiliar"),
        insufficient=share("insufficient"),
        median_s=float(np.median(waits)) if waits else None,
        by_seconds=moments,
        ever_wrong={name: _ever_wrong(subjects, label) for label, name in enumerate(classes)},
    )


def _accuracy_interval(
    repeats: Sequence[Sequence[HeldOutResult]], refitted: bool
) -> tuple[float, float] | None:
    def ends(subject: HeldOutResult) -> Floats:
        said = np.array([run.said[-1] for run in subject.runs])
        return np.asarray(np.mean([said == subject.label, said != NO_LABEL], axis=1))

    right, decided = np.mean([list(map(ends, repeat)) for repeat in repeats], axis=0).T
    return share_interval(
        right, decided, number_people(each.subject for each in repeats[0]), refitted=refitted
    )


def _ever_wrong(subjects: Sequence[HeldOutResult], label: int) -> float | None:
    wrong = [any(1 - label in run.said for run in each.runs) for each in subjects if each.label == label]
    return float(np.mean(wrong)) if wrong else None


def seconds_to_decide(subject: HeldOutResult) -> float | None:
    """Return when the final label was given and then kept, or None if there is none."""
    if subject.said[-1] == NO_LABEL:
        return None
    return float(subject.t_end[np.flatnonzero(np.append(NO_LABEL, subject.said) != subject.said[-1])[-1]])
