"""Which of a subject's electrodes were bad."""

from collections import Counter

from eegwatch.session.subjects import SessionSubject

BAD_SHARE = 0.5
"""An electrode that is faulty in more than this share of a subject's windows is a bad channel."""


def bad_channels(subject: SessionSubject) -> dict[str, str]:
    """Return the reason for each channel that was marked as bad, or was mostly faulty."""
    problems: dict[str, Counter[str]] = {name: Counter() for name in subject.info.ch_names}
    session, windows = subject.session, 0
    for frame in session.frames():
        if session.turn_of(frame) == subject.turn:
            windows += 1
            # Mains hum is filtered out, and spoils no window.
            found = {f.channel: f.problem for f in (*frame.faults, *frame.electrodes) if f.problem != "mains"}
            for channel, problem in found.items():
                problems.get(channel, Counter())[problem] += 1
    bads = {
        name: f"{counts.most_common(1)[0][0]} in {counts.total()} of {windows} windows"
        for name, counts in problems.items()
        if counts.total() > BAD_SHARE * windows
    }
    marked = dict.fromkeys(subject.annotations.present.marked, "marked by the operator")
    marked |= dict.fromkeys(subject.info.bads, "marked in review")
    marked |= dict.fromkeys(session.header.opening.source.info.bads, "marked by the source")
    return {name: reason for name, reason in (bads | marked).items() if name in problems}
