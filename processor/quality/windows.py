"""Judge a window of preprocessed signal: outlying stretches, and outlying variance."""

import math

import numpy as np

from processor.artifacts.finder import CELL_S as CELL_S
from processor.dsp import work_arrays
from processor.dsp.median import median, median_row
from processor.jit import kernel
from processor.messages import Fault
from streamer.source import Floats, Signal

CLEAN_RATIO = 6.0
"""A window has full quality while no channel, in any half second, exceeds its usual level this many times."""
NOISY_RATIO = 12.0
"""From this ratio on the window is unusable."""

_MIN_WINDOWS = 5
_MOST_FAULTY = 3
"""So many channels, or a tenth of them, can be loud without raising the level that they are judged by."""


def half_seconds(signal: Signal, sfreq: float) -> Floats:
    """Return the mean square of (channels, samples) in each half second, counted back from its end.

    >>> half_seconds(np.array([[1.0, -1, 1, -1], [1, -1, 8, -8]]), sfreq=4.0)
    array([[ 1.,  1.],
           [ 1., 64.]])
    """
    return _cell_power(np.ascontiguousarray(signal), max(1, min(round(CELL_S * sfreq), signal.shape[1])))


def loudness(power: Floats, quiet_uv: float | None = None) -> Floats:
    """Return each channel's loudest half second, as a multiple of the median over channels and time.

    ``power`` is from :func:`half_seconds`, of microvolts without offset. The result does not depend on gain.

    Cleaning by ICA can leave most channels all but empty, and an ordinary one then looks loud. So a median
    under ``quiet_uv`` is raised towards that level, but not past the louder channels' own, since the quiet
    may as well be a wrong gain.

    >>> loudness(np.array([[1.0, 1], [1, 64]]))
    array([1., 8.])
    >>> cleaned = np.array([[0.01]] * 6 + [[4]] * 4)
    >>> print(loudness(cleaned).max().round(), loudness(cleaned, quiet_uv=5).max())
    20.0 1.0
    """
    usual = usual_power(power, quiet_uv)
    return np.sqrt(power.max(axis=1) / usual) if usual > 0 else np.ones(len(power))


def level_uv(power: Floats) -> float:
    """Return the RMS of the median channel and half second, which a passing artifact does not move.

    >>> level_uv(np.array([[9.0, 9], [9, 6400]]))
    3.0
    """
    return math.sqrt(median(power))


def usual_power(power: Floats, quiet_uv: float | None) -> float:
    """Return the level that :func:`loudness` judges by, from the mean squares of (channels, half seconds)."""
    usual = median(power)
    faulty = max(_MOST_FAULTY, len(power) // 10)
    if quiet_uv and usual < quiet_uv**2 and len(power) > 2 * faulty:
        louder = np.sort(median_row(power.T))[-faulty - 1]
        usual = max(usual, min(louder, quiet_uv**2))
    return usual


def without_reference(signal: Signal) -> Signal:
    """Subtract the median channel. Unlike the mean, it does not spread one bad electrode over the rest."""
    return signal - median_row(signal) if len(signal) >= 5 else signal


def grade(ratios: Floats) -> float:
    """Turn :func:`loudness` into a quality from 0 to 1."""
    return min(max(float(NOISY_RATIO - ratios.max()) / (NOISY_RATIO - CLEAN_RATIO), 0.0), 1.0)


def with_noisy(faults: tuple[Fault, ...], ratios: Floats, ch_names: tuple[str, ...]) -> tuple[Fault, ...]:
    """Add the channels that are too loud and have no graver fault."""
    known = {fault.channel for fault in faults}
    loud = (ch_names[c] for c in (ratios >= NOISY_RATIO).nonzero()[0])
    return faults + tuple(Fault(name, "noisy") for name in loud if name not in known)


class VarianceRejection:
    """Rejects a window whose variance is far above that of earlier ones: Keihani's rule, made causal."""

    def __init__(self, limit_sd: float) -> None:
        self._limit_sd = limit_sd
        self._count = 0
        self._mean = self._squares = 0.0

    def rejects(self, variance: float) -> bool:
        """Take the next window's mean variance over channels, and return whether it is rejected."""
        excess = variance - self._mean
        spread = np.sqrt(self._squares / max(self._count - 1, 1))
        rejected = self._count >= _MIN_WINDOWS and excess > self._limit_sd * spread
        # A rejected window counts at the limit, so that a lasting change is accepted in time.
        excess = self._limit_sd * spread if rejected else excess
        self._count += 1
        self._mean += excess / self._count
        self._squares += excess**2 * (self._count - 1) / self._count
        return bool(rejected)


@kernel(fastmath={"reassoc", "contract"})
def _cell_power(signal: Signal, cell: int) -> Floats:
    cells = signal.shape[1] // cell
    skipped = signal.shape[1] - cells * cell
    power = work_arrays.empty((signal.shape[0], cells), np.float64)
    for c in range(signal.shape[0]):
        for k in range(cells):
            part = signal[c, skipped + k * cell : skipped + (k + 1) * cell]
            total = 0.0
            for t in range(cell):
                total += part[t] * part[t]
            power[c, k] = total / cell
    return power
