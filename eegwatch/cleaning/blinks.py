"""Find a whole recording's blinks, at the electrodes nearest the eyes."""

import numpy as np
from msgspec import Struct
from scipy.ndimage import maximum_filter1d
from scipy.signal import find_peaks
from scipy.stats import skew

from eegwatch.cleaning.whole_recording import WorkingCopy
from streamer.source import Floats, Indices, Mask, Signal

HEIGHT = 5.0
"""In robust standard deviations of the trace."""
HALF_S = 0.4
"""How far a blink reaches to each side of its peak."""
_FRONT = 0.5
_WIDTH_S = 0.05, 0.5
_FORWARD = 2.0
_SECOND_OVER_QUARTER = 1.6
"""EEG with no blinks has up to this many times the spread in a second that it has in a quarter."""


class Blinks(Struct, frozen=True):
    """A recording's blinks, and the trace and threshold by which they were found."""

    peaks: Indices
    """Samples of the working copy."""
    weights: Floats
    """What makes of the EEG channels the trace that shows them. All 0 if no channel is near the eyes."""
    height_uv: float


def near_eyes(places: Floats) -> Mask:
    """Tell which electrodes are as far forward as F3 and F7."""
    return places[:, 1] > _FRONT


def find_blinks(copy: WorkingCopy, good: Mask) -> Blinks | None:
    """Return the blinks, or None if neither a frontal channel nor an EOG could show them."""
    front = good & near_eyes(copy.places)
    if not front.any():
        if not len(copy.eog):
            return None
        traces = copy.band(copy.eog, None, 10)
        skews = np.nan_to_num(skew(traces, axis=1))
        trace = traces[np.abs(skews).argmax()] * np.sign(skews[np.abs(skews).argmax()])
        return Blinks(_peaks(trace, _height(trace, copy), copy), np.zeros(len(good)), np.inf)
    foremost = front & (copy.places[:, 1] > copy.places[front, 1].max() - 0.12)
    weights = foremost / foremost.sum()
    if (behind := good & ~front).any():
        weights = weights - behind / behind.sum()
    slow = copy.band(copy.eeg, None, 10)
    trace = weights @ slow
    peaks = _peaks(trace, height_uv := _height(trace, copy), copy)
    if behind.sum() > 2:
        # A jolt of the whole cap is as large between the electrodes behind.
        peaks = peaks[trace[peaks] > _FORWARD * slow[:, peaks][behind].std(axis=0)]
    return Blinks(peaks, weights, height_uv)


def still_visible(blinks: Blinks, cleaned: Signal, copy: WorkingCopy) -> Indices:
    """Return the blinks that are as tall in the cleaned working copy as one must be to be found."""
    trace = copy.band(blinks.weights @ cleaned, None, 10)
    return blinks.peaks[np.abs(trace[blinks.peaks]) > blinks.height_uv]


def mean_blink(peaks: Indices, data: Signal, sfreq: float) -> Signal | None:
    """Return the mean of (channels, samples) over the second around each peak, if any has a whole one."""
    half = round(sfreq / 2)
    inside = [peak for peak in peaks.tolist() if half <= peak < data.shape[1] - half]
    return np.mean([data[:, peak - half : peak + half + 1] for peak in inside], axis=0) if inside else None


def _height(trace: Floats, copy: WorkingCopy) -> float:
    """Return the height that a blink must reach, in microvolts.

    It is set by the quieter seconds, or by quarters of a second if the person blinks in most seconds.
    """
    usable = trace[copy.valid] if copy.valid.sum() > copy.sfreq else trace

    def usual(window_s: float) -> float:
        size = round(window_s * copy.sfreq)
        spreads = usable[: len(usable) // size * size].reshape(-1, size).std(axis=1)
        return float(np.quantile(spreads[spreads >= 0.05 * np.quantile(spreads, 0.75)], 0.4))

    return HEIGHT * min(usual(1), _SECOND_OVER_QUARTER * usual(0.25))


def _peaks(trace: Floats, height_uv: float, copy: WorkingCopy) -> Indices:
    width = tuple(s * copy.sfreq for s in _WIDTH_S)
    peaks: Indices = find_peaks(trace, height_uv, distance=0.4 * copy.sfreq, width=width)[0]
    # An amplifier's high-pass filter puts small waves beside a blink.
    tallest = maximum_filter1d(trace, 2 * round(1.2 * copy.sfreq) + 1)[peaks]
    return np.asarray(peaks[copy.valid[peaks] & (trace[peaks] > 0.4 * tallest)])
