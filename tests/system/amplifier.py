"""A plain pylsl outlet, standing in for an amplifier's software."""

import uuid

import numpy as np
import pylsl
from scipy.signal import resample_poly

from tests.signals import CH_NAMES, ArrayRecording, simulate
from tests.system.comparing import offline

SFREQ = 250
SECONDS = 30
# Whole numbers, so that every channel format holds the same signal.
DATA = np.round(20 * resample_poly(simulate(SECONDS), SFREQ, 128, axis=1))
TIMES = np.arange(DATA.shape[1]) / SFREQ


def expected(data=DATA):
    """Return the lines that ``predict`` gives for an amplifier's signal."""
    return offline(ArrayRecording(data, SFREQ, CH_NAMES))


class Amplifier:
    def __init__(
        self, labels=CH_NAMES, sfreq=SFREQ, kind="float32", unit="microvolts", name=None, source_id=None
    ):
        self.name = name or f"amplifier-{uuid.uuid4().hex}"
        self.source_id = uuid.uuid4().hex if source_id is None else source_id
        info = pylsl.StreamInfo(self.name, "EEG", len(labels), sfreq, kind, self.source_id)
        channels = info.desc().append_child("channels")
        for label in filter(None, labels):
            channels.append_child("channel").append_child_value("label", label).append_child_value(
                "unit", unit
            )
        self._type = {"double64": "float64"}.get(kind, kind)
        self._rows = [CH_NAMES.index(label) for label in labels if label in CH_NAMES]
        self._outlet = pylsl.StreamOutlet(info)

    def send(self, run, data, stamps=None):
        """Send at once what the stamps say took longer."""
        run.until(self._outlet.have_consumers)
        stamps = pylsl.local_clock() + TIMES[: data.shape[1]] if stamps is None else stamps
        self._push(data, stamps)

    def send_until(self, run, condition):
        """Send without a gap, at ten times real time, until the condition holds."""
        start, second = pylsl.local_clock(), 0

        def holds():
            nonlocal second
            if second < 10 * (pylsl.local_clock() - start):
                data = DATA[self._rows, second % SECONDS * SFREQ :][:, :SFREQ]
                stamps, second = start + second + TIMES[:SFREQ], second + 1
                self._push(data, stamps)
            return condition()

        run.until(holds)

    def close(self):
        self._outlet = None

    def _push(self, data, stamps):
        self._outlet.push_chunk(np.ascontiguousarray(data.T, self._type), stamps.tolist())
