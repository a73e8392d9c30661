import uuid
from contextlib import closing

import numpy as np
import pylsl
import pytest

from processor.inlet.identity import StreamIdentity
from processor.inlet.markers.live import LiveMarkers
from processor.inlet.others import OtherStreams
from processor.inlet.verbatim import VerbatimStreams
from streamer.source import Block, Channel, SourceInfo
from tests.waiting import until

SFREQ = 100
INFO = SourceInfo(name="cap", sfreq=SFREQ, channels=(Channel("Cz", "Cz"),))


def test_a_late_stream_of_held_codes_is_placed_on_a_signal_with_a_foreign_clock():
    name = uuid.uuid4().hex
    eeg = StreamIdentity("uid", "cap", "EEG", "cap", "")
    with closing(OtherStreams([name], (), eeg, VerbatimStreams())) as streams:
        markers = LiveMarkers(streams.arrived, INFO, None)
        assert "is not visible" in until(lambda: streams.warnings)[0]
        outlet = pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 10, "float32", name))
        until(outlet.have_consumers)
        start, unix = pylsl.local_clock(), 1.7e9
        for step, code in enumerate([0, 3, 3, 3, 0, 0, 5, 3]):
            outlet.push_sample([code], start + step / 10)
        until(lambda: len(streams.arrived) == 3)
        stamps = unix + np.arange(2 * SFREQ) / SFREQ
        markers.note_arrival(stamps[-1], start + stamps[-1] - unix)
        markers.add(Block(np.zeros((1, len(stamps))), 0.0), stamps)
        streams.arrived.append((unix + 1.2, "on the same clock"))
        found = markers.take(0.0, wait=True)
    assert [marker.text for marker in found] == ["3", "5", "3", "on the same clock"]
    assert [marker.onset_s for marker in found] == pytest.approx([0.1, 0.6, 0.7, 1.2], abs=1e-4)
