import numpy as np
import pytest
from scipy import signal

from processor.messages import Fault
from processor.service.electrode_reporter import ElectrodeReporter
from streamer.source import Block
from tests.signals import CH_NAMES, ArrayRecording, simulate

SFREQ = 256
DATA = signal.resample_poly(simulate(8), 2, 1, axis=1)


def watch(data, ch_names=CH_NAMES):
    monitor = ElectrodeReporter(ch_names, ArrayRecording(data, SFREQ, CH_NAMES).info)
    for second in range(8):
        monitor.push(Block(data[:, second * SFREQ : (second + 1) * SFREQ], float(second)))
        *_, traces = monitor.news()
    return traces, monitor.spectrum()


def test_each_problem_is_named_on_its_electrode():
    data = DATA.copy()
    data[0, -SFREQ:] = 0
    data[1, -SFREQ:] = 187_500
    data[2] += 100 * np.sin(2 * np.pi * 50 * np.arange(8 * SFREQ) / SFREQ)
    data[3] *= 20
    traces, _ = watch(data, (*CH_NAMES, "Fz"))
    problems = {"F7": "flat", "F3": "railed", "F4": "mains", "F8": "noisy", "Fz": "missing"}
    assert set(traces.faults) == {Fault(*pair) for pair in problems.items()}


def test_clean_signal_has_no_fault_and_scipys_spectrum():
    traces, spectrum = watch(DATA)
    assert (traces.faults, traces.t_end, len(traces.data)) == ((), 8, 4 * 16 * traces.sfreq)
    _, expected = signal.welch(DATA[:, -4 * SFREQ :], SFREQ, nperseg=SFREQ)
    found = np.frombuffer(spectrum.data, "<f4").reshape(16, -1)
    assert found[:, 8:30].sum(axis=1) == pytest.approx(expected[:, 8:30].sum(axis=1), rel=0.03)
