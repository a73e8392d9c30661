"""Signals that are not EEG, and changes to signals that are, on the shipped model's channels."""

import numpy as np

from classifier.judge import Judge
from processor.offline import analyse
from streamer.simulator import CH_NAMES, SFREQ
from tests.signals import ArrayRecording


def samples(recording):
    picks = [recording.info.ch_names.index(name) for name in CH_NAMES]
    return np.hstack([block.data[picks] for block in recording.blocks()])


def recording(data, sfreq=SFREQ):
    return ArrayRecording(data, sfreq, CH_NAMES, simulated=True)


def shaped(data, gain, sfreq=SFREQ):
    """Return ``data`` with its amplitude spectrum multiplied by ``gain(freq_hz)``."""
    return np.fft.irfft(np.fft.rfft(data) * gain(np.fft.rfftfreq(data.shape[1], 1 / sfreq)), data.shape[1])


def tilted(data, exponent):
    return shaped(data, lambda hz: (np.maximum(hz, 0.5) / 10) ** exponent)


def not_eeg(eeg, seed):
    """Return signals by name, each as long as ``eeg``."""
    rng = np.random.default_rng(seed)
    noise, t = 20 * rng.standard_normal(eeg.shape), np.arange(eeg.shape[1]) / SFREQ
    return {
        "white": noise,
        "pink": tilted(noise, -0.5),
        "brown": tilted(noise, -1),
        "sine": 20 * np.sin(2 * np.pi * 10 * t + rng.uniform(0, 6, (len(eeg), 1))),
        "sines": 20 * np.sin(2 * np.pi * rng.uniform(2, 20, (len(eeg), 1)) * t),
        "sine in noise": tilted(noise, -0.5)
        + 20 * np.sin(2 * np.pi * 10 * t + rng.uniform(0, 6, (len(eeg), 1))),
        "flat": 0 * noise,
        "shuffled": eeg[rng.permutation(len(eeg))],
    }


def verdicts(model, source):
    judge = Judge(model, watch_drift=False, simulated=source.info.simulated)
    return [judge.judge(frame)[0] for frame in analyse(model.spec, source)]


def labels(run):
    """Return every label that stood at any moment."""
    return {verdict.decision.label for verdict in run} - {None}
