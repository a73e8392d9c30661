"""Where the segments of a long window lie."""

import math

_MOST_LEFT_OUT = 0.1


def segment_offsets(window: int, hop: int, length: int) -> list[int]:
    """Return how many samples before the window's end each of its segments ends.

    The newest ends with the window. They are a hop apart, so that later windows share them. A hop longer than
    a segment is divided evenly, so that no signal falls between two. If that leaves out over a tenth of the
    window, one more begins at its start.

    >>> segment_offsets(window=13, hop=1, length=10)
    [0, 1, 2, 3]
    >>> segment_offsets(window=60, hop=30, length=10)
    [0, 10, 20, 30, 40, 50]
    >>> segment_offsets(window=15, hop=10, length=10)
    [0, 5]
    """
    per_hop, room = math.ceil(hop / length), window - length
    offsets = [offset for k in range(room * per_hop // hop + 2) if (offset := k * hop // per_hop) <= room]
    return [*offsets, room] if room - offsets[-1] > _MOST_LEFT_OUT * window else offsets
