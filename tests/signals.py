"""Simulated signal for tests, as arrays and as files."""

import edfio
import numpy as np

from streamer.simulator import CH_NAMES, SFREQ, SimulatedSubject

__all__ = ["CH_NAMES", "SFREQ", "simulate", "write_edf"]


def simulate(seconds, subject="healthy", seed=0):
    return np.hstack([block.data for block in SimulatedSubject(subject, seed, seconds).blocks()])


def write_edf(path, data, ch_names=CH_NAMES, sfreq=SFREQ, markers=()):
    signals = [
        edfio.EdfSignal(row, sfreq, label=name, physical_dimension="uV")
        for name, row in zip(ch_names, data, strict=True)
    ]
    annotations = [edfio.EdfAnnotation(onset_s, None, text) for onset_s, text in markers]
    edfio.Edf(signals, recording=edfio.Recording(equipment_code="simulated"), annotations=annotations).write(
        path
    )
    return path
