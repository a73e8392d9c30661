"""The stretches of a recording that its markers give to named conditions."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from streamer.errors import InputError
from streamer.source import Marker

INSTANT_S = 0.02
"""Some formats give every marker the length of a sample. One this short has no duration."""


class ConditionSpan(NamedTuple):
    """A stretch of time that belongs to a named condition."""

    name: str
    from_s: float
    to_s: float


def condition_names(given: str | Sequence[str] | None, option: str = "--conditions") -> tuple[str, ...]:
    """Return the names in a list, or in a text with commas.

    >>> condition_names("eyes closed, eyes open")
    ('eyes closed', 'eyes open')
    """
    listed = given.split(",") if isinstance(given, str) else map(str, given or ())
    names = tuple(filter(None, map(str.strip, listed)))
    if isinstance(given, str) and not names:
        raise InputError(f'{option} is empty. Give the texts of markers, such as "rest,task".')
    if len(set(names)) < len(names):
        raise InputError(f"{option} has a name twice: {', '.join(names)}. Give each once.")
    return names


def condition_named(text: str, names: Sequence[str]) -> str | None:
    """Return the condition that a marker names. Letter case, spaces and BrainVision's prefix may differ.

    >>> condition_named("Comment/Eyes  Closed", ["eyes closed"]), condition_named("rest", ["task"])
    ('eyes closed', None)
    """
    if text in names:
        return text
    plain = _plain(text), _plain(text.removeprefix("Comment/").removeprefix("Stimulus/"))
    return next((name for name in names if _plain(name) in plain), None)


def marked_spans(markers: Iterable[Marker], names: Sequence[str]) -> list[ConditionSpan]:
    """Return a span for each marker that is named, by time. One with no duration runs to the next.

    >>> markers = [Marker(0, "rest"), Marker(5, "cough"), Marker(9, "task", 3), Marker(20, "rest")]
    >>> [tuple(span) for span in marked_spans(markers, ["rest", "task"])]
    [('rest', 0, 9), ('task', 9, 12), ('rest', 20, inf)]
    """
    named = [(name, marker) for marker in markers if (name := condition_named(marker.text, names))]
    named.sort(key=lambda pair: pair[1].onset_s)
    onsets_s = sorted({marker.onset_s for _, marker in named})
    next_s = dict(pairwise([*onsets_s, math.inf]))
    return [
        ConditionSpan(
            name, m.onset_s, m.onset_s + m.duration_s if m.duration_s > INSTANT_S else next_s[m.onset_s]
        )
        for name, m in named
    ]


def condition_spans(markers: Iterable[Marker], names: Sequence[str]) -> list[ConditionSpan]:
    """Return :func:`marked_spans` with one condition's neighbours joined. Time under two is neither's.

    >>> markers = [Marker(0, "rest"), Marker(5, "rest", 10), Marker(12, "task", 8)]
    >>> [tuple(span) for span in condition_spans(markers, ["rest", "task"])]
    [('rest', 0, 12), ('task', 15, 20)]
    """
    spans = marked_spans(markers, names)
    edges = sorted((t, step, s.name) for s in spans for t, step in ((s.from_s, 1), (s.to_s, -1)))
    running = Counter[str]()
    found: list[ConditionSpan] = []
    for (from_s, step, name), (to_s, _, _) in pairwise(edges):
        running[name] += step
        if to_s - from_s > 1e-6 and len(now := +running) == 1:
            (only,) = now
            joins = found and found[-1].name == only and from_s - found[-1].to_s < INSTANT_S
            found.append(ConditionSpan(only, found.pop().from_s if joins else from_s, to_s))
    return found


def unnamed_block_texts(markers: Sequence[Marker], names: Sequence[str]) -> list[str]:
    """Return the texts of other markers that may begin a block, and that a condition runs on past.

    A stimulus comes more often than the blocks do, and is not among them.

    >>> markers = [Marker(0, "rest"), Marker(6, "task"), Marker(7, "tone"), Marker(8, "tone")]
    >>> unnamed_block_texts(markers, ["rest"])
    ['task']
    """
    named = [each for each in markers if condition_named(each.text, names)]
    first_s = min((each.onset_s for each in named if each.duration_s <= INSTANT_S), default=math.inf)
    counts = Counter(each.text for each in markers if each.onset_s > first_s and not each.is_bad)
    return [
        text for text, count in counts.items() if count <= len(named) and not condition_named(text, names)
    ]


def check_conditions_found(names: Sequence[str], texts: Iterable[str], where: str) -> None:
    """Refuse a condition that none of the markers' ``texts`` names, and list the texts that there are."""
    counts = Counter(texts)
    found = {condition_named(text, names) for text in counts}
    if absent := [name for name in names if name not in found]:
        has = markers_in_words(counts) + " Add some in eegwatch review." * (not counts)
        raise InputError(f"{where} has no block or marker named {', '.join(absent)}. {has}")


def markers_in_words(counts: Counter[str]) -> str:
    """List the commonest of the markers' texts."""
    listed = ", ".join(text[:60] for text, _ in counts.most_common(30)) + " and others" * (len(counts) > 30)
    return f"The markers are: {listed}." if counts else "There are no markers."


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())
