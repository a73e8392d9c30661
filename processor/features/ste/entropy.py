"""Symbolic transfer entropy of one stretch of signal, and of the same stretch moved forward."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from processor.dsp.work_arrays import aligned_zeros
from processor.features.limits import as_signal
from processor.features.ste import counting, pairwise
from processor.features.ste.information import TRANSITIONS, n_log_n
from processor.features.ste.lags import MAX_PIECES, RollingLags
from processor.features.ste.options import DELAYS, MAX_LAG, SteOptions, Step
from processor.features.ste.patterns import symbolise
from streamer.errors import InputError
from streamer.source import Floats, Signal

FRESH_BYTES = 16 * 2**20
"""Counts that are not kept are made for as many targets at a time as fit in this."""


def symbolic_transfer_entropy(
    signal: Signal, delays: Sequence[int] = DELAYS, step: Step = "delay", max_lag: int = MAX_LAG
) -> Floats:
    """Return the greatest STE over ``delays``, in bits, as (source, target) (Staniek and Lehnertz 2008).

    STE is the sum of p(y', y, x) * log2(p(y' | y, x) / p(y' | y)), where x and y are the ordinal patterns of
    source and target, and y' is the target's ``step`` samples later.

    Args:
        signal: (channels, samples), in any unit, and already filtered to one band.
        delays: Spacings of a pattern's three samples, in samples. By default 1, 3, ..., 29.
        step: How far ahead the target is predicted: a number of samples, ``"delay"`` for the spacing, or
            ``"lag"`` for the pair's cross-correlation lag.
        max_lag: The longest lag that ``"lag"`` considers, in samples.

    Returns:
        (source, target), in bits, with 0 on the diagonal.

    >>> noise = np.random.default_rng(0).normal(size=5000)
    >>> symbolic_transfer_entropy(np.stack([noise, np.roll(noise, 1)]), delays=[1]).round(1)
    array([[0. , 1.5],
           [0. , 0. ]])
    """
    signal = as_signal(signal)
    settings = SteOptions(delays=tuple(map(int, delays)), step=step, max_lag=max_lag)
    pairs = ~np.eye(len(signal), dtype=bool)
    return segment_entropy(settings, signal.shape[1], pairs, rolling=False)(signal.T.copy())


def reach(settings: SteOptions, delay: int) -> int:
    """Return how many samples after its first one a pattern and its successor can extend."""
    step = settings.step
    return 2 * delay + (step if isinstance(step, int) else delay if step == "delay" else settings.max_lag)


class SegmentEntropy(ABC):
    """STE of segments of ``length`` samples, for the (source, target) ``pairs`` that are True.

    With ``rolling``, the counts of each delay are kept, and a segment that overlaps the last is reached by
    counting what entered and what left. Counts are integers, so that is exact however long it goes on.
    """

    def __init__(self, settings: SteOptions, length: int, pairs: NDArray[np.bool_], rolling: bool) -> None:
        if (needed := reach(settings, max(settings.delays))) >= length:
            raise InputError(
                f"STE with these delays and this step needs over {needed} samples, and has {length}. "
                "Shorten them, or give a longer signal."
            )
        self.rolling = rolling
        self.length, self.pairs, self._table = length, pairs, n_log_n(length)

    def __call__(self, samples: Floats) -> Floats:
        """Return STE as (source, target) for the last ``length`` of C-contiguous (samples, channels).

        If there are more, ``samples`` must begin with the previous call's segment, and the counts roll on
        from it.
        """
        advance = len(samples) - self.length
        if advance < 0 or (advance and not self.rolling) or samples.shape[1] != len(self.pairs):
            raise ValueError(f"Samples of shape {samples.shape} do not fit these counts.")
        best = np.zeros(self.pairs.shape)
        self._raise_to_greatest(samples, advance, best)
        return best.T * self.pairs

    @abstractmethod
    def _raise_to_greatest(self, samples: Floats, advance: int, best: Floats) -> None:
        """Raise ``best[target, source]`` to the greatest STE over the delays."""


class _SharedStep(SegmentEntropy):
    """STE where all pairs have the same step."""

    def __init__(self, settings: SteOptions, length: int, pairs: NDArray[np.bool_], rolling: bool) -> None:
        super().__init__(settings, length, pairs, rolling)
        self._delays = np.array(settings.delays)
        self._reaches = np.array([reach(settings, delay) for delay in settings.delays])
        self._plan = np.stack([self._reaches - 2 * self._delays, *[length - self._reaches] * 2])
        self._furthest = int(self._reaches.max())
        targets = np.flatnonzero(pairs.any(axis=0))
        dtype, lanes, n_delays = _count_type(length), counting.lane_count(len(pairs)), len(self._delays)
        fitting = FRESH_BYTES // (n_delays * TRANSITIONS * lanes * dtype.itemsize)
        group = max(1, len(targets) if rolling else min(len(targets), fitting))
        self._groups = [targets[first : first + group] for first in range(0, len(targets), group)]
        counts = aligned_zeros(n_delays * group * TRANSITIONS * lanes, dtype)
        self._counts = counts.reshape(n_delays, group, TRANSITIONS, lanes)
        self._occupied = np.zeros((n_delays, group), np.int64)

    def _raise_to_greatest(self, samples: Floats, advance: int, best: Floats) -> None:
        if advance:
            ends = advance + self._furthest
            samples = np.concatenate([samples[:ends], samples[-ends:]])
        patterns = symbolise(samples, self._delays)
        self._plan[1] = len(samples) - self._reaches
        for targets in self._groups:
            if not advance:
                self._counts.fill(0)
                self._occupied.fill(0)
            counting.greatest_entropy(
                patterns, advance, self._plan, targets, self._counts, self._occupied, self._table, best
            )


class _LagStep(SegmentEntropy):
    """STE where each pair's step is its cross-correlation lag."""

    def __init__(self, settings: SteOptions, length: int, pairs: NDArray[np.bool_], rolling: bool) -> None:
        super().__init__(settings, length, pairs, rolling)
        self._delays, self._listed = np.array(settings.delays), np.ascontiguousarray(np.argwhere(pairs))
        self._lags = RollingLags(settings.max_lag)
        self._steps = np.zeros(len(self._listed), np.intp)
        size, n_kept = pairwise.count_size(len(self._delays)), len(self._listed) if rolling else 1
        self._counts = aligned_zeros(n_kept * size, _count_type(length)).reshape(n_kept, size)

    def _raise_to_greatest(self, samples: Floats, advance: int, best: Floats) -> None:
        counted, self._steps = self._steps, self._lags(samples[advance:], advance)[self.pairs]
        pairwise.greatest_by_pair(
            symbolise(samples, self._delays),
            advance,
            len(samples) - 2 * self._delays,
            self._listed,
            self._steps,
            counted,
            self._counts,
            self._table,
            best,
        )


def segment_entropy(
    settings: SteOptions, length: int, pairs: NDArray[np.bool_], *, rolling: bool
) -> SegmentEntropy:
    """Return the way of counting that suits the settings' step."""
    return (_LagStep if settings.step == "lag" else _SharedStep)(settings, length, pairs, rolling)


def rolling_bytes(settings: SteOptions, length: int, pairs: NDArray[np.bool_]) -> int:
    """Return the memory that :func:`segment_entropy` keeps in order to roll."""
    n, n_delays, itemsize = len(pairs), len(settings.delays), _count_type(length).itemsize
    if settings.step == "lag":
        pieces = 8 * MAX_PIECES * (settings.max_lag + 1) * (n + 1) ** 2
        return int(pairs.sum()) * pairwise.count_size(n_delays) * itemsize + pieces
    return int(pairs.any(axis=0).sum()) * n_delays * TRANSITIONS * counting.lane_count(n) * itemsize


def _count_type(length: int) -> np.dtype[np.uint16] | np.dtype[np.uint32]:
    return np.dtype(np.uint16) if length < 2**16 else np.dtype(np.uint32)
