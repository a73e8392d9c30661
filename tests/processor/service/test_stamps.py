"""Windows' stamps in a real replay that is moved and changes its speed."""

import threading
import uuid
from collections import deque
from contextlib import closing

import numpy as np
import pylsl
import pytest

from processor.inlet import discovery
from processor.inlet.clock import SourceClock
from processor.inlet.query import StreamQuery
from processor.inlet.reader import Reader
from processor.intake.reception import Reception
from processor.intake.settings import IntakeSettings
from processor.messages import Samples
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
from processor.service.stamps import WindowStamps
from streamer.lsl.player import Player
from streamer.lsl.steering import Steer
from streamer.source import Overrides
from tests.signals import CH_NAMES, ArrayRecording
from tests.waiting import until

SFREQ = 100


def test_a_window_ends_one_step_after_its_last_sample_in_each_pass_and_at_each_speed():
    noise = np.random.default_rng(0).normal(0, 20, (len(CH_NAMES), 600 * SFREQ))
    recording, delivered, clock = ArrayRecording(noise, SFREQ, CH_NAMES), [], SourceClock()
    with Player(recording, name=uuid.uuid4().hex, speed=20, steerable=True) as player:
        stream = until(lambda: discovery.by_source_id(player.source_id))
        reader, plain = Reader(stream, Overrides()), pylsl.StreamInlet(stream, recover=False)
        with closing(reader), closing(reader.others):
            plain.open_stream(20)
            reader.open()
            source = describe_source(ProcessorSettings(spec=None), reader.info, reader.replay)
            reception = Reception(
                source, reader, IntakeSettings(stream=StreamQuery()), delivered.append, clock, deque()
            )
            (thread := threading.Thread(target=player.play)).start()
            try:
                until(lambda: reception.read(0.05) and reception.now.t > 5)
                player.steer(Steer("speed", speed=50))
                player.steer(Steer("seek", t=1.0))
                until(lambda: reception.read(0.05) and reception.now > (1, 6))
                runs, sent = [each for each in delivered if isinstance(each, Samples)], []
                lengths_s = [each.length_s(reader.info) for each in runs]
                until(lambda: sent.extend(plain.pull_chunk(0.05)[1]) or len(sent) > SFREQ * sum(lengths_s))
            finally:
                player.stop()
                thread.join()
    stamps = WindowStamps(SFREQ, "here")
    for samples, length_s in zip(runs, lengths_s, strict=True):
        stamps.add(samples, length_s, keep_s=600)
    before = round(SFREQ * sum(s for each, s in zip(runs, lengths_s, strict=True) if not each.seeks))
    assert stamps.at(0, 4.0).source == pytest.approx(sent[4 * SFREQ], abs=1e-6)
    assert stamps.at(1, 4.0).source == pytest.approx(sent[before + 3 * SFREQ], abs=1e-6)
    assert stamps.at(2, 4.0) is None
