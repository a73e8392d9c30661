"""A first-in, first-out queue of samples."""

from collections import deque

import numpy as np

from streamer.source import Signal


class Backlog:
    """A queue that takes (channels, samples) blocks of any length and gives them back in other lengths.

    >>> backlog = Backlog()
    >>> backlog.put(np.array([[1.0, 2.0]]))
    >>> backlog.put(np.array([[3.0, 4.0]]))
    >>> backlog.take(3), backlog.size
    (array([[1., 2., 3.]]), 1)
    """

    def __init__(self) -> None:
        self._blocks: deque[Signal] = deque()
        self.size = 0

    def put(self, block: Signal) -> None:
        if block.shape[1]:
            self._blocks.append(block)
            self.size += block.shape[1]

    def take(self, count: int) -> Signal:
        """Remove the oldest ``count`` samples, at least one, and return them C-ordered. Only read them."""
        if self._blocks[0].shape[1] == count:
            self.size -= count
            return np.ascontiguousarray(self._blocks.popleft(), np.float64)
        out = np.empty((len(self._blocks[0]), count))
        filled = 0
        while filled < count:
            block = self._blocks.popleft()
            used = min(block.shape[1], count - filled)
            out[:, filled : filled + used] = block[:, :used]
            if used < block.shape[1]:
                self._blocks.appendleft(block[:, used:])
            filled += used
        self.size -= count
        return out
