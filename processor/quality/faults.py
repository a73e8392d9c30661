"""What was wrong with each electrode, and what that does to a window. Nothing here loads a kernel."""

from collections import deque
from collections.abc import Iterable

from msgspec.structs import replace

from processor.messages import ElectrodeStates, Fault, Frame, Problem
from processor.spec import Spec
from streamer.annotations import SLACK_S, Annotation, Annotations

GRAVEST_FIRST: tuple[Problem, ...] = ("marked", "missing", "railed", "flat", "noisy", "bridged", "mains")
SPOILING = frozenset(GRAVEST_FIRST[:5])
"""The problems that leave a channel without EEG to analyse."""
MOST_BAD_SHARE = 0.25
"""With no model, a window is unusable when more than one channel, and more than this share, has a fault."""


def gravest(faults: Iterable[Fault]) -> tuple[Fault, ...]:
    """Keep one fault for each channel.

    >>> gravest([Fault("O1", "noisy"), Fault("O1", "flat")])
    (Fault(channel='O1', problem='flat'),)
    """
    kept: dict[str, Fault] = {}
    for fault in sorted(faults, key=lambda fault: (GRAVEST_FIRST.index(fault.problem), fault.channel)):
        kept.setdefault(fault.channel, fault)
    return tuple(kept.values())


def describe(faults: Iterable[Fault]) -> str:
    """Put faults into words.

    >>> describe([Fault("O1", "flat"), Fault("F7", "noisy"), Fault("O2", "flat")])
    'flat: O1, O2; noisy: F7'
    """
    by_problem: dict[str, list[str]] = {}
    for fault in faults:
        problem = "marked as bad" if fault.problem == "marked" else fault.problem
        by_problem.setdefault(problem, []).append(fault.channel)
    return "; ".join(f"{problem}: {', '.join(names)}" for problem, names in by_problem.items())


def most_bad(n_channels: int) -> int:
    """Return how many of some channels may be faulty before their signal is not to be used."""
    return max(1, int(MOST_BAD_SHARE * n_channels))


def too_many_bad(left_out: tuple[Fault, ...], n_channels: int) -> str | None:
    """Return why a window is unusable with these channels left out, or None if it is usable."""
    unmarked = sum(fault.problem != "marked" for fault in left_out)
    spoilt = len(left_out) == n_channels or unmarked > most_bad(n_channels)
    return describe(left_out) if spoilt else None


def as_marked(faults: Iterable[Fault], marked: Iterable[str]) -> tuple[Fault, ...]:
    """Return the faults with these channels, and no others, marked as bad."""
    return gravest(
        [*(Fault(name, "marked") for name in marked), *(f for f in faults if f.problem != "marked")]
    )


def with_marks(frame: Frame, spec: Spec, annotations: Annotations) -> Frame:
    """Return a model's frame with the operator's marks. One on a channel of ``spec`` makes it unusable."""
    marked = annotations.marked(frame.seeks, frame.t_end - spec.window_s, frame.t_end)
    if not (by_operator := [name for name in marked if name not in annotations.bads]):
        return frame
    frame = replace(frame, electrodes=as_marked(frame.electrodes or frame.faults, marked))
    if frame.usable and (own := [Fault(name, "marked") for name in by_operator if name in spec.channels]):
        return replace(frame, usable=False, quality=0.0, reason=describe(own))
    return frame


def kinds_between(artifacts: Iterable[Annotation], from_s: float, to_s: float) -> tuple[str, ...]:
    """Return the kind of each artifact that reaches into a time. One that is given twice counts once."""
    inside = (
        (each.onset_s, each.text, each.channel)
        for each in artifacts
        if each.onset_s < to_s - SLACK_S and each.onset_s + each.duration_s > from_s + SLACK_S
    )
    return tuple(kind for _, kind, _ in sorted(set(inside)))


class FaultLog:
    """The electrodes' recent states in one continuous stretch, which came after so many ``seeks``."""

    def __init__(self, annotations: Annotations, seeks: int) -> None:
        self._annotations, self._seeks = annotations, seeks
        self._states: deque[ElectrodeStates] = deque()

    def add(self, states: Iterable[ElectrodeStates]) -> None:
        self._states.extend(state for state in states if state.faults or state.artifacts)

    def during(self, t_start: float, t_end: float) -> ElectrodeStates:
        """Return all the faults, bridges and artifacts between two times as one state."""
        inside = [state for state in self._states if t_start + SLACK_S < state.t_end <= t_end + SLACK_S]
        faults = {fault for state in inside for fault in state.faults}
        return ElectrodeStates(
            t_end=t_end,
            faults=as_marked(faults, self._annotations.marked(self._seeks, t_start, t_end)),
            bridges=tuple(sorted({pair for state in inside for pair in state.bridges})),
            artifacts=tuple(each for state in inside for each in state.artifacts),
        )

    def window(self, t_start: float, t_end: float) -> ElectrodeStates:
        """Return :meth:`during`, and forget what lies earlier."""
        while self._states and self._states[0].t_end <= t_start:
            self._states.popleft()
        return self.during(t_start, t_end)
