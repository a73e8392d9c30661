"""PDC, GPDC, DTF and dDTF of a fitted model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from processor.dsp import simd
from processor.dsp.simd import DOUBLES
from processor.features.aligned import aligned_zeros
from processor.features.lagged import SILENT
from processor.features.mvar.inverse import PANEL, entry, invert, put
from processor.features.mvar.model import MvarModel
from processor.features.mvar.options import MEASURES, Measure
from processor.jit import kernel, subroutine
from streamer.source import Floats, Indices

_PDC, _GPDC, _DTF, _DDTF = map(MEASURES.index, ("pdc", "gpdc", "dtf", "ddtf"))


def connectivity(
    model: MvarModel, freqs_hz: ArrayLike, sfreq: float, measures: Sequence[Measure] = MEASURES
) -> dict[Measure, Floats]:
    """Return each measure's magnitude as (source, target, frequency).

    With A(f) = I - sum over k of A_k exp(-2 pi i f k / sfreq), H its inverse, and P = A* precision A, from j
    to i:

    - PDC is |A_ij| over the norm of column j;
    - GPDC is the same after dividing row i by the noise's standard deviation (Baccala et al. 2007);
    - DTF is |H_ij| over the norm of row i;
    - dDTF is |H_ij| over the norm of row i across all of ``freqs_hz``, times |P_ij| / sqrt(P_ii P_jj).

    Args:
        model: As :func:`fit_mvar` gives it.
        freqs_hz: (frequencies,), at which to evaluate the model.
        sfreq: The rate of the signal that the model was fitted to, in hertz.
        measures: Any of ``pdc``, ``gpdc``, ``dtf`` and ``ddtf``.

    Returns:
        Arrays of (source, target, frequency), from 0 to 1, by the measure's name.

    >>> model = MvarModel(np.array([[[0.0, 0.0], [0.75, 0.0]]]), np.eye(2), np.eye(2))
    >>> connectivity(model, [10.0], sfreq=100.0)["pdc"][:, :, 0].round(2)
    array([[0.8, 0.6],
           [0. , 1. ]])
    """
    each = FrequencyMeans(np.asarray(freqs_hz, dtype=float).reshape(-1, 1), sfreq, distinct=False)
    return {measure: spectra.transpose(2, 1, 0) for measure, spectra in each(model, measures).items()}


class FrequencyMeans:
    """The means of :func:`connectivity` over groups of frequencies, such as bands.

    With ``distinct``, a frequency that several groups hold is worked out once, and counts once in dDTF's
    norm.
    """

    def __init__(self, groups: Sequence[Floats] | Floats, sfreq: float, *, distinct: bool = True) -> None:
        sizes = np.array([len(group) for group in groups], dtype=np.intp)
        freqs_hz, rows = np.concatenate([np.empty(0), *groups]), np.arange(len(sizes)).repeat(sizes)
        freqs_hz, places = (
            np.unique(freqs_hz, return_inverse=True) if distinct else (freqs_hz, np.arange(len(rows)))
        )
        self._n_groups, self._n_freqs = len(sizes), len(freqs_hz)
        # A vector holds a batch of frequencies. A share is what one batch adds to one group.
        whole = np.concatenate([freqs_hz, freqs_hz[-1:].repeat(-len(freqs_hz) % DOUBLES)])
        self._angles = whole.reshape(-1, 1, DOUBLES) * (-2 * np.pi / sfreq)
        shares, share_of = np.unique(places // DOUBLES * len(sizes) + rows, return_inverse=True)
        batches, self._groups = np.divmod(shares, max(len(sizes), 1))
        self._first_shares = np.searchsorted(batches, np.arange(len(self._angles) + 1))
        self._weights = np.zeros((len(shares), DOUBLES))
        self._weights[share_of, places % DOUBLES] = 1 / sizes[rows]

    def __call__(self, model: MvarModel, measures: Sequence[Measure]) -> dict[Measure, Floats]:
        """Return each measure as (group, target, source)."""
        n = len(model.noise)
        polynomial = np.concatenate([np.eye(n)[None], -model.coefficients])
        angles = self._angles * np.arange(len(polynomial))[:, None]
        direct = (
            _inverse_spectrum_terms(polynomial, model.precision) if "ddtf" in measures else (polynomial,) * 2
        )
        slots = np.array([measures.index(name) if name in measures else -1 for name in MEASURES])
        size = -(-n // PANEL) * PANEL
        work = aligned_zeros((3 * size + 4 * PANEL) * size * DOUBLES, np.float64)
        means = np.zeros((len(measures), self._n_groups, n, n))
        _add_means(
            (polynomial, *direct),
            np.sqrt(model.noise.diagonal().min() / model.noise.diagonal()),
            np.stack([np.cos(angles), np.sin(angles)], axis=2),
            self._n_freqs,
            (self._first_shares, self._groups, self._weights),
            slots,
            work[: 2 * size * size * DOUBLES].reshape(size, size, 2, DOUBLES),
            work[2 * size * size * DOUBLES :],
            means,
        )
        return dict(zip(measures, means, strict=True))


def _inverse_spectrum_terms(polynomial: Floats, precision: Floats) -> tuple[Floats, Floats]:
    """Return the cosine and sine coefficients of P, up to a factor, to spare two products a frequency."""
    n = len(precision)
    stacked = polynomial.reshape(-1, n)
    weighted = (precision / max(precision.max(), SILENT) @ polynomial).reshape(-1, n)
    terms = np.array(
        [stacked[: len(stacked) - shift].T @ weighted[shift:] for shift in range(0, len(stacked), n)]
    )
    terms[0] /= 2
    return terms + terms.transpose(0, 2, 1), terms - terms.transpose(0, 2, 1)


@subroutine(fastmath={"contract"})
def _evaluate(even: Floats, odd: Floats, waves: Floats, matrices: Floats) -> None:
    """Sum ``even`` times the cosines and ``odd`` times the sines. Padding continues as the identity."""
    n, size, zero = even.shape[1], len(matrices), simd.splat(0.0, DOUBLES)
    for i in range(size):
        for j in range(size):
            real, imag = zero + (1 if i == j and i >= n else 0), zero
            for k in range(len(even) if i < n and j < n else 0):
                cosine, sine = entry(waves, k)
                real += even[k, i, j] * cosine
                imag += odd[k, i, j] * sine
            put(matrices, i * size + j, (real, imag))


@subroutine(fastmath={"contract"})
def _magnitudes(matrices: Floats, n: int, out: Floats) -> None:
    for i in range(n):
        for j in range(n):
            real, imag = entry(matrices, i * len(matrices) + j)
            simd.store(out, (i * n + j) * DOUBLES, simd.sqrt(real * real + imag * imag))


@subroutine(fastmath={"contract"})
def _powers(magnitudes: Floats, weights: Floats, of_rows: bool, out: Floats) -> None:
    """Write the sum of squares of each row or column, with rows weighted."""
    n = weights.size
    for line in range(n):
        power = simd.splat(0.0, DOUBLES)
        for k in range(n):
            i, j = (line, k) if of_rows else (k, line)
            weighted = weights[i] * simd.load(magnitudes, (i * n + j) * DOUBLES, DOUBLES)
            power += weighted * weighted
        simd.store(out, line * DOUBLES, power)


@subroutine(allocates=True, fastmath={"contract"})
def _times_coherence(inverse_spectra: Floats, n: int, magnitudes: Floats) -> None:
    size, one = len(inverse_spectra), simd.splat(1.0, DOUBLES)
    scales = np.empty((n, DOUBLES))
    for i in range(n):
        for lane in range(DOUBLES):
            # The floor gives a flat channel, whose row of P is zero, no coherence with any other.
            scales[i, lane] = 1 / (abs(inverse_spectra[i, i, 0, lane]) + 1e-18)
    for i in range(n):
        for j in range(i + 1):
            real, imag = entry(inverse_spectra, i * size + j)
            own = simd.load(scales, i * DOUBLES, DOUBLES) * simd.load(scales, j * DOUBLES, DOUBLES)
            squared = (real * real + imag * imag) * own
            coherence = simd.sqrt(simd.where(one < squared, one, squared))
            lower, upper = (i * n + j) * DOUBLES, (j * n + i) * DOUBLES
            both = simd.load(magnitudes, lower, DOUBLES), simd.load(magnitudes, upper, DOUBLES)
            simd.store(magnitudes, lower, both[0] * coherence)
            simd.store(magnitudes, upper, both[1] * coherence)


@subroutine(fastmath={"contract"})
def _add_shares(magnitudes: Floats, scales: Floats, groups: Indices, weights: Floats, means: Floats) -> None:
    """Add the batch's part of each group's mean. ``scales`` is (rows then columns, channel, lane)."""
    n = means.shape[1]
    for share in range(len(groups)):
        for i in range(n):
            of_row = simd.load(weights, share * DOUBLES, DOUBLES) * simd.load(scales, i * DOUBLES, DOUBLES)
            for j in range(n):
                scale = of_row * simd.load(scales, (n + j) * DOUBLES, DOUBLES)
                means[groups[share], i, j] += simd.total(
                    scale * simd.load(magnitudes, (i * n + j) * DOUBLES, DOUBLES)
                )


@kernel()
def _add_means(
    terms: tuple[Floats, Floats, Floats],
    noise_weights: Floats,
    waves: Floats,
    n_freqs: int,
    shares: tuple[Indices, Indices, Floats],
    slots: Indices,
    matrices: Floats,
    work: Floats,
    means: Floats,
) -> None:
    """Fill ``means[slots[measure]]`` for each measure whose slot is not negative."""
    (polynomial, even, odd), (first_shares, groups, weights) = terms, shares
    n, panel_size = noise_weights.size, 2 * PANEL * len(matrices) * DOUBLES
    panel, rows, magnitudes = work[:panel_size], work[panel_size : 2 * panel_size], work[2 * panel_size :]
    ones, inflow = np.ones(n), np.zeros(n)
    powers, scales = np.empty((n, DOUBLES)), np.empty((2, n, DOUBLES))
    for batch in range(len(waves)):
        first, last = first_shares[batch], first_shares[batch + 1]
        _evaluate(polynomial, polynomial, waves[batch], matrices)
        for measure in range(len(slots)):
            if measure == _PDC and max(slots[_PDC], slots[_GPDC]) >= 0:
                _magnitudes(matrices, n, magnitudes)
            if measure == _DTF and max(slots[_DTF], slots[_DDTF]) >= 0:
                invert(matrices, panel, rows)
                _magnitudes(matrices, n, magnitudes)
            if slots[measure] < 0:
                continue
            row_weights = noise_weights if measure == _GPDC else ones
            _powers(magnitudes, row_weights, measure >= _DTF, powers)
            for i in range(n):
                for lane in range(DOUBLES):
                    per_norm = 1 / np.sqrt(powers[i, lane] + SILENT)
                    scales[0, i, lane] = per_norm if measure == _DTF else row_weights[i]
                    scales[1, i, lane] = per_norm if measure < _DTF else 1.0
                    if measure == _DDTF and batch * DOUBLES + lane < n_freqs:
                        inflow[i] += powers[i, lane]
            if measure == _DDTF:
                _evaluate(even, odd, waves[batch], matrices)
                _times_coherence(matrices, n, magnitudes)
            _add_shares(magnitudes, scales, groups[first:last], weights[first:last], means[slots[measure]])
    for group in range(means.shape[1] if slots[_DDTF] >= 0 else 0):
        for i in range(n):
            per_norm = 1 / np.sqrt(inflow[i] + SILENT)
            for j in range(n):
                means[slots[_DDTF], group, i, j] *= per_norm
