"""Turn an operator's requests into events: controls, notes, and the steps of a protocol."""

from collections.abc import Sequence
from typing import cast

from processor.messages import BLOCK_ACTIONS, TOO_LATE, Control, Event, subject_code
from streamer.annotations import MARKS, EventKind, Moment
from streamer.montage.spelling import respelt
from streamer.protocol import ProtocolBlock, Takes


def event_of(control: Control, moment: Moment, *, ended: bool) -> Event:
    """Return the event of a marker, a note, a warning or a control that is given at this moment."""
    action, (seeks, t) = control.action, moment
    if action == "new_subject" and ended:
        return Event(kind="warning", t=t, text=TOO_LATE, seeks=seeks)
    text = subject_code(control.text) if action == "new_subject" else control.text
    text = respelt(text) if action in MARKS else text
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
    name, (seeks, t) = protocol[block].name, moment
    if control.action == "skip_block":
        return Event(kind="note", t=t, text=f"Skipped {name}", seeks=seeks, block=block, by_operator=True)
    return Event(
        kind="marker",
        t=t,
        text=name,
        duration_s=protocol[block].seconds,
        seeks=seeks,
        block=block,
        by_operator=True,
    )
