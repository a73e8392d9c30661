"""PDC, GPDC, DTF and dDTF of a fitted model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processor.features.lagged import SILENT, Matrix
from processor.features.mvar.inverse import Stack, invert
from processor.features.mvar.model import MvarModel
from processor.features.mvar.settings import MEASURES, Measure
from processor.jit import kernel

_BATCH = 32
"""Frequencies worked on together: whole vectors of them, and few enough to stay in the cache."""


def connectivity(
    model: MvarModel, freqs_hz: ArrayLike, sfreq: float, measures: Sequence[Measure] = MEASURES
) -> dict[Measure, NDArray[np.float64]]:
    """Return each measure's magnitude as (source, target, frequency).

    With A(f) = I - sum over k of A_k exp(-2 pi i f k / sfreq), H its inverse, and P = A* precision A, from j
    to i:

    - PDC is |A_ij| over the norm of column j;
    - GPDC is the same after dividing row i by the noise's standard deviation (Baccala et al. 2007);
    - DTF is |H_ij| over the norm of row i;
    - dDTF is |H_ij| over the norm of row i across all of ``freqs_hz``, times |P_ij| / sqrt(P_ii P_jj).

    >>> model = MvarModel(np.array([[[0.0, 0.0], [0.75, 0.0]]]), np.eye(2), np.eye(2))
    >>> connectivity(model, [10.0], sfreq=100.0)["pdc"][:, :, 0].round(2)
    array([[0.8, 0.6],
           [0. , 1. ]])
    """
    n, n_freqs = len(model.noise), np.size(freqs_hz)
    polynomial = np.concatenate([np.eye(n)[None], -model.coefficients])
    angles = np.zeros((len(polynomial), -(-n_freqs // _BATCH) * _BATCH))
    angles[:, :n_freqs] = np.outer(np.arange(len(polynomial)), np.asarray(freqs_hz)) * (-2 * np.pi / sfreq)
    cosines, sines = np.cos(angles), np.sin(angles)
    even, odd = _inverse_spectrum_terms(polynomial, model.precision)
    weights = (model.noise.diagonal().min() / model.noise.diagonal())[:, None, None]

    results = {measure: np.empty((n, n, n_freqs)) for measure in measures}
    total_inflow = np.zeros(n)
    for first in range(0, n_freqs, _BATCH):
        batch, size = slice(first, first + _BATCH), min(_BATCH, n_freqs - first)
        real, imag = _evaluate(polynomial, cosines[:, batch]), _evaluate(polynomial, sines[:, batch])
        squares: dict[Measure, Stack] = {}
        power = _squared(real, imag)
        if "pdc" in results:
            squares["pdc"] = _share(power, axis=0)
        if "gpdc" in results:
            squares["gpdc"] = _share(power * weights, axis=0)
        if "dtf" in results or "ddtf" in results:
            invert(real, imag)
            gain = _squared(real, imag)
            if "dtf" in results:
                squares["dtf"] = _share(gain, axis=1)
            if "ddtf" in results:
                total_inflow += gain[:, :, :size].sum(axis=(1, 2))
                real, imag = _evaluate(even, cosines[:, batch]), _evaluate(odd, sines[:, batch])
                _times_partial_coherence(gain, real, imag)
                squares["ddtf"] = gain
        for measure, square in squares.items():
            np.sqrt(square[:, :, :size], out=results[measure][:, :, batch])
    if "ddtf" in results:
        results["ddtf"] /= np.sqrt(total_inflow + SILENT)[:, None, None]
    return {measure: result.transpose(1, 0, 2) for measure, result in results.items()}


def _inverse_spectrum_terms(
    polynomial: NDArray[np.float64], precision: Matrix
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return the cosine and sine coefficients of P, up to a factor, to spare two products a frequency."""
    n = len(precision)
    stacked = polynomial.reshape(-1, n)
    weighted = (precision / max(precision.max(), SILENT) @ polynomial).reshape(-1, n)
    terms = np.array(
        [stacked[: len(stacked) - shift].T @ weighted[shift:] for shift in range(0, len(stacked), n)]
    )
    terms[0] /= 2
    return terms + terms.transpose(0, 2, 1), terms - terms.transpose(0, 2, 1)


def _evaluate(terms: NDArray[np.float64], waves: Matrix) -> Stack:
    return (terms.reshape(len(terms), -1).T @ waves).reshape(*terms.shape[1:], -1)


def _share(power: Stack, axis: int) -> Stack:
    return np.asarray(power * (1 / (power.sum(axis=axis, keepdims=True) + SILENT)))


@kernel()
def _squared(real: Stack, imag: Stack) -> Stack:
    squares = np.empty(real.shape)
    for i in range(len(real)):
        for j in range(len(real)):
            for m in range(real.shape[2]):
                squares[i, j, m] = real[i, j, m] ** 2 + imag[i, j, m] ** 2
    return squares


@kernel()
def _times_partial_coherence(gain: Stack, real: Stack, imag: Stack) -> None:
    # The floor gives a flat channel, whose row of P is zero, no coherence with any other.
    for i in range(len(real)):
        for j in range(len(real)):
            for m in range(real.shape[2]):
                own = (abs(real[i, i, m]) + 1e-18) * (abs(real[j, j, m]) + 1e-18)
                gain[i, j, m] *= min((real[i, j, m] ** 2 + imag[i, j, m] ** 2) / own, 1.0)
