"""How a player is steered, and how it tells its readers where in the recording it is."""

from typing import Literal, TypeAlias

from msgspec import Struct

from streamer.annotations import Annotations, ControlKind, State

POSITION_SUFFIX = "-position"
"""Added to a steerable player's source id, this gives that of its positions."""
POSITION_TYPE = "Position"
POSITION_CHANNELS = ("t", "speed", "held", "seeks")

SteerAction: TypeAlias = Literal["hold", "play", "seek", "speed"]


class Steer(Struct, frozen=True, tag=True):
    """A request to a player. ``seek`` needs ``t`` in seconds, and ``speed`` needs ``speed``."""

    action: SteerAction
    t: float | None = None
    speed: float | None = None


class Cue(Struct, frozen=True, array_like=True):
    """What the operator of a recorded session did at time ``t``. ``text`` is a code or a channel."""

    t: float
    kind: ControlKind
    text: str = ""


def cues_of(annotations: Annotations) -> list[Cue]:
    """Return the controls that a replay must repeat, beginning with the first subject's code."""
    cues: list[Cue] = []
    spans = annotations.counted()
    state = State(turn=-1 if spans and spans[0].state.code else 0)
    for span in spans:
        cues += (Cue(span.from_s, kind, text) for kind, text in state.controls_to(span.state))
        state = span.state
    return cues


class Position(Struct, frozen=True):
    """A player's place in its recording, which ties its stamps to the recording's time.

    From ``stamp`` on, a sample stamped ``s`` has the recording time ``t + (s - stamp) * speed``. A steerable
    player's stamps always rise, so that any tool can read its stream. It sends a position before each sample
    whose stamp does not follow from the one before, and whenever it is steered.
    """

    stamp: float
    t: float
    speed: float
    held: bool = False
    seeks: int = 0
    """How often the player has been moved."""
