"""What the Teaching card shows of one subject."""

from msgspec import Struct

from classifier.teaching.score import TeachingScore, in_words, score
from dashboard.state.room import Room
from streamer.annotations import SLACK_S

SHOWN_S = 600.0
_LEAST_S = 60.0


class BlockView(Struct, frozen=True, kw_only=True):
    """A taught block, and the share of its windows that were ``right``, or None if none was tested."""

    name: str
    from_s: float
    to_s: float
    right: float | None


class TeachingView(Struct, frozen=True, kw_only=True):
    """The Teaching card. ``taught_p`` and ``condition`` are of one moment, and ``taught`` of all blocks."""

    names: tuple[str, ...]
    taught_p: float | None
    condition: str | None
    taught: TeachingScore
    text: str
    from_s: float
    to_s: float
    blocks: list[BlockView]
    windows: list[tuple[float, float | None]]
    """The end and the ``taught_p`` of each between those two times, as it was first judged."""


def teaching_view(room: Room, t: float | None = None) -> TeachingView | None:
    """Return the present subject's teaching, or that of the subject at a time. None without ``--teach``."""
    if (record := room.teaching) is None or room.opening is None:
        return None
    span = None if t is None else room.annotations.span_at(t)
    turn = min(span.state.turn if span else record.blocks.turn, record.blocks.turn)
    subject, now = room.subjects()[turn], room.annotations.end_s if t is None else t
    end_s = max(subject.end_s or 0.0, subject.start_s)
    from_s = max(subject.start_s, min(now + SHOWN_S / 2, end_s) - SHOWN_S)
    to_s = min(end_s, from_s + SHOWN_S)
    shown = [each for each in record.windows(turn) if from_s <= each.t_end <= to_s + SLACK_S]
    # A moment that is played again has been learnt, so the line keeps the value that was tested.
    first, last = ({each.t_end: each.p for each in order} for order in (shown[::-1], shown))
    windows = last if t is None else first
    spec = room.opening.source.spec
    # The analysis runs a little behind the signal, and further with a cleaner.
    reach_s = 2 * spec.hop_s + (spec.window_s + room.opening.source.delay_s if t is None else 0.0)
    newest = max((t_end for t_end in windows if now - reach_s < t_end <= now + SLACK_S), default=None)
    tested, blocks = record.tested(turn), record.blocks.of(turn)
    scored = list(tested.values())
    return TeachingView(
        names=record.names,
        taught_p=None if newest is None else windows[newest],
        condition=next((each.name for each in blocks if each.from_s < now - SLACK_S <= each.to_s), None),
        taught=score(scored),
        text=in_words(scored),
        from_s=from_s,
        to_s=max(to_s, from_s + _LEAST_S),
        blocks=[
            BlockView(
                name=each.name,
                from_s=max(each.from_s, from_s),
                to_s=min(each.to_s, to_s),
                right=tested[each].right if each in tested else None,
            )
            for each in blocks
            if each.from_s < to_s and each.to_s > from_s
        ],
        windows=sorted(first.items()),
    )
