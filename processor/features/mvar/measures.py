"""PDC, GPDC, DTF and dDTF of a fitted model."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from processor.dsp import simd
from processor.dsp.simd import DOUBLES
from processor.dsp.work_arrays import aligned_zeros
from processor.features.lagged import SILENT
from processor.features.mvar.inverse import PANEL, entry, invert, put
from processor.features.mvar.model import MvarModel
from processor.features.mvar.options import MEASURES, Measure
from processor.jit import kernel, subroutine
from streamer.source import Floats, Indices

_PDC, _GPDC, _DTF, _DDTF = map(MEASURES.index, ("pdc", "gpdc", "dtf", "ddtf"))
_Shares: TypeAlias = tuple[Indices, Indices, Floats]
"""Each batch's first share, and each share's group and weights."""
_NO_SHARES: _Shares = np.empty(0, np.intp), np.empty(0, np.intp), np.empty((0, DOUBLES))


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
    freqs_hz = np.asarray(freqs_hz, dtype=float).ravel()
    angles, n = _batches(freqs_hz, sfreq), len(model.noise)
    # Rows an odd number of vectors apart do not compete for the same places in the cache.
    spectra = np.empty((len(measures), n, n, (len(angles) | 1) * DOUBLES))
    norms = _compute(model, angles, len(freqs_hz), measures, _NO_SHARES, spectra)
    found = dict(zip(measures, spectra[..., : len(freqs_hz)], strict=True))
    if "ddtf" in found:
        found["ddtf"] *= norms[:, None, None]
    return {measure: each.transpose(1, 0, 2) for measure, each in found.items()}


class FrequencyMeans:
    """The means of :func:`connectivity` over groups of frequencies, such as bands.

    A frequency that several groups hold is worked out once, and counts once in dDTF's norm.
    """

    def __init__(self, groups: Sequence[Floats], sfreq: float) -> None:
        sizes = np.array([len(group) for group in groups], dtype=np.intp)
        freqs_hz, places = np.unique(np.concatenate(groups), return_inverse=True)
        self._n_groups, self._n_freqs, self._angles = len(sizes), len(freqs_hz), _batches(freqs_hz, sfreq)
        # A share is what one batch adds to one group.
        rows = np.arange(len(sizes)).repeat(sizes)
        shares, share_of = np.unique(places // DOUBLES * len(sizes) + rows, return_inverse=True)
        batches, of_group = np.divmod(shares, len(sizes))
        weights = np.zeros((len(shares), DOUBLES))
        weights[share_of, places % DOUBLES] = 1 / sizes[rows]
        self._shares = np.searchsorted(batches, np.arange(len(self._angles) + 1)), of_group, weights

    def __call__(self, model: MvarModel, measures: Sequence[Measure]) -> dict[Measure, Floats]:
        """Return each measure as (group, target, source)."""
        means = np.zeros((len(measures), self._n_groups, *model.noise.shape))
        norms = _compute(model, self._angles, self._n_freqs, measures, self._shares, means)
        found = dict(zip(measures, means, strict=True))
        if "ddtf" in found:
            found["ddtf"] *= norms[:, None]
        return found


def _batches(freqs_hz: Floats, sfreq: float) -> Floats:
    """Return the angles of one sample's delay as (batch, 1, lane). The last frequency fills spare lanes."""
    whole = np.concatenate([freqs_hz, freqs_hz[-1:].repeat(-len(freqs_hz) % DOUBLES)])
    return whole.reshape(-1, 1, DOUBLES) * (-2 * np.pi / sfreq)


def _compute(
    model: MvarModel, angles: Floats, n_freqs: int, measures: Sequence[Measure], shares: _Shares, out: Floats
) -> Floats:
    """Fill ``out`` as :func:`_measure` does, and return the factor that each target's dDTF still lacks."""
    n = len(model.noise)
    size = -(-n // PANEL) * PANEL
    polynomial = np.concatenate([np.eye(n)[None], -model.coefficients])
    # Padding continues A as the identity.
    terms = np.zeros((3, len(polynomial), size, size))
    terms[0, 0], terms[0, :, :n, :n] = np.eye(size), polynomial
    if "ddtf" in measures:
        terms[1, :, :n, :n], terms[2, :, :n, :n] = _inverse_spectrum_terms(polynomial, model.precision)
    angles = angles * np.arange(len(polynomial))[:, None]
    weights, inflow = np.ones((len(MEASURES), n)), np.zeros(n)
    weights[_GPDC] = np.sqrt(model.noise.diagonal().min() / model.noise.diagonal())
    _measure(
        terms,
        weights,
        np.stack([np.cos(angles), np.sin(angles)], axis=2).ravel(),
        n_freqs,
        shares,
        np.array([measures.index(name) if name in measures else -1 for name in MEASURES]),
        aligned_zeros((3 * size + 4 * PANEL + 3) * size * DOUBLES, np.float64),
        inflow,
        out,
    )
    return 1 / np.sqrt(inflow + SILENT)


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
def _evaluate(even: Floats, odd: Floats, waves: Floats, lower: np.bool_, matrices: Floats) -> None:
    """Sum ``even`` times the cosines and ``odd`` times the sines, with ``lower`` only up to the diagonal."""
    size, zero = even.shape[1], simd.splat(0.0, DOUBLES)
    for i in range(size):
        for j in range(0, i + 1 if lower else size, 4):
            # Four entries at a time, so that no sum waits for its last term.
            a = b = c = d = w = x = y = z = zero
            for k in range(len(even)):
                cosine, sine = entry(waves, k)
                real = simd.items(even, (k * size + i) * size + j, 1, 4)
                imag = simd.items(odd, (k * size + i) * size + j, 1, 4)
                a, b = a + real[0] * cosine, b + real[1] * cosine
                c, d = c + real[2] * cosine, d + real[3] * cosine
                w, x, y, z = w + imag[0] * sine, x + imag[1] * sine, y + imag[2] * sine, z + imag[3] * sine
            put(matrices, i * size + j, (a, w))
            put(matrices, i * size + j + 1, (b, x))
            put(matrices, i * size + j + 2, (c, y))
            put(matrices, i * size + j + 3, (d, z))


@subroutine(fastmath={"contract"})
def _magnitudes(matrices: Floats, size: int, n: int, out: Floats) -> None:
    for i in range(n):
        for j in range(n):
            real, imag = entry(matrices, i * size + j)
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


@subroutine(fastmath={"contract"})
def _times_coherence(inverse_spectra: Floats, size: int, n: int, scales: Floats, magnitudes: Floats) -> None:
    one = simd.splat(1.0, DOUBLES)
    for i in range(n):
        # The floor gives a flat channel, whose row of P is zero, no coherence with any other.
        simd.store(scales, i * DOUBLES, 1 / (simd.magnitude(entry(inverse_spectra, i * size + i)[0]) + 1e-18))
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
def _add_share(magnitudes: Floats, scales: Floats, weights: Floats, mean: Floats) -> None:
    """Add the batch's part of one group's mean. ``scales`` has a vector for each row, then each column."""
    n = len(mean)
    for i in range(n):
        of_row = simd.load(weights, 0, DOUBLES) * simd.load(scales, i * DOUBLES, DOUBLES)
        for j in range(n):
            scale = of_row * simd.load(scales, (n + j) * DOUBLES, DOUBLES)
            mean[i, j] += simd.total(scale * simd.load(magnitudes, (i * n + j) * DOUBLES, DOUBLES))


@subroutine(fastmath={"contract"})
def _store_batch(magnitudes: Floats, scales: Floats, batch: int, spectra: Floats) -> None:
    n, _, width = spectra.shape
    for i in range(n):
        of_row = simd.load(scales, i * DOUBLES, DOUBLES)
        for j in range(n):
            scale = of_row * simd.load(scales, (n + j) * DOUBLES, DOUBLES)
            value = scale * simd.load(magnitudes, (i * n + j) * DOUBLES, DOUBLES)
            simd.store(spectra, (i * n + j) * width + batch * DOUBLES, value)


@kernel(fastmath={"contract"})
def _measure(
    terms: Floats,
    row_weights: Floats,
    waves: Floats,
    n_freqs: int,
    shares: _Shares,
    slots: Indices,
    work: Floats,
    inflow: Floats,
    out: Floats,
) -> None:
    """Fill ``out[slots[measure]]`` for each measure whose slot is not negative, and sum dDTF's ``inflow``.

    It gets the means as (group, target, source), or with no ``shares`` all of (target, source, frequency).
    """
    (first_shares, groups, weights), (_, n_terms, size, _), n = shares, terms.shape, len(inflow)
    line, one = size * DOUBLES, simd.splat(1.0, DOUBLES)
    matrices, magnitudes, panel = work, work[2 * size * line :], work[3 * size * line :]
    rows, powers, scales = panel[2 * PANEL * line :], panel[4 * PANEL * line :], work[-2 * line :]
    for batch in range(-(-n_freqs // DOUBLES)):
        own_waves = waves[2 * batch * n_terms * DOUBLES :]
        _evaluate(terms[0], terms[0], own_waves, np.False_, matrices)
        for measure in range(len(slots)):
            # Each pair of measures starts from the same magnitudes: those of A, and then of its inverse.
            if measure % 2 == 0 and (slots[measure] >= 0 or slots[measure + 1] >= 0):
                if measure == _DTF:
                    invert(matrices, size, panel, rows)
                _magnitudes(matrices, size, n, magnitudes)
            if slots[measure] < 0:
                continue
            _powers(magnitudes, row_weights[measure], measure >= _DTF, powers)
            if measure == _DDTF:
                _evaluate(terms[1], terms[2], own_waves, np.True_, matrices)
                _times_coherence(matrices, size, n, scales, magnitudes)
            for i in range(n):
                per_norm = 1 / simd.sqrt(simd.load(powers, i * DOUBLES, DOUBLES) + SILENT)
                simd.store(
                    scales, i * DOUBLES, per_norm if measure == _DTF else one * row_weights[measure, i]
                )
                simd.store(scales, (n + i) * DOUBLES, per_norm if measure < _DTF else one)
                for lane in range(DOUBLES):
                    if measure == _DDTF and batch * DOUBLES + lane < n_freqs:
                        inflow[i] += powers[i * DOUBLES + lane]
            if len(groups):
                for share in range(first_shares[batch], first_shares[batch + 1]):
                    _add_share(magnitudes, scales, weights[share], out[slots[measure], groups[share]])
            else:
                _store_batch(magnitudes, scales, batch, out[slots[measure]])
