"""PDC, GPDC, DTF and dDTF of a fitted model."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from processor.features.mvar.model import MvarModel
from processor.features.mvar.settings import MEASURES, Measure


def connectivity(
    model: MvarModel, freqs_hz: ArrayLike, sfreq: float, measures: Sequence[Measure] = MEASURES
) -> dict[Measure, NDArray[np.float64]]:
    """Return each measure's magnitude as (frequency, source, target).

    With A(f) = I - sum over k of A_k exp(-2 pi i f k / sfreq), H its inverse, and P = A* precision A, from j to i:

    - PDC is |A_ij| over the norm of column j;
    - GPDC is the same after dividing row i by the noise's standard deviation (Baccala et al. 2007);
    - DTF is |H_ij| over the norm of row i;
    - dDTF is |H_ij| over the norm of row i across all of ``freqs_hz``, times |P_ij| / sqrt(P_ii P_jj).

    >>> model = MvarModel(np.array([[[0.0, 0.0], [0.75, 0.0]]]), np.eye(2), np.eye(2))
    >>> connectivity(model, [10.0], sfreq=100.0)["pdc"][0].round(2)
    array([[0.8, 0.6],
           [0. , 1. ]])
    """
    n = len(model.noise)
    phases = np.exp(-2j * np.pi / sfreq * np.outer(np.asarray(freqs_hz), np.arange(1, model.order + 1)))
    spectrum = np.eye(n) - (phases @ model.coefficients.reshape(model.order, -1)).reshape(-1, n, n)
    squares = {}
    power = spectrum.real**2 + spectrum.imag**2
    if "pdc" in measures:
        squares["pdc"] = power / power.sum(axis=1, keepdims=True)
    if "gpdc" in measures:
        weighted = power / model.noise.diagonal()[:, None]
        squares["gpdc"] = weighted / weighted.sum(axis=1, keepdims=True)
    if "dtf" in measures or "ddtf" in measures:
        transfer = np.linalg.inv(spectrum)
        gain = transfer.real**2 + transfer.imag**2
        inflow = gain.sum(axis=2, keepdims=True)
        squares["dtf"] = gain / inflow
        if "ddtf" in measures:
            inverse = spectrum.conj().transpose(0, 2, 1) @ (
                model.precision / model.precision.max() @ spectrum
            )
            own = np.abs(inverse.diagonal(axis1=1, axis2=2)) + 1e-14
            partial = (inverse.real**2 + inverse.imag**2) / (own[:, :, None] * own[:, None, :])
            squares["ddtf"] = gain / inflow.sum(axis=0) * partial
    return {measure: np.sqrt(squares[measure]).transpose(0, 2, 1) for measure in measures}
