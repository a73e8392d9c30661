"""Turns frames into verdicts."""

import numpy as np
from msgspec.structs import replace

from classifier.evidence import DEFAULT_ERROR_RATE
from classifier.messages import Decision, Influence, Verdict
from classifier.model import Model
from classifier.odds import Array
from classifier.runtime import Ensemble
from classifier.tally import Tally
from processor.messages import Event, Frame
from streamer.errors import InputError

INFLUENCES = 5


class Judge:
    """Judges one source's frames in order. Deterministic, in constant memory, with no clock or socket."""

    def __init__(self, model: Model, *, error_rate: float = DEFAULT_ERROR_RATE) -> None:
        self._model = model
        self._error_rate = error_rate
        self._digest = model.spec.digest()
        self._tally = Tally(model.rule, error_rate)
        self._ensemble = Ensemble(model)
        self._paused = False
        self._not_before = -np.inf

    @property
    def decision(self) -> Decision:
        return replace(self._tally.decision, paused=self._paused)

    def apply(self, event: Event) -> None:
        """Obey ``new_subject``, ``pause`` or ``resume``. No other event, a gap included, changes anything."""
        if event.kind == "new_subject":
            self._tally = Tally(self._model.rule, self._error_rate)
            self._not_before = event.t
        elif event.kind == "pause":
            self._paused = True
        elif event.kind == "resume":
            self._paused = False
            self._not_before = event.t

    def judge(self, frame: Frame) -> tuple[Verdict, tuple[Event, ...]]:
        """Return the window's verdict, and a drift event if this window completes the case for one."""
        rule = self._model.rule
        self._check(frame)
        p, weight = None, 0.0
        families: dict[str, float] = {}
        influences: tuple[Influence, ...] = ()
        counts = not self._paused and frame.t_end - rule.window_s >= self._not_before - 1e-6
        if frame.usable:
            members = self._ensemble(frame.values[None])
            z = rule.standardise(frame.values)
            p = float(rule.voting.vote(members)[0])
            families = dict(
                zip(rule.voting.families, rule.voting.by_family(members)[0].tolist(), strict=True)
            )
            influences = self._explain(z)
        if p is not None and counts and frame.quality > 0:
            weight = self._tally.add(frame.t_end, p, frame.quality, float(rule.voting.trust(members)[0]), z)
        else:
            self._tally.skip()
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
        )
        return verdict, ()

    def _check(self, frame: Frame) -> None:
        if frame.spec_hash != self._digest:
            raise InputError(
                f"These frames were computed for another model than {self._model.name} (specification "
                f"{frame.spec_hash}, not {self._digest}). Give the processor and the classifier the same --model."
            )

    def _explain(self, z: Array) -> tuple[Influence, ...]:
        rule = self._model.rule
        effects = rule.influence * z
        count = min(INFLUENCES, len(effects))
        top = np.argpartition(-np.abs(effects), count - 1)[:count]
        ranked = sorted(top, key=lambda i: -abs(effects[i]))
        return tuple(Influence(rule.feature_names[i], float(effects[i])) for i in ranked)
