"""A spectrum as a power law with peaks on it: the aperiodic exponent and offset, and the alpha peak."""

import numpy as np
from msgspec import Struct

from processor.features.lagged import SILENT
from processor.features.resting.gaussians import CENTRE, HEIGHT, LOWEST_HEIGHT, MOST_PEAKS, fit_peaks
from processor.features.resting.options import ALPHA_HZ, FEWEST_BINS, FIT_HZ
from streamer.errors import InputError
from streamer.source import Floats, Mask

FLANK_HZ = 3.0
CLEAR_SD = 4.5
"""An alpha peak rises above its flanks by this many times the spectrum's scatter around the fit."""


class SpectrumFit(Struct, frozen=True):
    """The alpha peak and the aperiodic fit, one number of each for each spectrum."""

    alpha_peak_hz: Floats
    """The frequency of the highest peak in the alpha range. NaN where there is no clear one."""
    aperiodic_exponent: Floats
    """The x of 1 / f**x."""
    aperiodic_offset: Floats
    """The base-10 logarithm of the power law's density at 1 Hz."""


def fit_spectrum(
    freqs: Floats,
    density: Floats,
    fit_hz: tuple[float, float] = FIT_HZ,
    alpha_hz: tuple[float, float] = ALPHA_HZ,
) -> SpectrumFit:
    """Fit log10 density = offset - exponent * log10 f + Gaussian peaks (Donoghue et al. 2020).

    Args:
        freqs: (frequencies,), evenly spaced, in hertz, as :func:`welch` gives them.
        density: (channels, frequencies), as :func:`welch` gives it.
        fit_hz: The lowest and the highest frequency that are fitted.
        alpha_hz: The range in which the alpha peak is looked for.

    Returns:
        A record of arrays of (channels,): ``alpha_peak_hz``, which is NaN where there is no clear peak,
        ``aperiodic_exponent`` and ``aperiodic_offset``.

    >>> freqs = np.arange(1, 100) / 2
    >>> found = fit_spectrum(freqs, 10 ** (1 + np.exp(-((freqs - 10.2) ** 2)))[None] / freqs**2)
    >>> found.alpha_peak_hz.round(1), found.aperiodic_exponent.round(1), found.aperiodic_offset.round(1)
    (array([10.2]), array([2.]), array([1.]))
    """
    freqs, density = np.asarray(freqs, np.float64), np.asarray(density, np.float64)
    if freqs.ndim != 1 or density.shape[1:] != freqs.shape:
        raise InputError(f"density must be (channels, {freqs.size} frequencies), not {density.shape}.")
    if not (np.isfinite(density) & (density >= 0)).all():
        raise InputError("density must be finite and not negative. Give the power itself, not its logarithm.")
    bins = (freqs > 0) & (freqs >= fit_hz[0]) & (freqs <= fit_hz[1])
    if bins.sum() < FEWEST_BINS:
        raise InputError(f"fit_hz holds {bins.sum()} of freqs, and the fit needs {FEWEST_BINS}. Widen it.")
    return fit_bins(freqs[bins], density[:, bins], alpha_hz)


def fit_bins(freqs: Floats, density: Floats, alpha_hz: tuple[float, float]) -> SpectrumFit:
    """Return :func:`fit_spectrum` of all the frequencies that are given."""
    floor = np.maximum(1e-15 * density.max(axis=1, keepdims=True), SILENT)
    x, y = np.log10(freqs), np.ascontiguousarray(np.log10(np.maximum(density, floor)))
    everywhere = np.ones(y.shape, bool)
    # Peaks pull a first line up, so the second goes through the points that lie under it.
    under = y <= _line(x, y, everywhere)[2]
    flat = y - _line(x, y, under | (under.sum(axis=1, keepdims=True) < 2))[2]
    curves, summits = np.zeros(y.shape), np.zeros((len(y), MOST_PEAKS, 2))
    fit_peaks(np.ascontiguousarray(freqs), flat, curves, summits)
    offset, slope, line = _line(x, y - curves, everywhere)

    hz = summits[..., CENTRE]
    heights = np.where((hz >= alpha_hz[0]) & (hz <= alpha_hz[1]), summits[..., HEIGHT], 0)
    centre = hz[np.arange(len(y)), heights.argmax(axis=1)]
    # A broad Gaussian may only follow a bend in the spectrum, so a peak must rise above its own flanks.
    flanks = np.abs(centre[:, None, None] + np.array([[-FLANK_HZ], [FLANK_HZ]]) - freqs).argmin(axis=2)
    rise = heights.max(axis=1) - np.take_along_axis(curves, flanks, axis=1).mean(axis=1)
    clear = rise > np.maximum(CLEAR_SD * (y - curves - line).std(axis=1), LOWEST_HEIGHT)
    return SpectrumFit(np.where(clear, centre, np.nan), -slope, offset)


def _line(x: Floats, y: Floats, used: Mask) -> tuple[Floats, Floats, Floats]:
    """Return intercept, slope and values of the least-squares line through each row's ``used``."""
    weights = used / used.sum(axis=1, keepdims=True)
    mean_x = (weights * x).sum(axis=1)
    centred = x - mean_x[:, None]
    slope = (weights * centred * y).sum(axis=1) / (weights * centred**2).sum(axis=1)
    intercept = (weights * y).sum(axis=1) - slope * mean_x
    return intercept, slope, intercept[:, None] + slope[:, None] * x
