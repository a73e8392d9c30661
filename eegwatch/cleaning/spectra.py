"""A recording's spectrum, and the narrow peaks in it that no brain makes."""

import numpy as np
from scipy.signal import periodogram

from eegwatch.cleaning.whole_recording import windows
from streamer.source import Floats, Mask, Signal

STEADY, MAINS = 5.0, 3.0
"""How many times the power beside it a peak must have."""
ALPHA_HZ = 7.0, 14.0
_SEGMENT_S, _MOST_SEGMENTS = 4, 150


def spectrum(data: Signal, valid: Mask, sfreq: float, *, median: bool = False) -> tuple[Floats, Floats]:
    """Return frequencies and the (channels, frequencies) density of the valid signal, as Welch does."""
    segments = windows(data, valid, min(round(_SEGMENT_S * sfreq), data.shape[1]))
    spaced = segments[:, :: -(-segments.shape[1] // _MOST_SEGMENTS)]
    freqs, power = periodogram(spaced, sfreq, "hann", detrend="linear")
    return freqs, np.median(power, axis=1) if median else power.mean(axis=1)


def mains_hz(freqs: Floats, power: Floats) -> list[float]:
    """Return those multiples of 50 or 60 Hz at which the channels' mean spectrum has a peak."""
    mean = power.mean(axis=0)
    lines = [
        {hz: _prominence(freqs, mean, hz) for hz in (base * n for n in range(1, 5)) if hz + 2 < freqs[-1]}
        for base in (50.0, 60.0)
    ]
    stronger = max(lines, key=lambda peaks: max(peaks.values(), default=0))
    return [hz for hz, prominence in stronger.items() if prominence > MAINS]


def steady_peak(freqs: Floats, power: Floats, top_hz: float) -> tuple[float, float] | None:
    """Return the frequency and prominence of the tallest narrow peak outside the alpha band, if any.

    ``power`` is a median over time, so a peak in it is there for most of the recording.
    """
    mean = power.mean(axis=0)
    is_top = np.r_[False, (mean[1:-1] > mean[:-2]) & (mean[1:-1] >= mean[2:]), False]
    judged = is_top & (freqs >= 2.5) & (freqs < top_hz - 2) & ((freqs < ALPHA_HZ[0]) | (freqs > ALPHA_HZ[1]))
    peaks = [(hz, _prominence(freqs, mean, hz)) for hz in freqs[judged].tolist()]
    return max((peak for peak in peaks if peak[1] > STEADY), key=lambda peak: peak[1], default=None)


def band_power(freqs: Floats, power: Floats, low_hz: float, high_hz: float) -> Floats:
    return np.asarray(power[..., (freqs >= low_hz) & (freqs <= high_hz)].sum(axis=-1))


def _prominence(freqs: Floats, power: Floats, hz: float) -> float:
    """Return the peak's power over that of its higher flank, 1 to 2 Hz away."""
    flanks = (np.median(power[np.abs(freqs - hz - side) <= 0.5]) for side in (-1.5, 1.5))
    return float(power[np.abs(freqs - hz) <= 0.3].max() / max(*flanks, 1e-300))
