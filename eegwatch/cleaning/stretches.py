"""Find the stretches that are spoilt. Every limit is relative to the recording's own usual level."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d

from eegwatch.cleaning.whole_recording import WorkingCopy
from streamer.source import Floats, Mask, Signal

SLOW_HZ, MUSCLE_HZ = 6.0, 20.0
"""The band between them is not judged, since a burst of alpha is no artifact."""
WINDOW_S, MARGIN_S = 0.5, 0.25
SLOW, MUSCLE, FLAT = 6.0, 5.0, 0.02
"""Multiples of the usual amplitude."""
_GROSS, _GROSS_AT_THE_EYES = 10.0, 60.0


def gross_artifacts(copy: WorkingCopy, eeg: Signal, near_eyes: Mask) -> Mask:
    """Return the samples so spoilt that ICA would spend components on them. Blinks are not among them."""
    levels = _levels(eeg, copy)
    limits = np.where(near_eyes, _GROSS_AT_THE_EYES, _GROSS)[:, None]
    gross = np.asarray((levels > limits).any(axis=0) | (levels < FLAT).all(axis=0))
    return widened(gross, copy.sfreq, 2 * MARGIN_S)


def find_bad_stretches(copy: WorkingCopy, before: Signal, after: Signal) -> dict[str, Mask]:
    """Return the samples of each kind of bad stretch, given the good channels before and after ICA."""
    found = {
        "BAD_flat": (_levels(before, copy) < FLAT).any(axis=0),
        "BAD_amplitude": (_levels(copy.band(after, None, SLOW_HZ), copy) > SLOW).any(axis=0),
    }
    if copy.top_hz > MUSCLE_HZ:
        found["BAD_muscle"] = (_levels(copy.band(after, MUSCLE_HZ, None), copy) > MUSCLE).any(axis=0)
    return {text: widened(mask & copy.valid, copy.sfreq, MARGIN_S) for text, mask in found.items()}


def widened(mask: Mask, sfreq: float, margin_s: float) -> Mask:
    """Add a margin to each side of every run, and join the runs that are then under half a second apart."""
    joining = 2 * round(MARGIN_S * sfreq) + 1
    wide = maximum_filter1d(mask, 2 * round(margin_s * sfreq) + joining)
    return np.asarray(minimum_filter1d(wide, joining))


def _levels(eeg: Signal, copy: WorkingCopy) -> Floats:
    """Return the running RMS over the channel's median, or over the median channel's if that is larger."""
    rms = np.sqrt(np.maximum(uniform_filter1d(eeg**2, round(WINDOW_S * copy.sfreq), axis=1), 0))
    typical = np.median(rms, axis=0)
    live = copy.valid & (typical > FLAT * np.quantile(typical, 0.9))
    usual = np.median(rms[:, live if live.any() else slice(None)], axis=1, keepdims=True)
    return np.asarray(rms / np.maximum(usual, max(np.median(usual), 1e-30)))
