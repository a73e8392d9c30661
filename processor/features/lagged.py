"""The covariance of a signal with its own past, computed afresh or over a rolling window."""

import math

import numpy as np

from processor.dsp import work_arrays
from processor.features.family import Layout
from processor.features.history import SampleHistory
from processor.features.limits import as_signal
from processor.features.products import lagged_products, signal_products, with_ones
from processor.jit import kernel
from streamer.errors import InputError
from streamer.source import Floats, Signal

SILENT = 1e-200
"""A variance below this is the tail of a filter on flat input, and too small to divide by."""

_MAX_CELLS = 64


def lagged_covariance(signal: Signal, order: int) -> Floats:
    """Return the covariance of the stacked vector (x[t], x[t-1], ..., x[t-order]) over t >= order.

    ``signal`` is (channels, samples), and the result is square with (order + 1) * channels rows.
    Means are removed, and sums are divided by the number of terms.

    >>> lagged_covariance(np.array([[1.0, -1.0, 1.0, -1.0, 1.0]]), order=1)
    array([[ 1., -1.],
           [-1.,  1.]])
    """
    signal = as_signal(signal)
    if signal.shape[1] <= order:
        raise InputError(f"{signal.shape[1]} samples are too few for {order} lags. Give a longer signal.")
    ends = np.hstack([signal[:, :order], signal[:, signal.shape[1] - order :]])
    return _assemble(signal_products(signal, order), with_ones(ends.T, signal[:, 0]), signal.shape[1])


class RollingCovariance:
    """:func:`lagged_covariance` of the last window of a stream.

    The window is cut into cells whose products are computed once. Cells are added up anew for each window and
    nothing is ever subtracted, so no rounding error outlives the samples that caused it.
    """

    def __init__(self, layout: Layout, order: int) -> None:
        self._window, self._order = layout.window, order
        self._cell = layout.hop * math.ceil(layout.window / (_MAX_CELLS * layout.hop))
        width = len(layout.ch_names) + 1
        self._history = SampleHistory(layout.window, width)
        self._cells = np.zeros((layout.window // self._cell + 1, order + 1, width, width))
        self._next_cell = 0
        self._origin = np.zeros(width - 1)

    @staticmethod
    def n_bytes(layout: Layout, order: int) -> int:
        width = len(layout.ch_names) + 1
        n_cells = min(_MAX_CELLS, layout.window // layout.hop) + 1
        return SampleHistory.n_bytes(layout.window, width) + 8 * (order + 1) * width**2 * (
            n_cells + 4 * (order + 1)
        )

    def push(self, block: Signal) -> None:
        if not self._history.end:
            self._origin = block[:, 0].copy()
        self._history.append(with_ones(block.T, self._origin))
        # Cell k sums over t from k * cell + order, as does a window that starts at k * cell.
        whole = self._whole_cells()
        for k in range(max(self._next_cell, whole.start), whole.stop):
            self._cells[k % len(self._cells)] = self._sum(k * self._cell, (k + 1) * self._cell)
        self._next_cell = whole.stop

    def covariance(self) -> Floats:
        end = self._history.end
        start, stop = end - self._window, end - self._order
        whole = self._whole_cells()
        if whole:
            weights = np.zeros(len(self._cells))
            weights[[k % len(weights) for k in whole]] = 1.0
            products = (weights @ self._cells.reshape(len(weights), -1)).reshape(self._cells.shape[1:])
            for first, last in ((start, whole.start * self._cell), (whole.stop * self._cell, stop)):
                if first < last:
                    products += self._sum(first, last)
        else:
            products = self._sum(start, stop)
        return _assemble(products, self._history.between(start, end), self._window)

    def signal(self) -> Signal:
        """Return the window itself, less a constant for each channel."""
        return self._history.between(self._history.end - self._window, self._history.end)[:, :-1].T

    def reset(self) -> None:
        self._history.reset()
        self._next_cell = 0

    def _whole_cells(self) -> range:
        end = self._history.end
        return range(-(-max(0, end - self._window) // self._cell), max(0, end - self._order) // self._cell)

    def _sum(self, start: int, stop: int) -> Floats:
        return lagged_products(self._history.between(start, stop + self._order), self._order)


@kernel()
def _assemble(products: Floats, rows: Floats, length: int) -> Floats:
    """Return the whole covariance from its first row of blocks and the two ends of the window.

    The window has ``length`` samples, and ``rows`` may lack its middle.
    """
    order, n, end = len(products) - 1, rows.shape[1] - 1, len(rows)
    share = 1 / (length - order)
    means, sums = work_arrays.empty((order + 1, n), np.float64), work_arrays.empty(n, np.float64)
    for lag in range(order + 1):
        for j in range(n):
            means[lag, j] = products[lag, n, j] * share
    covariance = work_arrays.empty(((order + 1) * n, (order + 1) * n), np.float64)
    for shift in range(-order, order + 1):
        for i in range(n):
            for j in range(n):
                sums[j] = products[shift, i, j] if shift >= 0 else products[-shift, j, i]
            for down in range(order + 1 - abs(shift)):
                top, left = down + max(-shift, 0), down + max(shift, 0)
                # A block sums the same terms as the one up and to its left, but for one more at the start and
                # one less at the end.
                if down:
                    gained, lost = rows[order - top, i], rows[end - top, i]
                    for j in range(n):
                        sums[j] += gained * rows[order - left, j] - lost * rows[end - left, j]
                for j in range(n):
                    covariance[top * n + i, np.uintp(left * n + j)] = (
                        sums[j] * share - means[top, i] * means[left, j]
                    )
    return covariance
