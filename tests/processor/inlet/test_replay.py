"""A steered player and a reader, over real LSL."""

import threading
import uuid

import numpy as np
import pylsl
import pytest

from processor.inlet import discovery
from processor.inlet.reader import Reader
from streamer.annotations import Annotation, Annotations
from streamer.errors import InputError
from streamer.lsl import settings
from streamer.lsl.player import Player
from streamer.lsl.steering import Cue, Steer
from streamer.source import Overrides
from tests.streamer.counting import Counting
from tests.waiting import until


def test_every_sample_keeps_its_time_through_holds_seeks_and_changes_of_speed():
    settings.configure()
    recording = Counting([(0.0, 3000), (32.0, 60_000)], markers=[(500.5, "far"), (1.0, "BAD_blink", 0.5)])
    cues = (Cue(3.0, "new_subject", 'a <"code"> \xe9'),)
    recording.annotations = Annotations([Annotation("new_subject", 3.0, cues[0].text)])
    with Player(recording, name=uuid.uuid4().hex, speed=20, start_s=28, steerable=True) as player:
        stream = discovery.by_source_id(player.source_id, 20)
        reader, stranger = Reader(stream, Overrides()), pylsl.StreamInlet(stream)
        reader.open()
        stranger.open_stream(20)
        assert player.wait_for_reader(20)
        assert (reader.replay.cues, reader.replay.spans) == (cues, (recording.markers[1],))
        thread = threading.Thread(target=player.play, daemon=True)
        thread.start()
        timeline, blocks = reader.timeline, []

        def steer(*requests, then):
            for request in requests:
                player.steer(request)
            until(lambda: blocks.extend(reader.read(0.02).blocks) or then())

        steer(then=lambda: timeline.t_next > 33)
        steer(Steer("hold"), then=lambda: timeline.position.held and timeline.t_next > player.sent_s - 1e-6)
        assert not reader.read(0.2).blocks
        held_s = timeline.t_next
        steer(Steer("speed", speed=50), Steer("play"), then=lambda: timeline.t_next > held_s + 2)
        steer(Steer("seek", t=500), then=lambda: timeline.t_next > 502)
        assert [(m.onset_s, m.text) for m in until(lambda: reader.markers(0.1))] == [(500.5, "far")]
        steer(Steer("seek", t=1e9), then=lambda: timeline.finished)
        steer(Steer("seek", t=30.5), then=lambda: 33 < timeline.t_next < 400)
        with pytest.raises(InputError, match="above 0"):
            player.steer(Steer("speed", speed=0))
        player.stop()
        thread.join(20)
        reader.close()
        _, stamps = stranger.pull_chunk(0.2, 10**5)
    for block in blocks:
        times_s = block.onset_s + np.arange(block.data.shape[1]) / 100
        np.testing.assert_allclose(recording.times_s[block.data[0].astype(int)], times_s, atol=1e-6)
    assert blocks[0].onset_s == 28
    assert [block.onset_s for block in blocks if block.after_gap] == [32, 500, 631.99, 32]
    assert len(stamps) > 500
    assert (np.diff(stamps) > 0).all()
