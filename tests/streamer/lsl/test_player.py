import threading
import time
import uuid
from contextlib import contextmanager

import numpy as np
import pylsl
import pytest

from processor.inlet.discovery import describe
from streamer.errors import InputError
from streamer.lsl import metadata, settings
from streamer.lsl.player import Player
from streamer.montage.spelling import own_names
from streamer.source import Overrides
from tests.streamer.counting import Counting


@pytest.fixture(autouse=True)
def configured():
    settings.configure()


def open_inlet(source_id):
    (found,) = pylsl.resolve_byprop("source_id", source_id, timeout=20)
    inlet = pylsl.StreamInlet(found)
    inlet.open_stream(timeout=20)
    return inlet


def pull(inlet, count):
    samples, stamps, deadline = [], [], time.monotonic() + 20
    while len(stamps) < count and time.monotonic() < deadline:
        sample, stamp = inlet.pull_sample(timeout=0.1)
        if stamp is not None:
            samples.append(sample)
            stamps.append(stamp)
    return np.array(samples), np.array(stamps)


@contextmanager
def connected(recording, **options):
    with Player(recording, name=uuid.uuid4().hex, **options) as player:
        inlet = open_inlet(player.source_id)
        assert player.wait_for_reader(20)
        yield player, inlet
        inlet.close_stream()


@pytest.mark.parametrize("chunk_s", [0.001, 0.07, 5.0])
def test_every_sample_arrives_once_with_its_exact_stamp(chunk_s):
    recording = Counting([(0.0, 250), (4.0, 133)])
    with connected(recording, speed=50, chunk_s=chunk_s) as (player, inlet):
        player.play()
        finished = pylsl.local_clock()
        samples, stamps = pull(inlet, 383)
        assert inlet.pull_sample(timeout=0.05) == (None, None)
    assert samples[:, 0].tolist() == list(range(383))
    np.testing.assert_allclose(stamps, player.origin + recording.times_s / 50, rtol=0, atol=1e-9)
    assert finished >= stamps[-1]


def test_the_stream_describes_itself():
    with connected(Counting([(0.0, 500)]), speed=2.5, start_s=1.001, duration_s=2) as (player, inlet):
        described = metadata.parse(inlet.info(timeout=20).as_xml())
        assert own_names(describe(inlet, Overrides()).info.channels) == {"T3": "T7"}
    assert (described.type, described.sfreq, described.channel_format) == ("EEG", 100, "double64")
    assert (described.labels, described.types) == (("O1", "T3"), ("EEG", "EEG"))
    assert described.units == ("microvolts", "microvolts")
    assert described.replay == player.replay
    assert described.replay == metadata.Replay(
        name="a <count> & \xe9",
        speed=2.5,
        start_s=1.01,
        end_s=3.01,
        simulated=True,
        fingerprint="0123",
        length_s=5,
    )


def test_markers_are_stamped_as_the_samples_are():
    recording = Counting([(0.0, 200)], markers=[(0.0, "start"), (1.234, "yeux ferm\xe9s")])
    with connected(recording, speed=20) as (player, _):
        inlet = open_inlet(player.source_id + "-markers")
        assert player.wait_for_reader(20)
        player.play()
        texts, stamps = pull(inlet, 2)
        assert inlet.info(timeout=20).type() == "Markers"
        inlet.close_stream()
    assert texts.ravel().tolist() == ["start", "yeux ferm\xe9s"]
    np.testing.assert_allclose(stamps - player.origin, [0, 1.234 / 20], atol=1e-9)


def test_a_closed_gate_holds_samples_back_and_stop_ends_a_loop():
    opened = threading.Event()
    with connected(Counting([(0.0, 150)]), speed=20, loop=True, chunk_s=0.1) as (player, inlet):
        assert metadata.parse(inlet.info(timeout=20).as_xml()).replay.end_s is None
        thread = threading.Thread(target=player.play, args=[lambda t: t < 0.999 or opened.wait(20)])
        thread.start()
        _, before = pull(inlet, 100)
        assert inlet.pull_sample(timeout=0.2) == (None, None)
        opened.set()
        samples, after = pull(inlet, 300)
        player.stop()
        thread.join(20)
        assert not thread.is_alive()
    assert samples[:, 0].tolist() == [index % 150 for index in range(100, 400)]
    np.testing.assert_allclose(np.diff([*before, *after]), 1 / 100 / 20, atol=1e-9)


def test_closing_withdraws_the_stream():
    with Player(Counting([(0.0, 10)]), name=uuid.uuid4().hex) as player:
        assert not player.wait_for_reader(0.01)
    assert not pylsl.resolve_byprop("source_id", player.source_id, timeout=0.7)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"speed": 0}, "--speed"),
        ({"speed": float("nan")}, "--speed"),
        ({"duration_s": -1}, "--duration"),
        ({"start_s": -1}, "start"),
        ({"start_s": 5}, r"ends at [\d.]+ s, so it has no samples to play from 5 s"),
    ],
)
def test_impossible_options_are_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        Player(Counting([(0.0, 10)]), **options)
