"""Real LSL outlets that restart, share a name, or misstate their scale."""

import time
import uuid
from contextlib import closing

import numpy as np
import pylsl
import pytest

from processor.inlet import discovery, successor
from processor.inlet.query import StreamQuery
from processor.inlet.reader import Reader
from streamer.errors import InputError
from streamer.lsl.settings import configure
from streamer.source import Overrides

EEG = np.random.default_rng(0).normal(0, 20, (2, 100)).round(1)


@pytest.fixture
def name():
    configure()
    return uuid.uuid4().hex


def outlet(name, source_id="serial", kind="EEG", channel_format="double64", labels=("O1", "O2"), **fields):
    info = pylsl.StreamInfo(name, kind, 2, 100, channel_format, source_id)
    channels = info.desc().append_child("channels")
    for label in labels:
        channel = channels.append_child("channel")
        for tag, text in {"label": label, **fields}.items():
            channel.append_child_value(tag, text)
    return pylsl.StreamOutlet(info)


def found(*outlets):
    return [pylsl.resolve_byprop("uid", each.get_info().uid(), timeout=20)[0] for each in outlets]


def following(sender):
    reader = Reader(*found(sender), Overrides())
    reader.open()
    assert sender.wait_for_consumers(20)
    return closing(reader)


def until(condition):
    deadline = time.monotonic() + 20
    while not condition():
        assert time.monotonic() < deadline


def received(reader, sender, data):
    blocks = []
    sender.push_chunk(np.ascontiguousarray(data.T))
    until(
        lambda: (
            blocks.extend(reader.read(0.1).blocks) or sum(b.data.shape[1] for b in blocks) == data.shape[1]
        )
    )
    return np.hstack([block.data for block in blocks])


def test_among_namesakes_the_eeg_is_taken_and_two_of_it_can_be_told_apart(name):
    senders = outlet(name, kind="PPG"), outlet(name), outlet(name)
    pulse, first, second = found(*senders)
    assert discovery.choose([pulse, first], StreamQuery(name=name)) is first
    with pytest.raises(InputError, match=f"{first.uid()}.*{second.uid()}.*--source-id"):
        discovery.choose([pulse, first, second], StreamQuery(name=name))
    assert discovery.choose([first, second], StreamQuery(source_id=second.uid())) is second


def test_a_stream_that_ran_alongside_is_never_taken_for_the_one_that_stopped(name, monkeypatch):
    monkeypatch.setattr(successor, "_OVERLAP_S", 0)
    ann, bob, motion = outlet(name), outlet(name), outlet(name + "-motion", kind="Accelerometer")
    with following(ann) as reader:
        received(reader, ann, EEG)
        assert reader.find_again(found(bob, motion)) is None
        assert "ran beside" in reader.warnings.pop()
        later = outlet(name)
        reader.reconnect(reader.find_again(found(bob, motion, later)))
        assert (reader.identity.uid, reader.subject_may_differ) == (later.get_info().uid(), True)


@pytest.mark.parametrize(("source_id", "in_doubt"), [("serial", False), ("other", True)])
def test_a_silent_connection_gives_way_to_its_successor(name, monkeypatch, source_id, in_doubt):
    monkeypatch.setattr(successor, "_SILENT_S", 0.1)
    silent = outlet(name)
    with following(silent) as reader:
        received(reader, silent, EEG)
        restarted = outlet(name, source_id)
        until(lambda: reader.read(0.1) and not reader.connected)
        reader.reconnect(reader.find_again(found(restarted)))
        assert restarted.wait_for_consumers(20)
        np.testing.assert_array_equal(received(reader, restarted, -EEG), -EEG)
        assert reader.subject_may_differ == in_doubt == ("new subject" in " ".join(reader.warnings))


@pytest.mark.parametrize(
    ("sent", "description", "gain", "warning"),
    [
        (np.rint(EEG * 10).astype("i2"), {"channel_format": "int16", "scaling_factor": "0.1"}, 1, ""),
        (EEG, {"scaling_factor": "0.1", "unit": "uV"}, 1, ""),
        (EEG * 1e-6, {"unit": "microvolts"}, 1e-6, "too little"),
    ],
)
def test_a_factor_is_applied_once_and_a_wrong_unit_is_doubted(name, sent, description, gain, warning):
    sender = outlet(name, **description)
    with following(sender) as reader:
        np.testing.assert_allclose(received(reader, sender, sent), EEG * gain)
        assert [warning in text for text in reader.warnings] == [True] * bool(warning)


def test_volts_with_no_unit_are_recognised_after_a_flat_start(name):
    sender = outlet(name)
    with following(sender) as reader:
        assert not received(reader, sender, 0 * EEG).any()
        np.testing.assert_allclose(received(reader, sender, EEG * 1e-6), EEG)


def test_a_stream_of_gaze_is_not_eeg(name):
    sender = outlet(name, kind="Gaze", labels="xz")
    with pytest.raises(InputError, match="no EEG channel"):
        Reader(*found(sender), Overrides())
