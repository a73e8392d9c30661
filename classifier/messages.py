"""What the classifier publishes and accepts. docs/messages.md describes the same for other languages."""

from collections.abc import Sequence
from typing import Literal, Self, TypeAlias, get_args

from msgspec import Struct

from processor.intake.controls import Control as Control
from processor.messages import (
    AnnotationUpdate,
    ElectrodeStates,
    Event,
    Fault,
    Frame,
    Message,
    MontageFeatures,
    Source,
    Spectrum,
    Status,
    Timing,
    Traces,
    Waveforms,
)
from streamer.annotations import Annotations

DISCLAIMER = "Research use only. Not a diagnostic device."

VOUCHED = "The user vouched for this source's equipment, so that was not checked."

State: TypeAlias = Literal["decided", "undecided", "unfamiliar", "insufficient", "following"]
"""Only a model of conditions is ``following``. It never decides."""


def probability(p: float) -> str:
    """Write a probability for people. Rounding never makes it a certainty.

    >>> probability(0.456), probability(0.999), probability(0.0001)
    ('0.46', '>0.99', '<0.01')
    """
    return ">0.99" if p >= 0.995 else "<0.01" if p < 0.005 else f"{p:.2f}"


def lost_in_words(lost_s: float) -> str:
    """Say how much signal a recording lacks.

    >>> lost_in_words(2.5)
    '2.5 s of signal were LOST, and are not in the session.'
    """
    return f"{lost_s:g} s of signal were LOST, and are not in the session."


def resembles(label: str) -> str:
    """Write a label for people. The subject may see the screen, and a label is no diagnosis.

    >>> resembles("schizophrenia")
    "resembles the cohort's schizophrenia group"
    """
    return f"resembles the cohort's {label} group"


class ModelSummary(Struct, frozen=True, kw_only=True):
    """The name, classes and training cohort of the model in use."""

    name: str
    sha256: str
    classes: tuple[str, str]
    """Negative, then positive. Every ``p`` is the probability of the positive class."""
    families: tuple[str, ...]
    cohort: str = ""
    """One line on what it was trained on."""
    follows: bool = False
    """It is a model of conditions: each verdict has ``now``, and there is no decision on the subject."""


class Opening(Message, frozen=True, kw_only=True, tag="opening"):
    """The message that describes the source and the model, before their first verdict."""

    source: Source
    model: ModelSummary | None
    """With None, ``source.no_model`` says why. Verdicts then have no ``p``, nor a true decision."""
    in_training_set: bool = False
    subject: str = ""
    """The first subject's code. The text of each ``new_subject`` event is a later one's."""
    vouched: bool = False
    """The user says that the source's equipment is like the cohort's, so that is not checked."""

    @property
    def conditions(self) -> tuple[str, ...]:
        """The two that are followed or taught, if any are."""
        return self.model.classes if self.model and self.model.follows else self.source.teach

    def annotations(self) -> Annotations:
        """Return an empty log, to which the events that follow can be added."""
        source = self.source
        return Annotations(
            code=self.subject, bads=source.info.bads, start_s=source.replay.start_s if source.replay else 0.0
        )


class Deviation(Struct, frozen=True, array_like=True):
    """How far one feature lies from the cohort's centre, in the cohort's standard deviations."""

    feature: str
    sd: float


class Decision(Struct, frozen=True, kw_only=True):
    """The result for the current subject, from all their windows so far."""

    state: State
    reason: str
    label: str | None = None
    p: float | None = None
    interval: tuple[float, float] | None = None
    thresholds: tuple[float, float] | None = None
    """``p`` must pass below the first or above the second for a decision. None if no label can be given."""
    clean_s: float = 0.0
    windows: int = 0
    """Windows seen for this subject, usable or not."""
    paused: bool = False
    p_withheld: bool = False
    """``p`` means nothing: the signal is unlike the cohort's or nearly so, or the model is unproven here."""
    deviations: tuple[Deviation, ...] = ()
    """The features that differ most from the cohort, while the state is ``unfamiliar``."""

    @property
    def shows_p(self) -> bool:
        """Whether people are shown probabilities without asking. Format 1 sessions lack ``p_withheld``."""
        return not self.p_withheld and self.state != "unfamiliar"


class Influence(Struct, frozen=True, array_like=True):
    """How far one feature moved a window's log-odds. Positive is towards the positive class."""

    feature: str
    effect: float


class Verdict(Message, frozen=True, kw_only=True, tag="verdict"):
    """One window's probability, and the subject decision after it."""

    index: int
    t_end: float
    usable: bool
    p: float | None
    decision: Decision
    weight: float = 0.0
    """What the window counted for in the decision, from 0 to 1."""
    reason: str | None = None
    faults: tuple[Fault, ...] = ()
    families: dict[str, float] = {}
    influences: tuple[Influence, ...] = ()
    timing: Timing | None = None
    electrodes: tuple[Fault, ...] = ()
    """The faults in this window of all the source's electrodes. ``faults`` has only the model's."""
    bridges: tuple[tuple[str, str], ...] = ()
    seeks: int = 0
    artifacts: tuple[str, ...] | None = None
    """The kind of each artifact in the window's raw signal, in order. None if none were looked for."""
    now: str | None = None
    """Under a model of conditions, the one that the person is in. None where the model abstains."""
    taught_p: float | None = None
    """With ``--teach A,B``, the probability of B from what this person has taught so far."""

    def point(self) -> "Point":
        decision = self.decision
        return Point(
            self.index,
            self.t_end,
            self.p,
            self.weight,
            decision.state,
            decision.p,
            decision.interval,
            self.reason,
            tuple(round(100 * p) for p in self.families.values()),
            not decision.shows_p,
            self.now,
            self.taught_p,
        )


class Point(Struct, frozen=True, array_like=True):
    """A verdict cut down to what a timeline shows, so that hours of them stay small."""

    index: int
    t_end: float
    p: float | None
    weight: float
    state: State
    accumulated_p: float | None
    interval: tuple[float, float] | None
    reason: str | None
    family_percents: tuple[int, ...]
    """In the order of ``ModelSummary.families``. Empty for an unusable window."""
    p_withheld: bool = False
    now: str | None = None
    taught_p: float | None = None


class History(Message, frozen=True, kw_only=True, tag="history"):
    """A batch of earlier verdicts or events, sent to a subscriber that has just connected."""

    points: tuple[Point, ...] = ()
    events: tuple[Event, ...] = ()
    seeks: tuple[int, ...] = ()
    """Those of each point. Empty if all are 0."""

    @classmethod
    def of(cls, verdicts: Sequence[Verdict]) -> Self:
        return cls(
            points=tuple(each.point() for each in verdicts), seeks=tuple(each.seeks for each in verdicts)
        )


class DecisionUpdate(Message, frozen=True, kw_only=True, tag="standing"):
    """The current decision, sent when a control changes it between windows, and to a late subscriber."""

    decision: Decision


FromClassifier: TypeAlias = (
    Opening
    | Control
    | History
    | Verdict
    | DecisionUpdate
    | Event
    | AnnotationUpdate
    | Status
    | Frame
    | MontageFeatures
    | Waveforms
    | ElectrodeStates
    | Traces
    | Spectrum
)

AFTER_STATE = [str(kind.__struct_config__.tag) for kind in get_args(FromClassifier) if kind is not Control]
"""The types that a reader takes live only once it has had the state, or it may miss a new subject.

A control is taken at once, since nothing repeats it.
"""
