"""Turns frames into verdicts."""

import math
from functools import partial

import numpy as np
from msgspec.structs import replace

from classifier.decision.accumulator import Accumulator, RunningSums
from classifier.decision.drift import DriftWatch
from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.decision.familiarity import largest
from classifier.decision.follower import Follower
from classifier.decision.site import FAMILY
from classifier.messages import VOUCHED, Decision, Influence, Verdict
from classifier.model.runtime import Ensemble
from classifier.model.schema import Model
from processor.messages import Event, Frame
from streamer.errors import InputError
from streamer.source import Floats

INFLUENCES = 5
_BLIND = "This model is too old to check a source's equipment, and may label a stranger. Use a newer --model."


class Judge:
    """Judges one subject's frames in order. Deterministic, in constant memory, with no clock or socket.

    Without ``watch_drift`` it gives the same verdicts and no events.
    A source's equipment is checked unless it is ``vouched`` for, or is ``simulated`` and so has none.
    A model of conditions is followed: its verdicts have ``now``, and it watches for no drift.
    """

    def __init__(
        self,
        model: Model,
        *,
        error_rate: float = DEFAULT_ERROR_RATE,
        watch_drift: bool = True,
        vouched: bool = False,
        simulated: bool = False,
    ) -> None:
        site = model.site
        self._name, self._digest = model.name, model.spec.digest()
        unchecked, self._vouched = vouched or (simulated and not model.cohort.simulated), vouched
        self._is_blind = not (simulated or model.cohort.simulated or model.rule.equipment)
        self._new_subject = partial(_subject_under, model, error_rate, any_equipment=unchecked)
        self._rule = site.amend(model.rule) if site else model.rule
        self._offset = site.offset if site else 0.0
        self._online = site.online if site else None
        self._subject = self._new_subject()
        self._ensemble = Ensemble(model)
        self._drift = None
        if watch_drift and not model.rule.following:
            self._drift = DriftWatch(model.rule.feature_names, model.rule.jitter, model.rule.window_s)

    @property
    def decision(self) -> Decision:
        decision = self._subject.decision
        caveat = VOUCHED if self._vouched else _BLIND if self._is_blind and decision.label else None
        return replace(decision, reason=f"{decision.reason} {caveat}") if caveat else decision

    @property
    def totals(self) -> RunningSums | None:
        """The subject's score and mean features. None until there is enough clean signal for a decision."""
        return self._subject.totals if isinstance(self._subject, Accumulator) else None

    def reset(self) -> None:
        """Begin the decision on a new subject."""
        self._subject = self._new_subject()
        if self._drift:
            self._drift.reset()

    def judge(
        self, frame: Frame, fresh_s: float | None = None, *, own: bool = True
    ) -> tuple[Verdict, tuple[Event, ...]]:
        """Return the window's verdict, and a drift event if this window completes the case for one.

        ``fresh_s`` is the most clean signal that the window may add. At 0 it gets its probability and adds
        nothing. A window that is not the subject's ``own`` is not even counted among theirs.
        """
        self._check(frame)
        voting = self._rule.voting
        p, weight, change, now = None, 0.0, None, None
        families: dict[str, float] = {}
        influences: tuple[Influence, ...] = ()
        if frame.usable:
            z = self._rule.standardise(frame.values) - self._offset
            members = self._ensemble(frame.values[None])
            p = float(voting.vote(members)[0])
            families = dict(zip(voting.families, voting.by_family(members)[0].tolist(), strict=True))
            if self._online:
                families[FAMILY] = self._online(z)
                p = self._online.blend(p, families[FAMILY])
            influences = self._explain(z)
        counts = frame.quality > 0 and fresh_s != 0 and own
        if isinstance(self._subject, Follower):
            weight = frame.quality if counts and p is not None else 0.0
            now = self._subject.follow(frame, p if counts else None, paused=fresh_s == 0) if own else None
        elif p is not None and counts:
            trust = float(voting.trust(members)[0])
            weight = self._subject.add(frame.t_end, p, frame.quality, trust, z, fresh_s, frame.level_uv)
            change = self._drift.update(z, self._subject.fresh_s) if self._drift else None
        elif own:
            self._subject.skip()
        verdict = Verdict(
            index=frame.index,
            t_end=frame.t_end,
            usable=frame.usable,
            p=p,
            decision=self.decision,
            weight=weight,
            reason=frame.reason,
            faults=frame.faults,
            families=families,
            influences=influences,
            timing=frame.timing,
            electrodes=frame.electrodes or frame.faults,
            bridges=frame.bridges,
            seeks=frame.seeks,
            artifacts=frame.artifacts,
            now=now,
        )
        events = (Event(kind="drift", t=frame.t_end, text=change, seeks=frame.seeks),) if change else ()
        return verdict, events

    def _check(self, frame: Frame) -> None:
        if frame.spec_hash != self._digest:
            raise InputError(
                f"These features were computed for another model than {self._name} (their settings have the "
                f"hash {frame.spec_hash}, not {self._digest}). Give both services the same --model."
            )
        count = len(self._rule.feature_names)
        if len(frame.data) != 4 * count or not np.isfinite(frame.values).all():
            raise InputError(f"Frame {frame.index} does not hold the {count} finite values of {self._name}.")
        if not (0 <= frame.quality <= 1 and math.isfinite(frame.t_end)):
            raise InputError(f"Frame {frame.index} needs a finite time and a quality from 0 to 1.")
        if not 0 <= (frame.level_uv or 0) < math.inf:
            raise InputError(f"Frame {frame.index} needs a finite level_uv that is not negative.")

    def _explain(self, z: Floats) -> tuple[Influence, ...]:
        effects = self._rule.influence * z
        names = self._rule.feature_names
        return tuple(Influence(names[i], float(effects[i])) for i in largest(effects, INFLUENCES))


def _subject_under(model: Model, error_rate: float, *, any_equipment: bool) -> Accumulator | Follower:
    """Return what takes one subject's windows."""
    rule = model.rule
    if rule.following is None:
        return Accumulator(rule, error_rate, model.site, any_equipment=any_equipment)
    return Follower(
        rule.following,
        rule.classes,
        window_s=rule.window_s,
        hop_s=model.spec.hop_s,
        threshold=rule.voting.threshold,
        equipment=None if any_equipment else rule.equipment,
    )
