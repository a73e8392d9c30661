"""Fit a multivariate autoregressive model by least squares, and test its residuals."""

import numpy as np
from msgspec import Struct
from scipy import linalg

from processor.features.lagged import SILENT, lagged_covariance
from processor.features.limits import as_signal
from processor.features.mvar.options import RIDGE, Criterion, MvarOptions
from processor.features.rank import ROUNDING_SHARE, count_empty
from streamer.errors import InputError
from streamer.source import Floats, Signal


class MvarModel(Struct, frozen=True):
    """A fitted MVAR model: x[t] = c + sum over k of coefficients[k-1] @ x[t-k] + e[t]."""

    coefficients: Floats
    """(lag, target, source)."""
    noise: Floats
    """The covariance of e, in the signal's unit squared."""
    precision: Floats
    """The inverse of ``noise`` within the space that the signal fills, and zero outside it."""
    empty: Floats | None = None
    """The projection onto the directions that hold only rounding noise, if they were looked for."""

    @property
    def order(self) -> int:
        return len(self.coefficients)


def fit_mvar(
    signal: Signal, order: int = 5, select_order: Criterion | None = None, ridge: float = RIDGE
) -> MvarModel:
    """Fit a model to (channels, samples). With ``select_order``, ``order`` is the most it may choose.

    It stays finite under an average reference or with a flat or bridged electrode, at any gain. Directions
    that cleaning has left with only a file's rounding noise take no part. The fit is that of the signal plus
    white noise with ``ridge`` times its mean variance. By default that is next to none.

    Args:
        signal: (channels, samples), in any unit.
        order: The number of lags.
        select_order: ``"aic"`` or ``"bic"`` chooses the order by that criterion.
        ridge: Assumed white noise, as a share of the mean channel variance.

    Returns:
        A model for :func:`connectivity` and :func:`whiteness`, with ``order`` and ``coefficients`` of (lag,
        target, source).

    >>> noise = np.random.default_rng(0).normal(size=(2, 20_000))
    >>> noise[1, 2:] += 0.5 * noise[0, :-2]
    >>> model = fit_mvar(noise, order=8, select_order="bic")
    >>> model.order, float(model.coefficients[1, 1, 0].round(1))
    (2, 0.5)
    """
    settings = MvarOptions(order=order, select_order=select_order, ridge=ridge, rounding_share=ROUNDING_SHARE)
    return solve_mvar(lagged_covariance(signal, order), np.shape(signal)[1] - order, settings)


def solve_mvar(covariance: Floats, n_terms: int, settings: MvarOptions) -> MvarModel:
    """Fit a model to a lagged covariance of ``settings.order`` that was averaged over ``n_terms`` samples."""
    n = len(covariance) // (settings.order + 1)
    variance = covariance.trace() / len(covariance)
    if variance < SILENT:
        return MvarModel(
            np.zeros((1 if settings.select_order else settings.order, n, n)), np.eye(n), np.eye(n)
        )
    # An average reference, cleaning, or a flat or bridged electrode leaves directions that no signal enters.
    # Strong white noise in those alone makes the fit regular, and does not move it in any other.
    powers, axes = np.linalg.eigh(covariance[:n, :n] / variance)
    powers[: count_empty(powers, settings.rounding_share)] = 0.0
    empty = (axes * (powers == 0)) @ axes.T
    factor, ridge = _cholesky(covariance, variance, empty, settings.ridge)
    order = (
        _best_order(factor[-n:], n_terms, settings.select_order) if settings.select_order else settings.order
    )
    used = order * n
    # Zeros after the lags in use spare a copy of the factor's corner.
    known = np.zeros((len(factor), n), order="F")
    known[:used] = factor[-n:, :used].T
    weights = linalg.lapack.dtrtrs(factor, known, lower=True, trans=1, overwrite_b=True)[0][:used]
    residual = factor[-n:, used:]
    # The inverse in an empty direction would swamp all others and make every partial coherence 1.
    filled = (axes * (powers / (powers + ridge))) @ axes.T
    # The raw factor is the transposed triangle, beside reflectors that the solver does not read.
    triangle = np.linalg.qr(residual.T, "raw")[0][:, :n]
    whitening = linalg.lapack.dtrtrs(triangle, filled, lower=True)[0]
    precision = whitening.T @ whitening
    residual = residual - empty @ residual
    noise = residual @ residual.T + ridge * empty
    coefficients = np.ascontiguousarray(weights.reshape(order, n, n).transpose(0, 2, 1))
    return MvarModel(
        coefficients, noise * variance, precision / variance, empty if settings.rounding_share else None
    )


def whiteness(model: MvarModel, signal: Signal, lags: int = 20) -> float:
    """Return the p-value of the adjusted portmanteau test that the residuals are white up to ``lags``.

    A small value means that the model leaves structure in the signal. Only the dimensions that the residuals
    fill are counted, and flat input gives 1.

    Args:
        model: As :func:`fit_mvar` gives it.
        signal: (channels, samples): what the model was fitted to.
        lags: The longest lag to test, in samples. It must exceed the model's order.

    Returns:
        A p-value.

    >>> signal = np.random.default_rng(0).normal(size=(2, 5000))
    >>> signal[1, 4:] += signal[0, :-4]
    >>> [whiteness(fit_mvar(signal, order), signal) > 0.01 for order in (2, 4)]
    [False, True]
    """
    from scipy import special  # Slow to import, and few recipes ask for this test.

    signal = as_signal(signal)
    order, length = model.order, signal.shape[1] - model.order
    if not order < lags < length:
        raise InputError(f"lags must be above the order of {order} and below {length}, not {lags}.")
    signal = signal - signal[:, :1]
    residuals = signal[:, order:].copy()
    for lag, weights in enumerate(model.coefficients, start=1):
        residuals -= weights @ signal[:, order - lag : -lag]
    residuals -= residuals.mean(axis=1, keepdims=True)
    if model.empty is not None:
        residuals -= model.empty @ residuals
    variances, axes = np.linalg.eigh(residuals @ residuals.T)
    filled = variances > max(SILENT, 1e-10 * variances[-1])
    if not filled.any():
        return 1.0
    white = (axes[:, filled] / np.sqrt(variances[filled])).T @ residuals
    terms = (
        np.square(white[:, lag:] @ white[:, :-lag].T).sum() / (length - lag) for lag in range(1, lags + 1)
    )
    return float(special.chdtrc(len(white) ** 2 * (lags - order), length**2 * sum(terms)))


def _cholesky(covariance: Floats, variance: float, empty: Floats, ridge: float) -> tuple[Floats, float]:
    """Return the lower factor of the scaled and regularised covariance, and the ridge that it took."""
    n = len(empty)
    # With the present placed after its past, one factor holds the fit of every lower order too.
    past, present, before, after = slice(n, None), slice(n), slice(-n), slice(-n, None)
    scaled = np.zeros_like(covariance)
    while True:
        np.multiply(covariance[past, past], 1 / variance, out=scaled[before, before])
        np.multiply(covariance[past, present], 1 / variance, out=scaled[before, after])
        np.multiply(covariance[present, present], 1 / variance, out=scaled[after, after])
        noise = empty + ridge * np.eye(n)
        np.einsum("kikj->kij", scaled.reshape(len(scaled) // n, n, -1, n))[:] += noise
        factor, failed = linalg.lapack.dpotrf(scaled.T, lower=True, overwrite_a=True)
        if not failed:
            return factor, ridge
        # Where the past predicts the signal exactly, all that is left is rounding error, of either sign.
        if ridge > 1e100:
            raise np.linalg.LinAlgError("The covariance is not finite.")
        ridge *= 100


def _best_order(last_rows: Floats, n_terms: int, criterion: Criterion) -> int:
    n = len(last_rows)
    blocks = last_rows.reshape(n, -1, n).transpose(1, 0, 2)[1:]
    noises = np.cumsum((blocks @ blocks.transpose(0, 2, 1))[::-1], axis=0)[::-1]
    penalty = (2.0 if criterion == "aic" else np.log(n_terms)) * n * n / n_terms
    return 1 + int(np.argmin(np.linalg.slogdet(noises)[1] + penalty * np.arange(len(noises))))
