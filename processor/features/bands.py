"""Frequency bands as options: what is valid, and what is left of them at a given rate."""

import re

import numpy as np

from processor.features.family import Band
from processor.features.limits import check_distinct
from streamer.errors import InputError
from streamer.source import MAX_SFREQ, Floats

MAX_BANDS = 32
MIN_LOW_HZ = 0.05
MIN_WIDTH_HZ = 0.1

CLASSIC_BANDS = (
    Band("delta", 1.0, 4.0),
    Band("theta", 4.0, 8.0),
    Band("alpha", 8.0, 13.0),
    Band("beta", 13.0, 30.0),
    Band("gamma", 30.0, 50.0),
)


def check_edges(key: str, low_hz: float, high_hz: float) -> None:
    """Refuse edges that no stable filter has. A lower edge of 0 is open."""
    if not ((low_hz == 0 or low_hz >= MIN_LOW_HZ) and low_hz + MIN_WIDTH_HZ <= high_hz <= MAX_SFREQ):
        raise InputError(
            f"{key} runs from {low_hz:g} to {high_hz:g} Hz. low_hz must be 0 or at least {MIN_LOW_HZ:g}, and "
            f"high_hz at least {MIN_WIDTH_HZ:g} above it and at most {MAX_SFREQ:g}."
        )


def check_bands(key: str, bands: tuple[Band, ...]) -> None:
    """Refuse bands that cannot be filtered, or whose names would make feature names ambiguous."""
    check_distinct(key, [band.name for band in bands], MAX_BANDS)
    for band in bands:
        if not re.fullmatch(r"[\w.-]{1,32}", band.name):
            raise InputError(
                f"{key}: name a band with 1 to 32 letters, digits, _, . or -, not {band.name!r}."
            )
        check_edges(f"{key}: {band.name}", band.low_hz, band.high_hz)


def nominal_hz(freqs: Floats) -> Floats:
    """Return evenly spaced bins as they would lie if their segment lasted a whole number of seconds.

    At a measured rate such as 127.999 Hz the bin of 8 Hz lies a hair under 8, and would go whole to the band
    below. So compare these with a band's edges. Bins that would move by a third of a step stay as they are.

    >>> nominal_hz(np.arange(15, 18) * 127.999 / 256), nominal_hz(np.array([7.6, 8.0, 8.4]))
    (array([7.5, 8. , 8.5]), array([7.6, 8. , 8.4]))
    """
    if len(freqs) < 2 or not (step := freqs[1] - freqs[0]) > 0:
        return freqs
    nominal = np.round(freqs / step) / max(round(1 / step), 1)
    return nominal if np.abs(nominal - freqs).max() < step / 3 else freqs


def below_nyquist(key: str, bands: tuple[Band, ...], sfreq: float) -> tuple[Band, ...]:
    """Return the bands cut off at Nyquist. One that keeps less than a quarter of its width is dropped.

    A band that keeps 4 Hz stays however wide it was.

    >>> [band.name for band in below_nyquist("bands", CLASSIC_BANDS, sfreq=64.0)]
    ['delta', 'theta', 'alpha', 'beta']
    >>> below_nyquist("bands", CLASSIC_BANDS, sfreq=80.0)[-1]
    Band(name='gamma', low_hz=30.0, high_hz=40.0)
    """
    nyquist = sfreq / 2
    kept = tuple(
        Band(band.name, band.low_hz, min(band.high_hz, nyquist))
        for band in bands
        if nyquist - band.low_hz >= min((band.high_hz - band.low_hz) / 4, 4.0)
    )
    if not kept:
        raise InputError(
            f"{key}: every band is too high for a rate of {sfreq:g} Hz. Lower one, or raise sfreq."
        )
    return kept
