"""Resting signal, and simulated blinks to add to it."""

from unittest.mock import patch

import numpy as np

from processor.dsp.filters import CausalFilter, butterworth
from streamer.montage.positions import position
from streamer.readers import open_recording
from streamer.source import Channel

CH_NAMES = ("F7", "F3", "F4", "F8", "C3", "C4", "O1", "O2")
SFREQ = 128.0

brief_ica = patch("processor.artifacts.unmixing._ITERATIONS", 15)
"""A blink's component is found early. The rest of a fit is spent on simulated, Gaussian sources."""


def simulated(duration_s):
    """Return Gaussian noise in the EEG band, average-referenced and so one short of full rank."""
    noise = np.random.default_rng(0).normal(size=(len(CH_NAMES), round(duration_s * SFREQ)))
    signal = CausalFilter(butterworth(None, 30, SFREQ))(15 * noise)
    return signal - signal.mean(axis=0)


def resting(path):
    """Return a recording's first minute as the engine would give it to a cleaner, its names and its rate."""
    recording = open_recording(path)
    sfreq = recording.info.sfreq
    picks = {name: k for k, name in enumerate(recording.info.ch_names) if position(name)}
    raw = np.hstack([block.data for block in recording.blocks()])[list(picks.values()), : round(60 * sfreq)]
    signal = CausalFilter(butterworth(0.5, 50, sfreq))(raw)
    return signal - signal.mean(axis=0), tuple(picks), sfreq


def blinks(brain, ch_names, sfreq):
    """Return a blink about every 4 s, 15 times the brain's SD by the eyes and fading away from them."""
    rng = np.random.default_rng(0)
    times = np.arange(brain.shape[1]) / sfreq
    onsets = np.arange(2, times[-1] - 1, 4.0)
    onsets += rng.uniform(-1, 1, len(onsets))
    course = rng.uniform(0.7, 1.3, len(onsets)) @ np.exp(-0.5 * ((times - onsets[:, None]) / 0.07) ** 2)
    course = CausalFilter(butterworth(0.5, 50, sfreq))(course[None])
    pattern = np.exp(-2 * np.linalg.norm(np.array([position(n) for n in ch_names]) - (0, 1, -0.2), axis=1))
    return 15 * np.median(brain.std(axis=1)) * np.outer((pattern - pattern.mean()) / pattern.max(), course)


def built(settings, ch_names=CH_NAMES, sfreq=SFREQ):
    return settings.build([Channel(name, name) for name in ch_names], sfreq)


def clean(settings, signal, ch_names=CH_NAMES, sfreq=SFREQ):
    cleaner = built(settings, ch_names, sfreq)
    return np.hstack([cleaner(signal), cleaner.flush()])
