"""The JSON lines that ``run``, ``demo`` and ``predict`` print, and the same in words."""

import math
from collections.abc import Collection, Iterable

from msgspec import Struct

from classifier.messages import DISCLAIMER, Decision, DecisionUpdate, Opening, Verdict, probability, resembles
from classifier.teaching.score import TeachingScore
from classifier.true_blocks import TrueBlocks
from dashboard.state.timeline import Timeline
from processor.messages import Event, Fault
from streamer.annotations import CONTROLS, Annotation
from streamer.conditions import condition_named
from streamer.protocol import Takes


class WindowLine(Struct, frozen=True, kw_only=True, tag="window", tag_field="type"):
    """The result for one window."""

    index: int
    t_end: float
    usable: bool
    p: float | None
    source: str
    simulated: bool
    reason: str | None
    state: str | None
    accumulated_p: float | None
    families: dict[str, float]
    influences: dict[str, float]
    subject: str = ""
    """The subject's code. Empty if there is none, or if the window holds any of another person's signal."""
    faults: tuple[Fault, ...] = ()
    """The faults of all the source's electrodes, whether or not the model uses them."""
    condition: str | None = None
    """The protocol's block that holds the whole window, or else the marked one that is followed or taught."""
    p_withheld: bool = False
    """Its probabilities mean nothing: the decision's is withheld, or the window is paused or nobody's."""
    vouched: bool = False
    artifacts: tuple[str, ...] | None = None
    """The kind of each artifact in its raw signal, in order."""
    now: str | None = None
    taught_p: float | None = None


class DecisionLine(Struct, frozen=True, kw_only=True, tag="decision", tag_field="type"):
    """The decision on one subject."""

    source: str
    state: str
    label: str | None
    p: float | None
    windows: int
    reason: str
    interval: tuple[float, float] | None
    clean_s: float
    positive: str
    model: str
    simulated: bool
    in_training_set: bool
    interpolated: tuple[str, ...]
    path: str | None = None
    """The file that ``predict`` read, or the session that ``run`` recorded."""
    notice: str = DISCLAIMER
    subject: str = ""
    warnings: tuple[str, ...] = ()
    thresholds: tuple[float, float] | None = None
    """None if the model gives no label at this error rate, or in this lab."""
    p_withheld: bool = False
    """``p`` means nothing, for the ``reason`` given, and people are shown it only if they ask."""
    deviations: dict[str, float] = {}
    """The features that differ most from the cohort, in its standard deviations, while unfamiliar."""
    vouched: bool = False


class RecordedCounts(Struct, frozen=True, kw_only=True):
    """How much a run wrote to disk, and how much signal never arrived or could not be written."""

    samples: int
    markers: int
    lost_s: float


class SummaryLine(Struct, frozen=True, kw_only=True, tag="summary", tag_field="type"):
    """The totals of one source, at the end of a live run."""

    source: str
    path: str | None
    windows: int
    usable: int
    markers: int
    faulty: tuple[str, ...]
    """The channels that had a fault in any window."""
    model: str | None
    simulated: bool
    warnings: tuple[str, ...]
    recorded: RecordedCounts
    artifacts: dict[str, int] = {}
    """How many there were of each kind."""
    clean_share: float | None = None
    """The share of the analysed signal with no artifact, and with enough electrodes that work."""
    taught: TeachingScore | None = None
    """With ``--teach``, the score of the last subject who had a block tested."""


class ErrorLine(Struct, frozen=True, kw_only=True, tag="error", tag_field="type"):
    """A file of a batch that could not be analysed, and why."""

    source: str
    path: str
    reason: str


class Tally(Struct):
    """The counts of one subject's windows so far, and the latest decision."""

    windows: int = 0
    usable: int = 0
    decision: Decision | None = None
    marked: int = 0
    """Under a model of conditions, the unpaused windows that lay wholly in a true block of one."""
    agreed: int = 0

    @property
    def agreement(self) -> str:
        """A sentence to add to the reason, if any window was marked."""
        if not (self.marked and self.decision and self.decision.state == "following"):
            return ""
        share = self.agreed / self.marked
        return f" Of the {self.marked} in a marked block, {self.agreed} ({share:.0%}) agreed with the marker."


class Transcript:
    """Turns the classifier's messages into the lines that commands print.

    ``path`` is the file read, or the session recorded. ``trained_on`` has the codes of the subjects, in a
    replayed archive, whose files the model was trained on. ``takes`` and ``log`` are a recording's protocol
    blocks and markers, which may name a model's conditions. In a live run both come with the events instead.
    """

    def __init__(
        self,
        opening: Opening,
        path: str | None = None,
        takes: Takes | None = None,
        trained_on: Collection[str] = (),
        log: Iterable[Annotation] | None = None,
    ) -> None:
        self._trained_on = trained_on
        self.opening, self.path, self.annotations = opening, path, opening.annotations()
        self._takes, self._takes_known = takes or Takes(), takes is not None
        self._blocks = TrueBlocks(opening.conditions, opening.source.replay, log or ())
        self._blocks_known = log is not None
        self._timeline = Timeline(0, self.annotations, opening.source.spec.window_s)
        self.tallies = [Tally()]
        """One for each subject, in order."""
        self.newest: WindowLine | None = None

    def take(self, message: Verdict | Event | DecisionUpdate) -> WindowLine | DecisionLine | None:
        """Return a window's line, or at a change of subject the decision on the previous one."""
        if not isinstance(message, Event):
            self.tallies[-1].decision = message.decision
            if isinstance(message, DecisionUpdate):
                return None
            if self.opening.source.protocol:
                self._timeline.add(message.point(), message.seeks)
            self.newest = self._window(message)
            return self.newest
        line = None
        if message.kind == "new_subject":
            # The time before the first code was typed is nobody's.
            line = self.conclusion() if self.tallies[-1].windows or self.annotations.present.code else None
            self.tallies.append(Tally())
        annotation = message.annotation
        if not self._takes_known:
            self._takes.add(annotation)
        if not self._blocks_known:
            self._blocks.add(annotation)
        # A marker with a length may be a bad stretch, which the share of clean signal needs.
        if message.kind in ("gap", *CONTROLS) or (message.kind == "marker" and message.duration_s):
            self.annotations.add(annotation)
        return line

    def conclusion(self) -> DecisionLine | None:
        """Return the decision on the present subject. With no model there is none."""
        opening, decision = self.opening, self.tallies[-1].decision
        if opening.model is None or decision is None:
            return None
        return DecisionLine(
            source=opening.source.info.name,
            state=decision.state,
            label=decision.label,
            p=decision.p,
            windows=decision.windows,
            reason=decision.reason + self.tallies[-1].agreement,
            interval=decision.interval,
            clean_s=decision.clean_s,
            positive=opening.model.classes[1],
            model=opening.model.name,
            simulated=opening.source.info.simulated,
            in_training_set=opening.in_training_set or self.annotations.present.code in self._trained_on,
            interpolated=opening.source.interpolated,
            path=self.path,
            subject=self.annotations.present.code,
            warnings=opening.source.info.warnings,
            thresholds=decision.thresholds,
            p_withheld=not decision.shows_p,
            deviations={each.feature: each.sd for each in decision.deviations},
            vouched=opening.vouched,
        )

    def short_takes(self) -> list[str]:
        """Return a warning for each take that counts, and has less clean signal than its block needs."""
        protocol, turns, warnings = self.opening.source.protocol, self.annotations.turns(), []
        for take in self._takes.until(self.annotations.end_s):
            if not take.counts or take.block >= len(protocol):
                continue
            clean_s = self._timeline.clean_s(take.turn, take.seeks, take.from_s, take.to_s)
            if clean_s < (enough_s := protocol[take.block].enough_s):
                whose = f" of subject {code}" if (code := turns[take.turn].code) else ""
                cut = "" if take.whole else f" It was cut short after {take.to_s - take.from_s:.0f} s."
                warnings.append(
                    f"The block {take.name}{whose} has too little clean signal: {int(clean_s)} s, "
                    f"and it needs {math.ceil(enough_s)} s.{cut}"
                )
        return warnings

    def _window(self, verdict: Verdict) -> WindowLine:
        source, present = self.opening.source, self.annotations.present
        window = verdict.seeks, verdict.t_end - source.spec.window_s, verdict.t_end
        condition = self._takes.condition(*window) or self._blocks.condition(*window)
        if own := self.annotations.turn_of(*window) == present.turn:
            self.tallies[-1].windows += 1
            self.tallies[-1].usable += verdict.usable
            true = condition and self.opening.model and condition_named(condition, self.opening.conditions)
            if true and not self.annotations.paused(*window):
                self.tallies[-1].marked += 1
                self.tallies[-1].agreed += verdict.now == true
        return WindowLine(
            index=verdict.index,
            t_end=verdict.t_end,
            usable=verdict.usable,
            p=verdict.p,
            source=source.info.name,
            simulated=source.info.simulated,
            reason=verdict.reason,
            state=verdict.decision.state if self.opening.model else None,
            accumulated_p=verdict.decision.p,
            families=verdict.families,
            influences={influence.feature: influence.effect for influence in verdict.influences},
            subject=present.code if own else "",
            faults=verdict.electrodes or verdict.faults,
            condition=condition,
            p_withheld=bool(self.opening.model)
            and not (own and verdict.decision.shows_p and not self.annotations.paused(*window)),
            vouched=self.opening.vouched,
            artifacts=verdict.artifacts,
            now=verdict.now,
            taught_p=verdict.taught_p,
        )


def tally(opening: Opening, messages: Iterable[Verdict | Event | DecisionUpdate]) -> list[Tally]:
    """Return each subject's counts and decision, from the messages of one analysis."""
    transcript = Transcript(opening)
    for message in messages:
        transcript.take(message)
    return transcript.tallies


def in_words(line: DecisionLine, show_probability: bool = False) -> str:
    """Return a decision as a few lines of text, with every caveat that applies.

    A probability that means nothing is left out, unless ``show_probability`` asks for it.
    """
    outcome = f"{line.state}: {resembles(line.label)}" if line.label else line.state
    outcome = "conditions followed" if line.state == "following" else outcome
    who = f", subject {line.subject}" if line.subject else ""
    text = [f"{line.source}{' (SIMULATED)' if line.simulated else ''}{who}: {outcome}"]
    if line.p is not None and (show_probability or not line.p_withheld):
        interval = " ({:.2f} to {:.2f})".format(*line.interval) if line.interval else ""
        text.append(
            f"p({line.positive}) {probability(line.p)}{interval}, from {line.clean_s:.0f} s of clean signal "
            f"in {line.windows} windows."
        )
    text.append(line.reason)
    if line.in_training_set:
        text.append("This recording was in the model's training set, so the result is no test of the model.")
    if line.interpolated:
        text.append(f"Interpolated, not recorded: {', '.join(line.interpolated)}.")
    return "\n  ".join([*text, line.notice])
