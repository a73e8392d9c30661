"""The report of a session: for each subject, the decision and what it rests on."""

import math
from collections import Counter
from datetime import datetime
from functools import partial
from operator import itemgetter
from typing import Any

import numpy as np

from classifier.cohort.spelling import some
from classifier.messages import Decision, lost_in_words, resembles
from dashboard.reports import session_figures as draw
from dashboard.reports.page import render
from dashboard.reports.session_summary import SessionSummary, SubjectSummary
from dashboard.state.timeline import PackedWindows
from dashboard.state.wording import PROBLEMS, STATES, TRAINED, event_name, period
from processor.features import wording
from streamer.annotations import MARKS, SLACK_S
from streamer.montage.spelling import own_names, rename_sites

_TIMES_LISTED = 4


def session_report(summary: SessionSummary) -> str:
    """Return one self-contained HTML page."""
    index, status = summary.windows.index, summary.status
    lost_s = status.recording.lost_s if status and status.recording else 0.0
    return render(
        "session.html",
        source=summary.opening.source,
        model=summary.opening.model,
        in_training_set=summary.opening.in_training_set,
        vouched=summary.opening.vouched,
        status=status,
        dated=_dates_in_words(summary),
        checked_all=summary.opening.source.checks_all,
        n_windows=len(index),
        lost=index[-1] - index[0] + 1 - len(index) if index else 0,
        t_end=max([*summary.windows.t_end, status.t_now if status else 0.0]),
        log=_log(summary),
        dropped=summary.dropped,
        states=STATES,
        trained=TRAINED,
        loss=lost_in_words(lost_s) if lost_s else None,
        problems=PROBLEMS,
        resembles=resembles,
        describe=wording.describe,
        own=partial(_with_own_names, summary),
        subjects=[section for subject in summary.subjects if (section := _section(summary, subject))],
    )


def _with_own_names(summary: SessionSummary, text: str) -> str:
    """Return a text with each channel named as the source names it."""
    return rename_sites(text, own_names(summary.opening.source.info.channels))


def _dates_in_words(summary: SessionSummary) -> str:
    """Say when the signal was recorded and when it was analysed, as far as each is known."""
    source, recording = summary.opening.source, summary.status.recording if summary.status else None
    moments = {
        "Recorded": source.info.started,
        "Replayed" if source.replay or source.info.started else "Recorded": recording and recording.started,
        "Report written": datetime.now().astimezone().isoformat(),
    }
    return " ".join(
        f"{word} {datetime.fromisoformat(moment):%Y-%m-%d %H:%M %Z}".strip() + "."
        for word, moment in moments.items()
        if isinstance(moment, str) and moment
    )


def _log(summary: SessionSummary) -> list[tuple[float, str, str]]:
    """Return the time, name and text of every event and fault."""
    own = partial(_with_own_names, summary)
    log = [(e.t, event_name(e), own(e.text) if e.kind in MARKS else e.text) for e in summary.events]
    log += [(fault.t, fault.name, fault.text) for fault in summary.faults]
    return sorted(log, key=itemgetter(0))


def _faults(summary: SessionSummary, subject: SubjectSummary) -> list[tuple[str, str, int, str]]:
    """Return each electrode and problem of a subject, with the windows that it touched and when it lasted."""
    times: dict[tuple[str, str], list[str]] = {(each.channel, each.problem): [] for each, _ in subject.faults}
    for fault in summary.faults:
        t_end = math.inf if fault.t_end is None else fault.t_end
        if own := [
            span for span in subject.spans if span[0] + SLACK_S < t_end and fault.t < span[1] - SLACK_S
        ]:
            for channel in fault.channels:
                when = period(max(fault.t, own[0][0]), min(t_end, own[-1][1]))
                times.setdefault((channel, fault.problem), []).append(when)
    counts: dict[tuple[str, str], int] = {
        (fault.channel, fault.problem): count for fault, count in subject.faults
    }
    return [(*key, counts.get(key, 0), some(each, limit=_TIMES_LISTED)) for key, each in times.items()]


def _section(summary: SessionSummary, subject: SubjectSummary) -> dict[str, Any] | None:
    windows, model = summary.windows.of_turn(subject.turn), summary.opening.model
    if not windows.index:
        return None
    decision = subject.decision or _decision_from_history(summary, windows)
    weights = np.array(windows.weight)
    votes = {}
    for family, column in zip(model.families if model else (), windows.family_percents, strict=True):
        shares = np.array(column, float) / 100
        if (counted := np.isfinite(shares) & (weights > 0)).any():
            votes[family] = float(np.average(shares[counted], weights=weights[counted]))
    unusable = Counter(
        reason or "Unusable."
        for p, reason in zip(windows.p, windows.reason, strict=True)
        if reason or (model and math.isnan(p))
    )
    channels = summary.opening.source.info.channels
    flows = [matrix for matrix in subject.connectivity if matrix.directed and matrix.strongest]
    return {
        "subject": subject,
        "faults": _faults(summary, subject),
        "decision": decision,
        "n_windows": len(windows.index),
        "unusable": unusable,
        "votes": votes,
        "timeline": draw.timeline(summary, subject, windows, decision) if model else None,
        "trends": draw.trends(summary, subject, windows),
        "evidence": draw.evidence(votes, subject.influences, model.classes, channels)
        if model and votes and not model.follows
        else None,
        "spectrum": draw.spectrum(subject.spectrum) if subject.spectrum else None,
        "bands": draw.bands(subject.spectrum, channels)
        if subject.spectrum and subject.spectrum.bands
        else None,
        "connectivity": draw.connectivity(flows, channels) if flows else None,
        "microstates": draw.microstates(subject.microstates, channels) if subject.microstates else None,
    }


def _decision_from_history(summary: SessionSummary, windows: PackedWindows) -> Decision:
    p, state, model = windows.accumulated_p[-1], windows.state[-1], summary.opening.model
    return Decision(
        state=state,
        reason="The dashboard missed the last verdict. For its reason, run eegwatch report on the session.",
        label=model.classes[p > 0.5] if model and state == "decided" else None,
        p=None if math.isnan(p) else p,
        interval=None if math.isnan(windows.low[-1]) else (windows.low[-1], windows.high[-1]),
        clean_s=math.nan,
        p_withheld=windows.p_withheld[-1],
    )
