"""Where a montage sees the eyes."""

from collections.abc import Sequence

import numpy as np

from streamer.montage.channels import pair_in
from streamer.montage.positions import position
from streamer.source import Channel, Floats, Mask, Signal

# On the unit sphere, with y towards the nose. F7 has 0.56, and Fp1 0.9.
_FRONTAL_Y, _FRONT_ROW, _BEHIND_Y = 0.5, 0.15, 0.1
_LATERAL_X = 0.5


class EyeSites:
    """The channels that see the eyes. A bipolar one counts at its first site, and one with no site never."""

    def __init__(self, channels: Sequence[Channel]) -> None:
        places = [c.position or position((*pair_in(c.name), c.name)[0]) for c in channels]
        self._x, self._y, _ = np.array([place or (np.nan,) * 3 for place in places]).T
        self._good, self._weights = b"", (np.zeros(0), np.zeros(0))

    @property
    def frontal(self) -> Mask:
        return np.asarray(self._y >= _FRONTAL_Y)

    def front(self, good: Mask) -> Mask:
        """Return the good channels that are nearest to the eyes."""
        frontal = good & self.frontal
        return np.asarray(frontal & (self._y >= self._y[frontal].max(initial=0) - _FRONT_ROW))

    def weights(self, good: Mask) -> tuple[Floats, Floats]:
        """Return the channels' weights for the front less the back, and for the left less the right.

        Either is all zeros where the good channels cannot show it.
        """
        if good.tobytes() != self._good:
            front, (left, right) = self.front(good), self._sides(good)
            upward = _mean(front) - _mean(good & (self._y < _BEHIND_Y)) * front.any()
            sideways = (_mean(left) - _mean(right)) * (left.any() and right.any())
            self._good, self._weights = good.tobytes(), (upward, sideways)
        return self._weights

    def look_like_a_blink(self, values: Floats, good: Mask) -> bool:
        """Tell whether a map is about largest at the front, and has one sign there on both sides."""
        front = self.front(good)
        if not front.any():
            return False
        behind = values[good & (self._y < _BEHIND_Y)]
        values = values - (np.median(behind) if len(behind) else 0.0)
        mean, far = values[front].mean(), good & (self._y < _FRONTAL_Y - _FRONT_ROW)
        halves = (values[front & side] for side in (self._x < 0, self._x > 0))
        on_both_sides = all(half.mean() / mean > 0.3 for half in halves if len(half))
        return bool(on_both_sides and abs(mean) > np.abs(values[far]).max(initial=0))

    def are_opposed(self, signal: Signal, good: Mask) -> bool:
        """Tell whether the two temples swing against each other, as they do when the eyes turn."""
        left, right = (_mean(side) @ signal for side in self._sides(good))
        left, right = left - left.mean(), right - right.mean()
        sizes = sorted([left @ left, right @ right])
        return bool(left @ right < -0.6 * np.sqrt(sizes[0] * sizes[1]) and sizes[0] > 0.05 * sizes[1])

    def _sides(self, good: Mask) -> tuple[Mask, Mask]:
        temples = good & (self._y >= _FRONTAL_Y - _FRONT_ROW) & (np.abs(self._x) >= _LATERAL_X)
        return temples & (self._x < 0), temples & (self._x > 0)


def _mean(chosen: Mask) -> Floats:
    return np.asarray(chosen / max(chosen.sum(), 1))
