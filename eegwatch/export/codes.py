"""Fit a trigger channel into the 16 bits of EDF or the 24 of BDF. No code is ever made into another."""

import numpy as np

from streamer.source import Floats

_INPUTS = 2**16
# The whole numbers that a header's eight characters can spell.
_SPELT = range(-(10**7) + 1, 10**8)


class CodeRange:
    """The range of whole numbers, from ``low`` on, in which one trigger channel is stored.

    Where it can be, the stored number is the code itself, since BDF readers take the bits as they are.

    >>> codes = CodeRange("Trigger", 0, 70_000, bits=16)
    >>> codes.low, codes.fitted(np.array([7.0, 65_535, 70_000])).tolist()
    (0, [7.0, 65535.0, 0.0])
    """

    def __init__(self, name: str, lowest: float, highest: float, bits: int) -> None:
        self._name, self._bits, self._size = name, bits, 2**bits
        lowest, highest, half = round(lowest), round(highest), self._size // 2
        # A connector's state lies above its 16 inputs, and keeps the channel from ever being at 0.
        has_state = name.lower() == "status" or lowest >= _INPUTS or highest < 0
        lows = [-half] if has_state and bits > 16 else [-half, 0, *([lowest] if bits == 16 else [])]
        fitting = [
            low
            for low in lows
            if low <= lowest and highest < low + self._size and low in _SPELT and low + self._size in _SPELT
        ]
        self.low = next(iter(fitting), -half if has_state and bits > 16 else 0)
        self._wraps = has_state and not fitting
        # BDF stores a word of 24 bits alike, whether its top bit is read as a sign or not.
        self._loses_state = self._wraps and not (bits > 16 and -half <= lowest and highest < self._size)
        self._rounded = self._dropped = False

    def fitted(self, values: Floats) -> Floats:
        """Return the numbers to store. A code that has no room becomes 0, which is no event."""
        codes = np.rint(values)
        self._rounded |= bool((np.abs(codes - values) > 1e-3).any())
        if self._wraps:
            return np.asarray((codes - self.low) % self._size + self.low)
        outside = (codes < self.low) | (codes >= self.low + self._size)
        self._dropped |= bool(outside.any())
        return np.where(outside, 0.0, codes)

    def notes(self) -> list[str]:
        """Return a sentence on each thing that :meth:`fitted` had to change."""
        changes = {
            f"keeps the codes in its lower {self._bits} bits, and loses the state of the amplifier, which is "
            "in the higher bits": self._loses_state,
            f"can hold only the codes 0 to {self._size - 1}. Other codes are stored as 0 there, and only the "
            "annotations keep them": self._dropped,
            "holds whole codes, so its other values are rounded": self._rounded,
        }
        return [f"The trigger channel {self._name} {change}." for change, made in changes.items() if made]
