"""Join the events that a table beside a recording lists with those in the recording itself."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from operator import attrgetter

from msgspec.structs import replace

from streamer.source import Marker

_ROUNDING_S = 1e-3
"""Tables often give times in whole milliseconds."""
_SAME_STRETCH_S = 0.05


def merge_listed_events(
    own: Sequence[Marker], listed: Sequence[tuple[Marker, float]], sfreq: float
) -> list[Marker]:
    """Return each event once. A row stands for one of the file's own at its time, whatever that is called.

    Each of ``listed`` comes with the onset that the table states, which differs from its own after a gap.
    The rows come first, in their order.

    >>> own = [Marker(1.0, "Stimulus/S  1"), Marker(2.0, "cough")]
    >>> [marker.text for marker in merge_listed_events(own, [(Marker(1.0, "left"), 1.0)], sfreq=100)]
    ['left', 'cough']
    """
    ordered = sorted(own, key=attrgetter("onset_s"))
    onsets_s, taken = [marker.onset_s for marker in ordered], set[int]()
    near_s = max(1.001 / sfreq, _ROUNDING_S)

    def take(row: Marker, t: float, fits: Callable[[Marker, Marker], bool]) -> Marker | None:
        reach_s = _SAME_STRETCH_S if row.is_bad else near_s
        near = range(bisect_left(onsets_s, t - reach_s), bisect_right(onsets_s, t + reach_s))
        free = [n for n in near if n not in taken and fits(row, ordered[n])]
        if not free:
            return None
        taken.add(nearest := min(free, key=lambda n: abs(onsets_s[n] - t)))
        return ordered[nearest]

    found, others = [], []
    for row, stated_s in listed:
        if take(row, row.onset_s, _is_same):
            found.append(row)
        elif twin := take(row, stated_s, _is_same):
            found.append(replace(row, onset_s=twin.onset_s))
        else:
            found.append(row)
            others.append(row)
    for row in others:
        take(row, row.onset_s, lambda row, marker: not (row.is_bad or marker.is_bad))
    return found + [marker for n, marker in enumerate(ordered) if n not in taken]


def _is_same(row: Marker, marker: Marker) -> bool:
    if row.is_bad:
        return marker.is_bad and abs(row.duration_s - marker.duration_s) < _SAME_STRETCH_S
    return row.text == marker.text
