"""Progressive validation of a whole model: score each of a lab's subjects, and only then learn from them."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from classifier.adaptation.normalisation import normalise, widening_factors
from classifier.adaptation.online import OnlineLearner
from classifier.adaptation.validation import in_pairs, local_evidence, validate
from classifier.decision.constants import KNOWN_AFTER
from classifier.decision.evidence import DEFAULT_ERROR_RATE
from classifier.decision.site import LocalSubject, Site
from classifier.judge import Judge
from classifier.messages import Decision
from classifier.model.schema import Model
from processor.messages import Frame
from streamer.errors import InputError
from streamer.source import SourceInfo


class AdaptationStep(Struct, frozen=True, kw_only=True):
    """The model's decision on one subject during adaptation, and whether it learnt from them."""

    before: Decision
    """What the model said before it saw the label."""
    skipped: str | None = None
    """Why nothing was learnt."""


class Adaptation:
    """Adapts a model to a lab, subject by subject. ``model`` is replaced after each, never mutated."""

    def __init__(self, model: Model, error_rate: float = DEFAULT_ERROR_RATE) -> None:
        self.model = model
        self._error_rate = error_rate
        self._online = OnlineLearner()

    def learn(self, frames: Iterable[Frame], label: str, sources: Sequence[SourceInfo]) -> AdaptationStep:
        """Score one subject, then learn from them and from their true ``label``.

        ``frames`` are those of all the subject's ``sources``, one after another.
        """
        model, classes = self.model, self.model.rule.classes
        if label not in classes:
            raise InputError(f"The label {label!r} is not one of this model's: {' or '.join(classes)}.")
        simulated = any(info.simulated for info in sources)
        judge = Judge(model, error_rate=self._error_rate, watch_drift=False, simulated=simulated)
        for frame in frames:
            judge.judge(frame)
        before, totals = judge.decision, judge.totals
        if any(model.trained_on(info) for info in sources):
            return AdaptationStep(before=before, skipped="the model has already learnt from this recording")
        if totals is None:
            return AdaptationStep(before=before, skipped="too little clean signal")

        earlier = model.site.subjects if model.site else ()
        known = len(earlier) >= KNOWN_AFTER
        subject = LocalSubject(
            positive=label == classes[1],
            clean_s=before.clean_s,
            mean=totals.mean + model.site.offset if model.site else totals.mean,
            score=totals.score if known else None,
            span=totals.span if known else None,
            fingerprints=tuple(info.fingerprint for info in sources if info.fingerprint),
            simulated=simulated,
            level_uv=totals.level_uv,
        )
        self.model = replace(model, site=self._site((*earlier, subject)))
        return AdaptationStep(before=before)

    def _site(self, subjects: tuple[LocalSubject, ...]) -> Site:
        rule, paired = self.model.rule, in_pairs(subjects)
        offset, widenings = normalise(rule, subjects)
        variety = float(np.mean(np.square(widening_factors(widenings, rule))))
        self._online.catch_up(paired)
        return Site(
            subjects=subjects,
            offset=offset,
            online=self._online.member(offset),
            evidence=local_evidence(rule.evidence, paired, len(subjects), variety),
            widenings=widenings,
            validation=validate(paired),
        )
