"""Signals for the families' tests, and a driver that feeds a family as the engine does."""

import numpy as np
from scipy import signal as scipy_signal

from processor.features.contract import window_ends
from processor.features.family import Layout

CH_NAMES = ("F3", "F4", "Cz", "O1", "O2", "T3", "T4", "Pz")


def make_layout(n_channels=5, sfreq=64.0, window_s=10.0, hop_s=1.0):
    return Layout(
        ch_names=CH_NAMES[:n_channels], sfreq=sfreq, window=round(window_s * sfreq), hop=round(hop_s * sfreq)
    )


def chain(n_samples, lag=1, seed=0):
    """Return three channels in which the first drives the second, and the second the third."""
    signal = np.random.default_rng(seed).normal(size=(3, n_samples))
    signal[1, lag:] += 0.9 * signal[0, :-lag]
    signal[2, lag:] += 0.9 * signal[1, :-lag]
    return signal


def band_passed(signal, band, sfreq):
    """Filter with scipy alone, from the first sample's steady state."""
    sections = scipy_signal.butter(4, (band.low_hz, band.high_hz), "bandpass", fs=sfreq, output="sos")
    state = scipy_signal.sosfilt_zi(sections)[:, None, :] * signal[None, :, :1]
    return scipy_signal.sosfilt(sections, signal, zi=state)[0]


def last_values(family, layout, signal):
    """Return the last window's features by name."""
    list(window_ends(family, layout, signal))
    return dict(zip(family.names, family.values(), strict=True))
