"""The logarithm of a covariance matrix, free of gain."""

import numpy as np

from processor.features.covariance.options import SHRINKAGE
from processor.features.lagged import SILENT, lagged_covariance
from streamer.source import Floats, Signal


def log_covariance(signal: Signal, shrinkage: float = SHRINKAGE) -> Floats:
    """Return logm((1 - s) * C / mean(diag(C)) + s * I), for covariance C and shrinkage s.

    Flat input gives zeros.

    Args:
        signal: (channels, samples), in any unit.
        shrinkage: The weight s of the identity matrix, above 0 and under 1.

    Returns:
        (channels, channels), symmetric and without unit.

    >>> log_covariance(np.array([[3.0, -3.0, 3.0, -3.0], [1.0, 1.0, -1.0, -1.0]])).diagonal().round(2)
    array([ 0.59, -1.61])
    """
    return normalised_logarithm(lagged_covariance(signal, order=0), shrinkage)


def normalised_logarithm(covariance: Floats, shrinkage: float = SHRINKAGE) -> Floats:
    """Return :func:`log_covariance` for covariances that are already known, as (..., channels, channels)."""
    variance = covariance.trace(axis1=-2, axis2=-1)[..., None] / covariance.shape[-1]
    eigenvalues, vectors = np.linalg.eigh(covariance / np.maximum(variance, SILENT)[..., None])
    logarithms = np.log((1 - shrinkage) * np.maximum(eigenvalues, 0) + shrinkage) * (variance >= SILENT)
    return np.asarray((vectors * logarithms[..., None, :]) @ vectors.swapaxes(-2, -1))
