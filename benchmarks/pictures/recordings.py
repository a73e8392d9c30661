"""Simulated recordings. Each file says in its header that it is simulated."""

import numpy as np

from streamer.simulator import SFREQ, SimulatedSubject
from streamer.simulator.eyes import AlternatingSubject
from tests.signals import write_edf


def eyes(seconds, seed=0):
    """Return the samples and markers of a subject who opens and closes their eyes every 20 s."""
    subject = AlternatingSubject(SimulatedSubject("healthy", seed, seconds), seed)
    markers = [(each.onset_s, each.text) for each in subject.markers if each.onset_s < seconds]
    return np.hstack([block.data for block in subject.blocks()]), markers


def write_eyes(path, seconds, seed=0):
    data, markers = eyes(seconds, seed)
    return write_edf(path, data, markers=markers)


def span(from_s, to_s):
    return slice(round(from_s * SFREQ), round(to_s * SFREQ))


def add_noise(samples, std_uv):
    samples += np.random.default_rng(0).normal(0, std_uv, samples.shape)
