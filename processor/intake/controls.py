"""An operator's requests, and the events that they become: controls, notes and the steps of a protocol."""

import unicodedata
from collections.abc import Sequence
from typing import Annotated, Literal, TypeAlias, cast, get_args

from msgspec import Meta
from msgspec.structs import replace

from processor.messages import Event, Message
from streamer.annotations import MARKS, ControlKind, EventKind, Moment
from streamer.lsl.steering import SteerAction
from streamer.montage.spelling import rename_sites
from streamer.protocol import ProtocolBlock, Takes

BlockAction: TypeAlias = Literal["start_block", "repeat_block", "skip_block"]
BLOCK_ACTIONS: tuple[str, ...] = get_args(BlockAction)
STEER_ACTIONS: tuple[str, ...] = get_args(SteerAction)
TOO_LATE = "New subject was chosen after the signal had ended, so it is ignored and the last decision stands."


class Control(Message, frozen=True, kw_only=True, tag="control"):
    """An operator's request. A marker, a note or a control comes back as an :class:`Event` of the same kind.

    ``hold``, ``play``, ``seek`` (to ``t``) and ``speed`` steer a replay, and ``record`` adds the stream that
    ``text`` names. The step of a protocol comes back as an event with a ``block``.
    """

    action: Literal["marker", "note", "warning", "record", ControlKind, BlockAction, SteerAction]
    text: Annotated[str, Meta(max_length=2000)] = ""
    t: Annotated[float, Meta(ge=0, le=1e12)] | None = None
    speed: Annotated[float, Meta(ge=0.01, le=1e4)] | None = None

    def __post_init__(self) -> None:
        if self.action == "seek" and self.t is None:
            raise ValueError("seek needs t, in seconds")
        if self.action == "speed" and self.speed is None:
            raise ValueError("speed needs speed, such as 4")


def subject_code(text: str) -> str:
    """Return a code as it is stored: any text on one line. Nothing ever takes it for a path.

    >>> subject_code("  P 01\\n")
    'P 01'
    """
    printable = "".join(c if c.isprintable() else " " for c in unicodedata.normalize("NFC", text))
    return " ".join(printable.split())


def event_of(control: Control, moment: Moment, *, ended: bool) -> Event:
    """Return the event of a marker, a note, a warning or a control that is given at this moment."""
    action, (seeks, t) = control.action, moment
    if action == "new_subject" and ended:
        return Event(kind="warning", t=t, text=TOO_LATE, seeks=seeks)
    text = subject_code(control.text) if action == "new_subject" else control.text
    text = rename_sites(text) if action in MARKS else text
    return Event(kind=cast(EventKind, action), t=t, text=text, seeks=seeks, by_operator=action != "warning")


def block_event(
    control: Control, moment: Moment, protocol: Sequence[ProtocolBlock], takes: Takes
) -> Event | None:
    """Return the event that starts, repeats or skips a block. None if there is none, or it runs already.

    The control's text may be a block's number, from 1. Otherwise a start takes the next block, a repeat the
    last one that was begun, and a skip the one that runs or else the next.
    """
    assert control.action in BLOCK_ACTIONS
    running = takes.running(*moment)
    if control.text:
        block = int(control.text) - 1 if control.text.isdecimal() else None
    elif control.action == "repeat_block":
        block = next((take.block for take in takes.until()[-1:] if takes.passed), None)
    else:
        block = running.block if running and control.action == "skip_block" else takes.upcoming(protocol)
    if block is None or not 0 <= block < len(protocol):
        return None
    if control.action == "start_block" and running and running.block == block:
        return None
    event = Event(kind="marker", t=moment.t, seeks=moment.seeks, block=block, by_operator=True)
    if control.action == "skip_block":
        return replace(event, kind="note", text=f"Skipped {protocol[block].name}")
    return replace(event, text=protocol[block].name, duration_s=protocol[block].seconds)
