import socket
import uuid
from collections import deque
from contextlib import closing
from unittest.mock import Mock

import numpy as np
import pylsl
import pytest
from msgspec.structs import replace

from processor.inlet.identity import StreamIdentity
from processor.inlet.markers.live import LiveMarkers
from processor.inlet.markers.streams import MarkerStream, SentMarker, is_marker_stream
from processor.inlet.others import OtherStreams
from processor.inlet.verbatim import VerbatimStreams
from streamer.lsl.unix_time import unix_ahead_s
from streamer.source import AuxiliaryChannel, Block, Channel, SourceInfo
from tests.waiting import until

SFREQ = 100
INFO = SourceInfo(name="cap", sfreq=SFREQ, channels=(Channel("Cz", "Cz"),))


def test_a_late_stream_of_held_codes_is_placed_on_a_signal_with_a_foreign_clock():
    name = uuid.uuid4().hex
    eeg = StreamIdentity("uid", "cap", "EEG", "cap", "")
    with closing(OtherStreams([name], (), eeg, VerbatimStreams())) as streams:
        markers = LiveMarkers(streams.arrived, INFO, None, pytest.fail)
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
        streams.arrived.append(SentMarker(name, "on the same clock", unix + 1.2, start + 1.3))
        found = markers.take(0.0, wait=True)
    assert [marker.text for marker in found] == ["3", "5", "3", "on the same clock"]
    assert [marker.onset_s for marker in found] == pytest.approx([0.1, 0.6, 0.7, 1.2], abs=1e-4)


def received(signal_s, sent, *, ahead_s=0.0, codes=None):
    """Return the markers and warnings of 4 s of signal, whose stamps are ``signal_s`` ahead of its arrival.

    ``sent`` has each marker's text, its time, and its clock's lead and offset. It arrives 20 ms later.
    """
    start, said = pylsl.local_clock(), []
    arrived = deque(
        SentMarker("cues", text, start + t + lead_s, start + t + 0.02, offset_s)
        for text, t, lead_s, offset_s in sent
    )
    info = replace(INFO, auxiliary=(AuxiliaryChannel("Trigger", "trigger", ""),))
    markers, stamps = LiveMarkers(arrived, info, None, said.append), start + signal_s + np.arange(400) / SFREQ
    markers.note_arrival(stamps[-1], stamps[-1] - signal_s)
    markers.add(Block(np.zeros((1, 400)), 0.0, auxiliary=codes), stamps)
    found = markers.take(ahead_s, wait=True) + markers.take(ahead_s, wait=False)
    return [(round(marker.onset_s, 3), marker.text) for marker in found], said + markers.give_up()


@pytest.mark.parametrize(
    ("signal", "ahead_s", "marker", "offset_s"),
    [
        ("lsl", 0, "other host", -70),
        ("other host", 70, "lsl", 0),
        ("lsl", 0, "unix", 0),
        ("unix", 0, "unix", -70),
        ("device", 0, "device", 0),
        ("device", 0, "unix", 0),
    ],
)
def test_a_marker_lands_where_it_was_sent_on_any_clock_that_is_known(signal, ahead_s, marker, offset_s):
    leads_s = {"lsl": 0, "other host": 70, "unix": unix_ahead_s(pylsl.local_clock), "device": 9e4}
    sent = [("go", 1.5, leads_s[marker], offset_s)]
    assert received(leads_s[signal], sent, ahead_s=ahead_s) == ([(1.5, "go")], [])


def test_markers_on_an_unknown_clock_are_placed_as_they_arrive_and_that_is_said_once():
    found, (said,) = received(0, [("a", 1, 9e4, 0), ("b", 2, 9e4, 0)])
    assert found == [(1.02, "a"), (2.02, "b")]
    assert "cues stamps with a clock that is neither" in said


def test_markers_with_no_place_are_counted_and_named_and_not_put_at_an_edge():
    sent = [("early", -1, 0, 0), ("early", -2, 0, 0), ("first", 0, 0, 0), ("late", 1, 100, 0)]
    found, (doubt, early, late) = received(0, sent)
    assert found == [(0, "first")]
    assert "100 s after" in doubt
    assert "2 markers stamped before the first sample, which are left out: early (2 times)." in early
    assert late.endswith("which is left out: late.")


def test_a_trigger_that_a_stream_repeats_is_one_marker():
    codes = 7.0 * np.isin(np.arange(400), [100, 200])[None]
    found, _ = received(0, [("7", 1.004, 0, 0), ("8", 2, 0, 0), ("7", 3, 0, 0)], codes=codes)
    assert found == [(1, "7"), (2, "7"), (2, "8"), (3, "7")]


@pytest.mark.parametrize(("code", "pulses"), [(255, [100]), (7, range(100, 200, 10))])
def test_a_repeat_that_comes_before_its_trigger_is_decoded_is_one_marker_too(code, pulses):
    start, arrived, found = pylsl.local_clock(), deque(), []
    info = replace(INFO, auxiliary=(AuxiliaryChannel("Trigger", "trigger", ""),))
    markers = LiveMarkers(arrived, info, None, pytest.fail)
    arrived += [SentMarker("cues", text, start + 1, start + 1) for text in (f"S{code:3}", "go")]
    for samples in np.arange(300).reshape(-1, 4):
        stamps, codes = start + samples / SFREQ, code * np.isin(samples, pulses)[None]
        markers.note_arrival(stamps[-1], stamps[-1])
        markers.add(Block(np.zeros((1, 4)), samples[0] / SFREQ, auxiliary=codes), stamps)
        found += markers.take(0.0, wait=True)
    assert [marker.text for marker in found] == ["go", *[str(code)] * len(pulses)]


def test_a_marker_that_says_more_than_its_trigger_keeps_its_text():
    codes = 7.0 * np.isin(np.arange(400), [100, 200])[None]
    found, _ = received(0, [("target/7", 1, 0, 0), ("S  7", 2, 0, 0)], codes=codes)
    assert sorted(found) == [(1, "7"), (1, "target/7"), (2, "7")]


@pytest.mark.parametrize(("measured_s", "offset_s"), [(-70.0, -70.0), (0.2, 0.2), (2e-5, 0.0), (-2e-3, 0.0)])
def test_a_host_with_this_one_s_name_has_its_clock_measured_too(measured_s, offset_s):
    stream = Mock(**{"hostname.return_value": socket.gethostname(), "nominal_srate.return_value": 0})
    inlet = Mock(**{"time_correction.side_effect": [RuntimeError, measured_s]})
    inlet.info.return_value = pylsl.StreamInfo("cues", "Markers", 1, 0, "string", "cues")
    markers = MarkerStream(stream, inlet)
    assert markers.push([[b"go"], [b""]], [pylsl.local_clock() + 70] * 2) == []
    assert [(marker.text, marker.offset_s) for marker in markers.push([], [])] == [("go", offset_s)]


def test_a_burst_on_a_trigger_channel_is_said_and_the_codes_around_it_arrive():
    codes = np.zeros((1, 400))
    codes[0, 50], codes[0, 100:200:2], codes[0, 399] = 1, 8, 2
    found, (at_once, at_the_end) = received(0, [], codes=codes)
    assert found == [(0.5, "1"), (3.99, "2")]
    assert "Trigger of cap changes with nearly every sample" in at_once
    assert at_the_end.endswith("left out: 8 (50 times).")


@pytest.mark.parametrize("kind", ["Probability", "Features", "Position"])
def test_eegwatchs_own_streams_without_a_rate_are_not_taken_for_markers(kind):
    assert not is_marker_stream(pylsl.StreamInfo("cap", kind, 3, pylsl.IRREGULAR_RATE, source_id="cap"))
    assert is_marker_stream(pylsl.StreamInfo("task", "Feedback", 3, pylsl.IRREGULAR_RATE, source_id="task"))
