"""A protocol's blocks, and the takes that a subject made of them."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Annotated

from msgspec import Meta, Struct
from msgspec.structs import replace

from streamer.annotations import SLACK_S, Annotation

USUAL_CLEAN_SHARE = 0.5


class ProtocolBlock(Struct, frozen=True, forbid_unknown_fields=True, omit_defaults=True):
    """One part of a protocol, such as two minutes with the eyes closed."""

    name: Annotated[str, Meta(min_length=1, max_length=200)]
    seconds: Annotated[float, Meta(gt=0, le=86_400)]
    clean_seconds: Annotated[float, Meta(ge=0)] | None = None
    instruction: Annotated[str, Meta(max_length=500)] = ""
    """What the operator tells the subject."""

    @property
    def enough_s(self) -> float:
        """The clean signal that a take needs."""
        return USUAL_CLEAN_SHARE * self.seconds if self.clean_seconds is None else self.clean_seconds


class Take(Struct, kw_only=True):
    """One recording of a block. ``block`` counts from 0, and ``number`` the subject's takes of it from 1."""

    name: str
    block: int
    number: int
    turn: int
    seeks: int
    from_s: float
    to_s: float
    """Its end or, while it runs, its planned end."""
    whole: bool = True
    skipped: bool = False
    counts: bool = True

    @property
    def text(self) -> str:
        """Its marker's text. Only the take that counts has the block's own name."""
        return self.name if self.counts else f"{self.name} (take {self.number}, not counted)"


def block_name(text: str) -> str:
    """Return the name of the block in a take's text, whether or not the take counts.

    >>> block_name("rest (take 1, not counted)"), block_name("rest")
    ('rest', 'rest')
    """
    return re.sub(r" \(take \d+, not counted\)$", "", text)


class Takes:
    """The takes of a protocol's blocks, derived from a log of annotations.

    A marker with a ``block`` begins a take, and a note with one skips that block. A take is cut short by the
    next, by a new subject, by a seek and by the end of the signal. Of a subject's takes of one block, the
    last whole one counts, or else the last. One that was skipped, or is empty, never does.

    >>> first, again = (Annotation("marker", t, "rest", 60.0, block=0) for t in (0.0, 70.0))
    >>> [(take.to_s, take.text) for take in Takes([first, again]).until(end_s=200.0)]
    [(60.0, 'rest (take 1, not counted)'), (130.0, 'rest')]
    >>> [(take.to_s, take.text) for take in Takes([first, again]).until(end_s=80.0)]
    [(60.0, 'rest'), (80.0, 'rest (take 2, not counted)')]
    """

    def __init__(self, log: Iterable[Annotation] = ()) -> None:
        self._takes: list[Take] = []
        self._turn = 0
        self.passed: set[int] = set()
        """The blocks that the present subject has begun or skipped."""
        for annotation in log:
            self.add(annotation)

    def add(self, annotation: Annotation) -> None:
        kind, block, t = annotation.kind, annotation.block, annotation.onset_s
        if block is None and kind != "new_subject" and annotation.moved_to is None:
            return
        last = self._takes[-1] if self._takes else None
        if (
            last
            and last.whole
            and last.seeks == annotation.seeks - (kind == "gap")
            and t < last.to_s - SLACK_S
            and not (kind == "note" and block != last.block)
        ):
            last.to_s, last.whole = max(t, last.from_s), False
            last.skipped = kind == "note"
        if kind == "new_subject":
            self._turn, self.passed = self._turn + 1, set()
        elif block is not None:
            self.passed.add(block)
        if kind == "marker" and block is not None:
            number = 1 + sum((each.turn, each.block) == (self._turn, block) for each in self._takes)
            self._takes.append(
                Take(
                    name=annotation.text,
                    block=block,
                    number=number,
                    turn=self._turn,
                    seeks=annotation.seeks,
                    from_s=t,
                    to_s=t + annotation.duration_s,
                )
            )

    def running(self, seeks: int, t: float) -> Take | None:
        """Return the take that goes on past a moment, if it is the present subject's newest."""
        last = self._takes[-1] if self._takes and self._takes[-1].turn == self._turn else None
        return last if last and last.whole and last.seeks == seeks and t < last.to_s - SLACK_S else None

    def upcoming(self, protocol: Sequence[ProtocolBlock]) -> int | None:
        """Return the first block that the present subject has neither begun nor skipped."""
        return next((block for block in range(len(protocol)) if block not in self.passed), None)

    def condition(self, seeks: int, from_s: float, to_s: float) -> str | None:
        """Return the name of the block that holds all of this signal, if one does."""
        for take in reversed(self._takes):
            if take.seeks == seeks and take.from_s - SLACK_S <= from_s:
                return take.name if to_s <= take.to_s + SLACK_S else None
        return None

    def until(self, end_s: float = math.inf) -> list[Take]:
        """Return every take, as they stand if the signal ends at this time."""
        takes = [replace(take) for take in self._takes]
        if takes and takes[-1].whole and end_s < takes[-1].to_s - SLACK_S:
            takes[-1].to_s, takes[-1].whole = max(end_s, takes[-1].from_s), False
        made = (take for take in takes if not take.skipped and take.to_s > take.from_s + SLACK_S)
        ranked = sorted(made, key=lambda take: take.whole)
        best = {(take.turn, take.block): take for take in ranked}
        for take in takes:
            take.counts = best.get((take.turn, take.block)) is take
        return takes


def with_final_takes(log: Sequence[Annotation], end_s: float) -> list[Annotation]:
    """Return a log in which each take is a plain marker, with its true length and its final text."""
    takes = iter(Takes(log).until(end_s))
    found = []
    for each in log:
        take = next(takes) if each.kind == "marker" and each.block is not None else None
        final = replace(each, text=take.text, duration_s=take.to_s - take.from_s) if take else each
        found.append(final if final.block is None else replace(final, block=None))
    return found
