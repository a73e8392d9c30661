"""The words for states, events and faults, which the page and the reports share."""

from classifier.messages import DISCLAIMER, VOUCHED, resembles
from processor.messages import Event

STATES = {
    "decided": "Decided",
    "undecided": "Undecided",
    "unfamiliar": "Unlike the training cohort",
    "insufficient": "Too little clean signal",
    "following": "Conditions followed",
}
PROBLEMS = {"mains": "mains hum", "marked": "marked as bad"}
"""Any other problem is called by its own name."""
SHORT_FAMILIES = {"ste": "STE", "mvar": "MVAR", "site": "This lab"}
TRAINED = "The model was trained on this recording, so its result here is no evidence of accuracy."

_EVENTS = {
    "gap": "Gap",
    "marker": "Marker",
    "note": "Note",
    "drift": "Drift",
    "warning": "Warning",
    "new_subject": "New subject",
    "pause": "Paused",
    "resume": "Resumed",
    "mark_bad": "Marked as bad",
    "mark_good": "Mark removed",
}
_LASTING = "{name} of {seconds} s"
_FAMILIES = {
    "ste": "Symbolic transfer entropy",
    "mvar": "Directed coherence (MVAR)",
    "multiscale": "Multiscale features",
    "covariance": "Band covariance",
    "resting": "Resting spectrum",
    "phase": "Phase synchrony",
    "site": SHORT_FAMILIES["site"],
}

FOR_THE_PAGE = {
    "disclaimer": DISCLAIMER,
    "states": STATES,
    "problems": PROBLEMS,
    "events": _EVENTS,
    "lasting": _LASTING,
    "resembles": resembles("{label}"),
    "families": _FAMILIES,
    "short_families": SHORT_FAMILIES,
    "trained": TRAINED,
    "vouched": VOUCHED,
}


def event_name(event: Event) -> str:
    """Return what the log calls an event.

    >>> event_name(Event(kind="gap", t=3.0, duration_s=2.0)), event_name(Event(kind="pause", t=9.0))
    ('Gap of 2.0 s', 'Paused')
    """
    name = _EVENTS[event.kind]
    return _LASTING.format(name=name, seconds=f"{event.duration_s:.1f}") if event.duration_s else name


def clock(seconds: float) -> str:
    """Format a time since the first sample.

    >>> clock(75), clock(3675)
    ('1:15', '1:01:15')
    """
    minutes, second = divmod(int(max(seconds, 0) + 0.5), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"


def period(from_s: float, to_s: float | None) -> str:
    """Say when something lasted. ``to_s`` is None while it does.

    >>> period(13, 54), period(13, None)
    ('0:13 to 0:54', 'since 0:13')
    """
    return f"since {clock(from_s)}" if to_s is None else f"{clock(from_s)} to {clock(to_s)}"
