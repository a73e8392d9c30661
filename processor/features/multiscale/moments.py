"""Amplitude statistics and Hjorth parameters, from summaries that can be joined without loss."""

import numpy as np

from processor.dsp import work_arrays
from processor.features.multiscale.arrays import PerChannel, as_signal, ratio
from processor.jit import kernel
from streamer.source import Floats, Signal

_COUNT, _MEAN, _M2, _M3, _M4, _MIN, _MAX, _ABS = range(8)


def time_statistics(signal: Signal) -> dict[str, PerChannel]:
    """Return amplitude statistics and Hjorth's (1970) parameters of a (channels, samples) signal, by name.

    Moments are those of the population, and ``kurtosis`` is the excess. ``abs_difference`` is
    sum |x[t] - x[t-1]|. Mobility is sqrt(var(x') / var(x)) per sample, and complexity is the mobility
    of x' over that of x. A flat channel gives 0 for every ratio.

    Args:
        signal: (channels, samples), in any unit.

    Returns:
        Arrays of (channels,), by name.

    >>> time_statistics(np.sin(0.1 * np.arange(10_000))[None])["hjorth_mobility"].round(2)
    array([0.1])
    """
    signal = as_signal(signal, at_least=3)
    return _statistics(*(_summarise(np.diff(signal, order)) for order in range(3)))


class RollingStatistics:
    """:func:`time_statistics` of the last ``window`` samples, reading each block only when it arrives."""

    def __init__(self, n_channels: int, window: int, hop: int) -> None:
        # Each difference has one sample fewer in the window than the series before it.
        self._series = [_RollingSummary(n_channels, window - order, hop) for order in range(3)]
        self._before = np.zeros((n_channels, 2))

    def push(self, block: Signal) -> None:
        series = np.concatenate([self._before, block], axis=1)
        self._before = series[:, -2:].copy()
        steps = series[:, 1:] - series[:, :-1]
        for rolling, part in zip(
            self._series, (block, steps[:, 1:], steps[:, 1:] - steps[:, :-1]), strict=True
        ):
            rolling.push(part)

    def values(self) -> dict[str, PerChannel]:
        return _statistics(*(rolling.summary() for rolling in self._series))


class _RollingSummary:
    """The moments of a rolling window, joined from some whole blocks and the tail of one more."""

    def __init__(self, n_channels: int, window: int, hop: int) -> None:
        self._tail = window % hop
        self._wholes = np.zeros((window // hop + 1, n_channels, 8))
        self._tails = np.zeros_like(self._wholes)
        self._next = 0

    def push(self, block: Signal) -> None:
        if len(self._wholes) > 1:
            self._wholes[self._next] = _summarise(np.ascontiguousarray(block))
        if self._tail:
            self._tails[self._next] = _summarise(np.ascontiguousarray(block[:, -self._tail :]))
        self._next = (self._next + 1) % len(self._wholes)
        # Only its tail is left of the oldest block.
        self._wholes[self._next] = self._tails[self._next]

    def summary(self) -> Floats:
        return _join(self._wholes, self._next)


def _statistics(x: Floats, first: Floats, second: Floats) -> dict[str, PerChannel]:
    variance, first_variance, second_variance = (s[:, _M2] / s[:, _COUNT] for s in (x, first, second))
    std = np.sqrt(variance)
    mobility = np.sqrt(ratio(first_variance, variance))
    return {
        "mean": x[:, _MEAN],
        "variance": variance,
        "std": std,
        "minimum": x[:, _MIN],
        "maximum": x[:, _MAX],
        "rms": np.hypot(std, x[:, _MEAN]),
        "skewness": ratio(x[:, _M3] / x[:, _COUNT], variance * std),
        "kurtosis": ratio(x[:, _M4] / x[:, _COUNT] - 3 * variance**2, variance**2),
        "abs_difference": first[:, _ABS],
        "hjorth_activity": variance,
        "hjorth_mobility": mobility,
        "hjorth_complexity": ratio(np.sqrt(ratio(second_variance, first_variance)), mobility),
    }


@kernel(fastmath={"reassoc", "contract", "nsz"})
def _summarise(signal: Signal) -> Floats:
    summary = work_arrays.empty((signal.shape[0], 8), np.float64)
    for c in range(signal.shape[0]):
        x = signal[c]
        total = size = 0.0
        low = high = x[0]
        for t in range(x.size):
            total += x[t]
            size += abs(x[t])
            low = min(low, x[t])
            high = max(high, x[t])
        mean = low if low == high else total / x.size
        m2 = m3 = m4 = 0.0
        for t in range(x.size):
            d = x[t] - mean
            m2 += d * d
            m3 += d * d * d
            m4 += d * d * d * d
        for column, value in enumerate((float(x.size), mean, m2, m3, m4, low, high, size)):
            summary[c, column] = value
    return summary


@kernel()
def _join(parts: Floats, oldest: int) -> Floats:
    n_parts, n_channels, _ = parts.shape
    newest = oldest - 1
    summary = work_arrays.empty((n_channels, 8), np.float64)
    for c in range(n_channels):
        # Measured from one part's mean, a constant channel's mean comes out exactly.
        origin = parts[newest, c, _MEAN]
        count = shift = 0.0
        for k in range(oldest - n_parts, oldest):
            count += parts[k, c, _COUNT]
            shift += parts[k, c, _COUNT] * (parts[k, c, _MEAN] - origin)
        mean = origin + shift / count
        m2 = m3 = m4 = size = 0.0
        low, high = np.inf, -np.inf
        for k in range(oldest - n_parts, oldest):
            n = parts[k, c, _COUNT]
            if n:
                d = parts[k, c, _MEAN] - mean
                p2, p3 = parts[k, c, _M2], parts[k, c, _M3]
                m2 += p2 + n * d * d
                m3 += p3 + d * (3 * p2 + n * d * d)
                m4 += parts[k, c, _M4] + d * (4 * p3 + d * (6 * p2 + n * d * d))
                low = min(low, parts[k, c, _MIN])
                high = max(high, parts[k, c, _MAX])
                size += parts[k, c, _ABS]
        for column, value in enumerate((count, mean, m2, m3, m4, low, high, size)):
            summary[c, column] = value
    return summary
