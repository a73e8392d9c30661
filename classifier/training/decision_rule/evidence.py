"""Calibrates accumulated evidence on held-out subjects, and finds how far it strayed from the truth."""

from collections.abc import Iterator, Sequence

import numpy as np
from msgspec.structs import replace

from classifier.decision.constants import CALIBRATION_PRIOR_SD
from classifier.decision.evidence import Calibration, Evidence, checkpoints, fresh_seconds, running_means
from classifier.decision.log_odds import balanced, fit_linear, logit
from classifier.decision.running_score import RunningScore
from classifier.decision.voting import Voting
from classifier.training.decision_rule.scored import ScoredSubject
from streamer.source import Floats


def fit_evidence(
    subjects: Sequence[ScoredSubject], voting: Voting, window_s: float, min_clean_s: float
) -> Evidence:
    """Return the evidence model for ``subjects``, whose windows are all usable.

    Each recording starts afresh, as it would live. A subject's recordings share one subject's weight in the
    calibration, and the worst of them gives the subject's extreme.
    """
    recordings = [subject.recordings() for subject in subjects]
    runs = [run for each in recordings for run in each]
    counts = np.array([len(each) for each in recordings])
    labels = np.array([subject.positive for subject in subjects], dtype=bool)
    clean = [np.cumsum(fresh_seconds(run.t_end, window_s)) for run in runs]
    seconds = checkpoints(clean, window_s)
    scores = np.array(
        [running_means(*_votes(run, voting), c, seconds) for run, c in zip(runs, clean, strict=True)]
    )
    weights = (balanced(labels) / counts).repeat(counts)
    fits = (fit_linear(column, labels.repeat(counts), weights, *CALIBRATION_PRIOR_SD) for column in scores.T)
    evidence = Evidence(
        calibrations=tuple(Calibration.of(s, *fit) for s, fit in zip(seconds, fits, strict=True)),
        extremes=((), ()),
        min_clean_s=min(min_clean_s, seconds[-1]),
    )
    highest, lowest = [], []
    for positive, each in zip(labels, recordings, strict=True):
        # A subject who never had enough clean signal could not have been labelled, and vouches for nothing.
        if course := [p for run in each for p in _course(run, voting, evidence, window_s)]:
            if positive:
                lowest.append(min(course))
            else:
                highest.append(max(course))
    return replace(evidence, extremes=(tuple(sorted(highest)), tuple(sorted(lowest))))


def _votes(run: ScoredSubject, voting: Voting) -> tuple[Floats, Floats]:
    """Return each window's log-odds and weight.

    No window is set aside as wild, since familiarity is fitted to these same subjects and cannot judge them.
    """
    return logit(voting.vote(run.members)), run.quality * voting.trust(run.members)


def _course(run: ScoredSubject, voting: Voting, evidence: Evidence, window_s: float) -> Iterator[float]:
    """Yield the probability that a live run would show at each moment at which a decision is allowed."""
    running = RunningScore(evidence, window_s)
    for window in zip(run.t_end.tolist(), *(each.tolist() for each in _votes(run, voting)), strict=True):
        running.add(*window)
        if running.span and running.p is not None:
            yield running.p
