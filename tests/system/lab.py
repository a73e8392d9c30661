"""A lab's streams in real time: an amplifier that counts its samples, numbered markers, and an ECG."""

import threading
import uuid

import numpy as np
import pylsl
import pyxdf

from tests.signals import CH_NAMES


def outlet(name, kind, labels, sfreq, channel_format, unit="microvolts"):
    info = pylsl.StreamInfo(name, kind, len(labels), sfreq, channel_format, f"{name}-id")
    info.desc().append_child_value("simulated", "true")
    channels = info.desc().append_child("channels")
    for label in labels:
        channels.append_child("channel").append_child_value("label", label).append_child_value("unit", unit)
    return pylsl.StreamOutlet(info)


class Lab:
    """Sends until the block ends. The EEG's last channel and the ECG count their samples."""

    def __init__(self, n_channels=5, sfreq=250, markers_per_s=10):
        self.amplifier, self.stimuli, self.heart = (
            f"{name}{uuid.uuid4().hex[:8]}" for name in ("amp", "stim", "ecg")
        )
        labels = [*CH_NAMES, *(f"E{number}" for number in range(n_channels))][:n_channels]
        self._eeg = outlet(self.amplifier, "EEG", labels, sfreq, "float32")
        self._stim = outlet(self.stimuli, "Markers", ["text"], 0, "string")
        self._ecg = outlet(self.heart, "ECG", ["ECG"], 100, "int32")
        self._noise = np.random.default_rng(0).normal(0, 20, (10 * sfreq + 1, n_channels)).astype("f4")
        self.sfreq, self._markers_per_s = sfreq, markers_per_s
        self.samples = self.markers = self._beats = 0
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._send, daemon=True)

    @property
    def options(self):
        return "--stream", self.amplifier, "--markers", self.stimuli, "--record", self.heart

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._thread.join()

    def _send(self):
        began = pylsl.local_clock()
        while not self._stopped.wait(0.02):
            now = pylsl.local_clock() - began
            if len(counts := np.arange(self.samples, int(now * self.sfreq))):
                chunk = self._noise[counts % len(self._noise)]
                chunk[:, -1] = counts
                self._eeg.push_chunk(chunk, began + counts[-1] / self.sfreq)
                self.samples += len(counts)
            while self._beats < 100 * now:
                self._ecg.push_sample([self._beats], began + self._beats / 100)
                self._beats += 1
            while self.markers < now * self._markers_per_s:
                self._stim.push_sample([f"m{self.markers}"], began + self.markers / self._markers_per_s)
                self.markers += 1


def read_xdf(path, **options):
    """Return the streams that pyxdf reads, by name."""
    return {each["info"]["name"][0]: each for each in pyxdf.load_xdf(str(path), **options)[0]}


def counts_in(stream):
    """Return the numbers that one of a lab's streams holds."""
    values = stream["time_series"]
    return (
        [int(text[1:]) for (text,) in values]
        if isinstance(values, list)
        else values[:, -1].astype(int).tolist()
    )
