"""The report of a session: for each subject, the decision and what it rests on."""

import math
from collections import Counter
from typing import Any

import numpy as np

from classifier.messages import Decision
from dashboard.reports import session_figures as draw
from dashboard.reports.page import render
from dashboard.reports.story import Story, Subject

_STATES = {
    "decided": "Decided",
    "undecided": "Undecided",
    "unfamiliar": "Unlike the training cohort",
    "insufficient": "Too little clean signal",
}


def session_report(story: Story) -> str:
    """Return one self-contained HTML page."""
    index = story.windows.index
    return render(
        "session.html",
        source=story.opening.source,
        model=story.opening.model,
        in_training_set=story.opening.in_training_set,
        status=story.status,
        n_windows=len(index),
        lost=index[-1] - index[0] + 1 - len(index) if index else 0,
        t_end=max([*story.windows.t_end[-1:], story.status.t_now if story.status else 0.0]),
        events=story.events,
        states=_STATES,
        subjects=[_section(story, subject) for subject in story.subjects],
    )


def _section(story: Story, subject: Subject) -> dict[str, Any]:
    windows, rows = story.windows, slice(subject.first, subject.stop)
    model, channels = story.opening.model, story.opening.source.spec.channels
    decision = subject.decision or _decision_from_history(story, subject)
    weights = np.array(windows.weight[rows])
    votes = {}
    for family, column in zip(model.families, windows.family_percents, strict=True):
        shares = np.array(column[rows], float) / 100
        if (counted := np.isfinite(shares) & (weights > 0)).any():
            votes[family] = float(np.average(shares[counted], weights=weights[counted]))
    unusable = Counter(
        reason or "Unusable."
        for p, reason in zip(windows.p[rows], windows.reason[rows], strict=True)
        if math.isnan(p)
    )
    return {
        "subject": subject,
        "t_end": windows.t_end[subject.stop - 1],
        "decision": decision,
        "n_windows": subject.stop - subject.first,
        "unusable": unusable,
        "votes": votes,
        "timeline": draw.timeline(story, subject, decision.thresholds),
        "evidence": draw.evidence(votes, subject.influences, model.classes) if votes else None,
        "spectrum": draw.spectrum(subject.spectrum, channels) if subject.spectrum else None,
        "connectivity": draw.connectivity(subject.connectivity, channels) if subject.connectivity else None,
        "microstates": draw.microstates(subject.microstates, channels) if subject.microstates else None,
    }


def _decision_from_history(story: Story, subject: Subject) -> Decision:
    windows, row = story.windows, subject.stop - 1
    p, state = windows.accumulated_p[row], windows.state[row]
    return Decision(
        state=state,
        reason="The dashboard joined later. For the reason, run eegwatch report on the session's folder.",
        label=story.opening.model.classes[p > 0.5] if state == "decided" else None,
        p=None if math.isnan(p) else p,
        interval=None if math.isnan(windows.low[row]) else (windows.low[row], windows.high[row]),
        clean_s=math.nan,
    )
