"""What the intake makes of real streams: dropouts, equal markers, and a flood of them."""

import threading
import time
import uuid
from collections import deque
from contextlib import closing, contextmanager
from types import SimpleNamespace

import numpy as np
import pylsl
import pytest

from eegwatch.export.xdf import export_xdf
from eegwatch.session.subjects import subjects
from processor.inlet import discovery
from processor.inlet.clock import SourceClock
from processor.inlet.query import StreamQuery
from processor.inlet.reader import Reader
from processor.intake.controls import Control
from processor.intake.reception import Reception
from processor.intake.settings import IntakeSettings
from processor.messages import Event
from processor.service.description import describe_source
from processor.service.settings import ProcessorSettings
from streamer.lsl.player import Player
from streamer.source import Marker, Overrides
from tests.eegwatch.rig import listening
from tests.signals import CH_NAMES, ArrayRecording
from tests.system.lab import outlet, read_xdf
from tests.waiting import until

SFREQ = 100


@contextmanager
def receiving(source_id, markers=()):
    """Yield a reception, its requests, and what returns its events of one kind so far."""
    clock, delivered, requests = SourceClock(), [], deque()
    reader = Reader(until(lambda: discovery.by_source_id(source_id)), Overrides(), markers)
    with closing(reader), closing(reader.others):
        reader.open()
        clock.follow(source := describe_source(ProcessorSettings(spec=None), reader.info, reader.replay))
        reception = Reception(
            source, reader, IntakeSettings(stream=StreamQuery()), delivered.append, clock, requests
        )
        yield (
            reception,
            requests,
            lambda kind: [e for e in delivered if isinstance(e, Event) and e.kind == kind],
        )


def test_what_happens_in_a_dropout_has_its_own_time_and_equal_markers_stay_two():
    name = uuid.uuid4().hex
    amplifier, stimuli = (
        outlet(name, "EEG", ["C3", "C4"], SFREQ, "float32"),
        outlet(f"{name}m", "Markers", ["text"], 0, "string"),
    )
    with receiving(f"{name}-id", [f"{name}m"]) as (reception, requests, events):
        began, noise = (
            pylsl.local_clock(),
            np.random.default_rng(0).normal(0, 20, (SFREQ // 10, 2)).astype("f4"),
        )
        for tenth in range(1, 11):
            time.sleep(max(began + tenth / 10 - pylsl.local_clock(), 0))
            amplifier.push_chunk(noise, began + tenth / 10 - 1 / SFREQ)
            reception.read(0.05)
        until(lambda: reception.read(0.05) is None or pylsl.local_clock() > began + 2.5)
        for _ in range(2):
            stimuli.push_sample(["tone"], began + 2.2)
        requests += Control(action="note", text="cable"), Control(action="pause")
        reception.read(0.0)
        now_s = pylsl.local_clock() - began
        until(lambda: reception.report("stale") or len(events("marker")) == 2)
    assert [each.t for each in events("marker")] == pytest.approx([2.2, 2.2], abs=1e-3)
    assert 1.6 < events("note")[0].t <= events("pause")[0].t <= now_s


def test_each_subjects_xdf_has_their_samples_when_the_amplifier_stamps_by_another_clock(tmp_path):
    amplifier = outlet(name := uuid.uuid4().hex, "EEG", CH_NAMES, SFREQ, "float32")
    noise = np.random.default_rng(0).normal(0, 20, (3 * SFREQ, len(CH_NAMES))).astype("f4")
    with listening(SimpleNamespace(source_id=f"{name}-id"), tmp_path) as run:
        for code, end_s in ("A", 3), ("B", 6):
            run.control("new_subject", code)
            amplifier.push_chunk(noise, 1.7e9 + end_s - 1 / SFREQ)
            run.read(end_s)
        people = subjects(run.end())
    for each, first_s in zip(people, (0, 3), strict=True):
        export_xdf(each, tmp_path / "a.xdf")
        stamps = read_xdf(tmp_path / "a.xdf")[name]["time_stamps"]
        assert (len(stamps), stamps[0] - 1.7e9) == (3 * SFREQ, pytest.approx(first_s, abs=0.005))


def test_a_fast_replay_keeps_all_of_a_hundred_thousand_annotations():
    recording = ArrayRecording(np.random.default_rng(0).normal(0, 20, (2, 20 * SFREQ)), SFREQ, ("C3", "C4"))
    recording.markers = tuple(Marker(number // 2 / 2500, f"m{number // 2}") for number in range(100_000))
    with (
        Player(recording, name=uuid.uuid4().hex, speed=1000) as player,
        receiving(player.source_id) as (reception, _, events),
    ):
        assert player.wait_for_reader(20)
        (thread := threading.Thread(target=player.play)).start()
        until(lambda: reception.read(0.05) is None or reception.now.t > 19.999)
        thread.join()
        reception.finish(0.5)
    found = events("marker")
    assert [each.text for each in found] == [each.text for each in recording.markers]
    np.testing.assert_allclose(
        [each.t for each in found], [each.onset_s for each in recording.markers], atol=1e-4
    )
