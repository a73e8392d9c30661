"""How far a room's subjects have come through its protocol, and how much clean signal each take has."""

from msgspec import Struct

from dashboard.state.room import Room
from streamer.protocol import Take


class TakeState(Struct, frozen=True, kw_only=True):
    """A take, with its clean seconds and the seconds that its block needs."""

    take: Take
    clean_s: float
    enough_s: float
    checked: bool
    """Whether all the windows that could add to ``clean_s`` have been judged."""


class BlockState(Struct, frozen=True, kw_only=True):
    """One block for the present subject. ``shown`` is the take that runs, or else the one that counts."""

    name: str
    seconds: float
    instruction: str
    takes: int
    skipped: bool
    shown: TakeState | None


class ProtocolState(Struct, frozen=True, kw_only=True):
    """The present subject's progress. ``running`` and ``upcoming`` are indices of ``blocks``."""

    blocks: list[BlockState]
    running: int | None
    left_s: float | None
    upcoming: int | None


def take_state(room: Room, take: Take) -> TakeState:
    assert room.opening is not None
    source, verdict, ended = room.opening.source, room.verdict, room.has_ended
    return TakeState(
        take=take,
        clean_s=room.timeline.clean_s(take.turn, take.seeks, take.from_s, take.to_s),
        enough_s=source.protocol[take.block].enough_s if take.block < len(source.protocol) else 0.0,
        checked=ended or bool(verdict and (verdict.seeks, verdict.t_end) >= (take.seeks, take.to_s)),
    )


def protocol_state(room: Room) -> ProtocolState | None:
    """Return the present subject's progress. None for a room with no protocol."""
    if not (protocol := room.opening.source.protocol if room.opening else ()):
        return None
    end = room.annotations.end
    running = None if room.has_ended else room.takes.running(*end)
    own = [take for take in room.takes.until(end.t) if take.turn == room.annotations.present.turn]
    blocks = []
    for number, block in enumerate(protocol):
        takes = [take for take in own if take.block == number]
        shown = (
            takes[-1] if running and running.block == number else next((t for t in takes if t.counts), None)
        )
        blocks.append(
            BlockState(
                name=block.name,
                seconds=block.seconds,
                instruction=block.instruction,
                takes=len(takes),
                skipped=number in room.takes.passed and shown is None,
                shown=take_state(room, shown) if shown else None,
            )
        )
    return ProtocolState(
        blocks=blocks,
        running=running.block if running else None,
        left_s=min(running.to_s - end.t, protocol[running.block].seconds) if running else None,
        upcoming=room.takes.upcoming(protocol),
    )
