"""Scores a held-out subject with the judge that runs live."""

from collections.abc import Sequence

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace
from numpy.typing import NDArray

from classifier.cohort.features import Windows
from classifier.decision.log_odds import expit, logit
from classifier.evaluation.metrics import Guess
from classifier.judge import Judge
from classifier.messages import Decision
from classifier.model.runtime import Ensemble
from classifier.model.schema import Model
from processor.messages import Frame
from streamer.source import Floats

NO_LABEL = -1


class HeldOutResult(Struct, frozen=True, kw_only=True, eq=False):
    """A model's probabilities and decision for one subject, or for one of their recordings."""

    subject: str
    label: int
    fold: int
    decision: Decision
    t_end: Floats
    said: NDArray[np.int8]
    """After each window, the class decided, or ``NO_LABEL``."""
    now: NDArray[np.int8] = field(default_factory=lambda: np.empty(0, np.int8))
    """The same for the condition that a model of conditions names."""
    p: Floats
    """Of each usable window."""
    threshold: float
    """A window counts as positive above this."""
    members: dict[str, Floats]
    """Each member's probability of each usable window."""
    recordings: tuple["HeldOutResult", ...] = ()
    """Each on its own, if the subject has several."""

    @property
    def runs(self) -> tuple["HeldOutResult", ...]:
        """What a live run on each of the subject's recordings would have shown."""
        return self.recordings or (self,)


class HeldOutJudge:
    """Runs a model on held-out subjects' windows, as a live run would."""

    def __init__(self, model: Model, error_rate: float, fold: int = 0, *, simulated: bool = False) -> None:
        self._model, self._fold = model, fold
        self._judge = Judge(model, error_rate=error_rate, watch_drift=False, simulated=simulated)
        self._ensemble = Ensemble(model)
        self._spec_hash = model.spec.digest()

    def __call__(self, subject: str, label: int, windows: Windows) -> HeldOutResult:
        """Judge each recording from a fresh start. ``windows`` hold the model's features, in its order."""
        runs = [self._run(subject, label, each) for each in windows.recordings()]
        return runs[0] if len(runs) == 1 else _joined(runs)

    def _run(self, subject: str, label: int, windows: Windows) -> HeldOutResult:
        rule = self._model.rule
        self._judge.reset()
        verdicts = [
            self._judge.judge(
                Frame(
                    index=index,
                    t_end=float(windows.t_end[index]),
                    spec_hash=self._spec_hash,
                    data=values.astype("<f4").tobytes(),
                    usable=bool(windows.quality[index] > 0),
                    quality=float(windows.quality[index]),
                    level_uv=float(windows.level_uv[index]),
                )
            )[0]
            for index, values in enumerate(windows.values)
        ]
        numbers = {None: NO_LABEL, rule.classes[0]: 0, rule.classes[1]: 1}
        decision, p = self._judge.decision, np.array([v.p for v in verdicts if v.p is not None])
        if rule.following and len(p):
            # It gives no probability of a whole recording, and the scores by subject need one.
            decision = replace(decision, p=float(expit(logit(p).mean())))
        members = self._ensemble(windows.values)[windows.quality > 0]
        return HeldOutResult(
            subject=subject,
            label=label,
            fold=self._fold,
            decision=decision,
            t_end=windows.t_end,
            said=np.array([numbers[v.decision.label] for v in verdicts], np.int8),
            now=np.array([numbers[v.now] for v in verdicts], np.int8),
            p=p,
            threshold=rule.voting.threshold,
            members={voter.name: p for voter, p in zip(rule.voting.voters, members.T, strict=True)},
        )


def _joined(runs: Sequence[HeldOutResult]) -> HeldOutResult:
    """Return a subject with the mean log-odds of their recordings, and a decision only if all agree on it."""
    scored = [run for run in runs if run.decision.p is not None] or list(runs)
    # Of recordings that end alike, the subject's course is that of the longest.
    shown = max(scored, key=lambda run: run.t_end[-1])
    decision = shown.decision
    if decision.p is not None:
        decision = replace(decision, p=float(expit(logit(np.array([r.decision.p for r in scored])).mean())))
    if len({(run.decision.state, run.decision.label) for run in scored}) > 1:
        decision = replace(decision, state="undecided", label=None, reason="The recordings end differently.")
        shown = replace(shown, said=np.full_like(shown.said, NO_LABEL))
    return replace(
        shown,
        decision=decision,
        p=np.concatenate([run.p for run in runs]),
        members={name: np.concatenate([run.members[name] for run in runs]) for name in shown.members},
        recordings=tuple(runs),
    )


def subject_guesses(subjects: Sequence[HeldOutResult]) -> list[Guess]:
    """Return the decision's probability for each subject, and none for one with no usable window."""
    return [Guess(np.array([] if each.decision.p is None else [each.decision.p])) for each in subjects]


def window_guesses(subjects: Sequence[HeldOutResult]) -> list[Guess]:
    return [Guess(each.p, each.threshold) for each in subjects]
