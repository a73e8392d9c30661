"""The running decision on one subject."""

import math
from typing import TypeAlias

import numpy as np
from msgspec import Struct

from classifier.decision.constants import DWELL_S, FLOOR, FOREIGN_SHARE, READMIT, RELEASE, WILD, WILD_WEIGHT
from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.decision.log_odds import logit
from classifier.decision.rule import Rule
from classifier.decision.running_score import RunningScore
from classifier.decision.site import Site
from classifier.messages import Decision, Deviation, State
from streamer.source import Floats

StateAndLabel: TypeAlias = tuple[State, str | None]

_OTHER_EQUIPMENT = (
    "So a probability would mean nothing. Test the model in your lab with `eegwatch adapt`, or train your "
    "own. Use --vouch only if it is from the very amplifier that recorded the model's cohort."
)


class RunningSums(Struct, frozen=True, eq=False):
    """A subject's mean score and features so far, which adaptation learns from."""

    score: float
    """Mean log-odds."""
    span: tuple[float, float]
    """The lowest and highest that they were while a decision was allowed."""
    mean: Floats
    """Mean standardised features."""
    level_uv: float | None


class Accumulator:
    """Adds up one subject's windows in constant memory. Live analysis and evaluation both use it.

    With ``any_equipment`` it does not ask whether the source's is like the cohort's.
    """

    def __init__(
        self,
        rule: Rule,
        error_rate: float = DEFAULT_ERROR_RATE,
        site: Site | None = None,
        *,
        any_equipment: bool = False,
    ) -> None:
        self._rule = rule = site.amend(rule) if site else rule
        self._equipment = None if any_equipment else rule.equipment
        self._level_uv: float | None = None
        self._foreign_uv: float | None = None
        """The last level that the cohort's equipment never gave, for as long as it counts."""
        self._foreign_quality = 0.0
        limits = rule.evidence.limits(error_rate)
        self._unproven = site.refusal() if site else None
        self._refusal = self._unproven or rule.evidence.refusal(error_rate)
        self._limits = None if self._refusal else limits
        self._running = RunningScore(rule.evidence, rule.window_s)
        self._windows = 0
        self._quality = self._pending_s = self._lasting = self._judged_s = 0.0
        self._features = np.zeros(len(rule.feature_names))
        self._recent = np.zeros(len(rule.feature_names))
        self._excesses: list[float] = []
        self._at_edge = False
        self._shown: StateAndLabel = ("insufficient", None)
        self._pending: StateAndLabel = self._shown

    def skip(self) -> None:
        """Count a window that adds nothing."""
        self._windows += 1

    def add(
        self,
        t_end: float,
        p: float,
        quality: float,
        trust: float,
        z: Floats,
        fresh_s: float | None = None,
        level_uv: float | None = None,
    ) -> float:
        """Add a usable window with standardised features ``z``. Return its weight.

        ``fresh_s`` caps the clean seconds that it adds.
        """
        self._windows += 1
        self._features += quality * z
        self._quality += quality
        familiarity, window_s = self._rule.familiarity, self._rule.window_s
        wild = familiarity.strangeness(familiarity.excesses(z, window_s), window_s) > WILD
        weight = quality * trust * (WILD_WEIGHT if wild else 1.0)
        self._running.add(t_end, float(logit(p)), weight, fresh_s)
        if level_uv:
            self._check_equipment(level_uv, quality)
        self._settle(self._candidate(self._strangeness(z, quality)))
        return weight

    @property
    def fresh_s(self) -> float:
        """The clean seconds that the last usable window added."""
        return self._running.fresh_s

    @property
    def decision(self) -> Decision:
        state, label = self._shown
        return Decision(
            state=state,
            reason=self._explain(),
            label=label,
            p=self._running.p,
            interval=self._running.interval,
            thresholds=self._limits,
            clean_s=round(self._running.clean_s, 3),
            windows=self._windows,
            p_withheld=bool(self._unproven) or self._at_edge or "unfamiliar" in (state, self._pending[0]),
            deviations=self._deviations() if state == "unfamiliar" else (),
        )

    @property
    def totals(self) -> RunningSums | None:
        """The subject's mean score and features. None until there is enough clean signal to decide."""
        span = self._running.span
        return span and RunningSums(self._running.score, span, self._features / self._quality, self._level_uv)

    def _deviations(self) -> tuple[Deviation, ...]:
        strangest = self._rule.familiarity.strangest(self._recent, self._excesses)
        names = self._rule.feature_names
        return tuple(Deviation(names[i], round(float(self._recent[i]), 1)) for i in strangest)

    def _check_equipment(self, level_uv: float, quality: float) -> None:
        """Other equipment's windows are in the evidence, so more than a few spoil it for this subject."""
        share = quality / self._quality
        self._level_uv = level_uv**share * (self._level_uv or level_uv) ** (1 - share)
        if self._equipment and not self._equipment.gave(level_uv):
            self._foreign_uv, self._foreign_quality = level_uv, self._foreign_quality + quality
        elif self._foreign_quality <= FOREIGN_SHARE * self._quality:
            self._foreign_uv = None

    def _strangeness(self, z: Floats, quality: float) -> float:
        """Return the distance of the recent signal, or its average so far if that is greater.

        The first notices a cap that comes off in the second hour. The second keeps a stranger from being
        admitted in one lucky stretch of a long recording.
        """
        familiarity, clean_s = self._rule.familiarity, self._running.clean_s
        horizon_s = familiarity.clean_s[-1]
        share = quality / self._quality
        if clean_s > horizon_s:
            # At this rate of fading, the mean is as noisy as one over the cohort's recordings.
            share = max(share, min(2 * quality * self.fresh_s / (horizon_s + self.fresh_s), 1.0))
        self._recent += share * (z - self._recent)
        self._excesses = familiarity.excesses(self._recent, clean_s)
        now = familiarity.strangeness(self._excesses, clean_s)
        if clean_s >= horizon_s - 1e-3:
            self._judged_s += self.fresh_s
            self._lasting += self.fresh_s / self._judged_s * (min(now, WILD) - self._lasting)
        return max(now, self._lasting)

    def _candidate(self, strangeness: float) -> StateAndLabel:
        (state, label), (negative, positive), p = self._shown, self._rule.classes, self._running.p
        self._at_edge = False
        if self._foreign_uv or strangeness > (READMIT if state == "unfamiliar" else 1.0):
            return "unfamiliar", None
        # Whatever is unusual tends to look like the patients, and that label does the most harm.
        unusual = label != positive and strangeness > self._rule.familiarity.edge(self._running.clean_s)
        self._at_edge = unusual and p is not None and p > FLOOR[1]
        if self._limits is None or p is None:
            return "undecided", None
        low, high = self._limits
        if p < (_relaxed(low) if label == negative else low):
            return "decided", negative
        if p > (_relaxed(high) if label == positive else high) and not unusual:
            return "decided", positive
        return "undecided", None

    def _settle(self, candidate: StateAndLabel) -> None:
        self._pending_s = self.fresh_s + (self._pending_s if candidate == self._pending else 0.0)
        self._pending = candidate
        if self._running.span is None:
            return
        if self._pending_s >= DWELL_S - 1e-3:
            self._shown = candidate
        elif self._shown[0] == "insufficient":
            self._shown = ("undecided", None)

    def _explain(self) -> str:
        rule, state, clean_s = self._rule, self._shown[0], self._running.clean_s
        seen, horizon_s = f"{clean_s:.0f} s of clean signal", rule.evidence.calibrations[-1].clean_s
        if self._foreign_uv and self._equipment and state != "decided":
            return f"{self._equipment.contrast(self._foreign_uv)} {self._unproven or _OTHER_EQUIPMENT}"
        if state == "insufficient":
            return f"Only {seen}; a decision needs {max(rule.evidence.min_clean_s, rule.window_s):.0f} s."
        if state == "unfamiliar":
            return (
                "This recording is unlike the model's cohort, so a probability would mean nothing. "
                "Check the cap and channel order, then adapt the model to your lab or train your own."
            )
        if state == "decided":
            return f"The evidence from {seen} has passed the threshold." + (
                f" The error rate was measured on recordings of {horizon_s:.0f} s."
                if round(clean_s) > round(horizon_s)
                else ""
            )
        if self._refusal:
            return self._refusal
        if self._pending != self._shown:
            return f"A change of state must hold for {DWELL_S:g} s of clean signal before it is shown."
        if self._at_edge:
            return (
                f"The evidence leans to the cohort's {rule.classes[1]} group, but the recording is only just "
                "familiar to the model, so that label is not given."
            )
        return f"The evidence from {seen} lies between the thresholds." + (
            " More of the same signal will not settle it." if clean_s >= horizon_s else ""
        )


def _relaxed(limit: float) -> float:
    return 1 / (1 + math.pow((1 - limit) / limit, RELEASE))
