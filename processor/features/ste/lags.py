"""The lag at which each channel follows each other one most closely."""

import numpy as np

from processor.dsp import work_arrays
from processor.features.products import lagged_products, with_ones
from processor.features.ste.options import MAX_LAG
from processor.jit import kernel
from streamer.source import Floats, Indices, Signal

MAX_PIECES = 16


def correlation_lags(signal: Signal, max_lag: int = MAX_LAG) -> Indices:
    """Return the lag from 0 to ``max_lag`` at which each target follows each source most closely, at least 1.

    ``signal`` is (channels, samples), and the result (source, target). Either sign of correlation counts.

    >>> noise = np.random.default_rng(0).normal(size=500)
    >>> int(correlation_lags(np.stack([noise, np.roll(noise, 7)]))[0, 1])
    7
    """
    centred = with_ones(signal.T, signal.mean(axis=1))
    return _best_lags(_from_silence(centred, max_lag), np.zeros(len(signal)))


class RollingLags:
    """:func:`correlation_lags` of a segment that moves forward, from the products of pieces that it keeps.

    Pieces are added up anew for each segment and never subtracted, so no rounding error outlives its samples.
    """

    def __init__(self, max_lag: int) -> None:
        self._max_lag = max_lag
        self._start = self._piece = 0
        self._pieces: dict[int, Floats] = {}

    def __call__(self, segment: Floats, advance: int) -> Indices:
        """Take (samples, channels) that begin ``advance`` after the last call's, or with 0 are unrelated."""
        max_lag, length = self._max_lag, len(segment)
        if not advance:
            self._start = self._piece = 0
            self._pieces = {}
            return correlation_lags(segment.T, max_lag)
        self._start += advance
        self._piece = piece = self._piece or advance * -(-length // (MAX_PIECES * advance))
        # A piece sums from max_lag after its start, as the segment does once its opening is set aside.
        starts = range(-self._start % piece, length - max_lag - piece + 1, piece)

        def between(start: int, stop: int) -> Floats:
            return lagged_products(with_ones(segment[start : stop + max_lag]), max_lag)

        kept, self._pieces = self._pieces, {}
        products = _from_silence(with_ones(segment[: starts.start + max_lag]), max_lag)
        for start in starts:
            known = kept.get(self._start + start)
            self._pieces[self._start + start] = known = (
                between(start, start + piece) if known is None else known
            )
            products += known
        products += between(starts.start + len(starts) * piece, length)
        return _best_lags(products, products[0, -1, :-1] / length)


def _from_silence(rows: Floats, max_lag: int) -> Floats:
    return lagged_products(np.vstack([np.zeros((max_lag, rows.shape[1])), rows]), max_lag)


def _best_lags(products: Floats, means: Floats) -> Indices:
    return np.maximum(_strongest(products, means), 1).T


@kernel()
def _strongest(products: Floats, means: Floats) -> Indices:
    n = means.size
    lags, greatest = work_arrays.zeros((n, n), np.intp), work_arrays.zeros((n, n), np.float64)
    for lag in range(len(products)):
        for i in range(n):
            later = products[lag, i, n] - means[i] * products[lag, n, n]
            for j in range(n):
                size = abs(products[lag, i, j] - means[i] * products[lag, n, j] - means[j] * later)
                lags[i, j] = lag if size > greatest[i, j] else lags[i, j]
                greatest[i, j] = max(size, greatest[i, j])
    return lags
