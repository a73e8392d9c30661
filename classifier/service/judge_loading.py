"""Loads a model's judge in the background, or gives a stand-in where there is no model."""

from concurrent.futures import Future
from typing import Protocol

from classifier.messages import Decision, Opening, Verdict
from classifier.model.schema import Model
from processor.messages import Event, Frame
from streamer.background import in_background


class WindowJudge(Protocol):
    """What the judging loop needs of a judge, with or without a model."""

    @property
    def decision(self) -> Decision: ...

    def reset(self) -> None: ...

    def judge(
        self, frame: Frame, fresh_s: float | None, *, own: bool
    ) -> tuple[Verdict, tuple[Event, ...]]: ...


class NoJudge:
    """Gives each window a verdict with its quality and no probability. ``reason`` says why there is none."""

    def __init__(self, reason: str) -> None:
        self._reason, self._windows = reason, 0

    @property
    def decision(self) -> Decision:
        return Decision(state="insufficient", reason=self._reason, windows=self._windows)

    def reset(self) -> None:
        self._windows = 0

    def judge(self, frame: Frame, fresh_s: float | None, *, own: bool) -> tuple[Verdict, tuple[Event, ...]]:
        self._windows += own
        verdict = Verdict(
            index=frame.index,
            t_end=frame.t_end,
            usable=frame.usable,
            p=None,
            decision=self.decision,
            weight=float(frame.usable and own and fresh_s != 0),
            reason=frame.reason,
            timing=frame.timing,
            electrodes=frame.electrodes,
            bridges=frame.bridges,
            seeks=frame.seeks,
            artifacts=frame.artifacts,
        )
        return verdict, ()


def load_judge(
    model: Model | None, error_rate: float, opening: Opening, watch_drift: bool
) -> "Future[WindowJudge]":
    """Load the model's judge on a thread, since its libraries take seconds to import."""
    if model is None:
        future: Future[WindowJudge] = Future()
        future.set_result(NoJudge(opening.source.no_model or ""))
        return future

    def load() -> WindowJudge:
        from classifier.judge import Judge

        return Judge(
            model,
            error_rate=error_rate,
            watch_drift=watch_drift,
            vouched=opening.vouched,
            simulated=opening.source.info.simulated,
        )

    return in_background(load)
