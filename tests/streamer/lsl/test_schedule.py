from itertools import islice

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from streamer.lsl.schedule import Schedule
from tests.streamer.counting import Counting


def schedule(recording, **options):
    return Schedule(recording, **{"loop": False, "start_s": 0, "duration_s": None, "chunk_s": 0.1} | options)


@settings(max_examples=150)
@given(
    sfreq=st.sampled_from([100.0, 128.0, 250.1]),
    block=st.integers(1, 400),
    chunk_s=st.floats(0.001, 3),
    loop=st.booleans(),
    start_s=st.integers(0, 120).map(lambda tenths: tenths / 10),
    duration_s=st.integers(1, 120).map(lambda tenths: tenths / 10),
)
def test_chunks_hold_just_the_samples_asked_for(sfreq, block, chunk_s, loop, start_s, duration_s):
    recording = Counting([(0.0, 200), (3.5, 131)], sfreq=sfreq, block=block)
    lap_s = 3.5 + 131 / sfreq
    times_s = np.concatenate([recording.times_s + lap * lap_s for lap in range(7 if loop else 1)])
    wanted = np.flatnonzero((times_s > start_s - 1e-7) & (times_s < start_s + duration_s - 1e-7))
    assume(wanted.size)
    plan = schedule(recording, loop=loop, start_s=start_s, duration_s=duration_s, chunk_s=chunk_s)
    chunks = list(plan.chunks())
    assert np.concatenate([chunk.data[0] for chunk in chunks]).tolist() == (wanted % 331).tolist()
    np.testing.assert_allclose(np.concatenate([chunk.times_s for chunk in chunks]), times_s[wanted])
    assert (plan.start_s, plan.end_s) == pytest.approx((times_s[wanted[0]], times_s[wanted[-1]] + 1 / sfreq))
    assert all(int(chunk.times_s[0] + 1e-7) == int(chunk.times_s[-1] + 1e-7) for chunk in chunks)


def test_markers_come_with_the_samples_they_fall_in_on_every_lap():
    markers = [(0.5, "edge"), (0.995, "last"), (1.5, "in the gap"), (9.0, "past the end")]
    plan = schedule(Counting([(0.0, 100), (2.0, 100)], block=100, markers=markers), loop=True, duration_s=4)
    sent = [(round(c.times_s[0], 6), m.onset_s, m.text) for c in plan.chunks() for m in c.markers]
    assert sent == [
        (0.5, 0.5, "edge"),
        (0.9, 0.995, "last"),
        (2.0, 1.5, "in the gap"),
        (2.9, 9.0, "past the end"),
        (3.5, 3.5, "edge"),
        (3.9, 3.995, "last"),
    ]


def test_samples_with_a_problem_become_nan():
    chunks = list(schedule(Counting([(0.0, 50)], problem="wrong rate")).chunks())
    assert np.isnan(np.hstack([chunk.data for chunk in chunks])).sum() == 100


def test_a_source_of_unknown_length_ends_only_with_a_duration():
    recording = Counting([(0.0, 1000)])
    recording.info = replace(recording.info, n_samples=None)
    assert schedule(recording).end_s is None
    assert next(islice(schedule(recording).chunks(), 1, None)).times_s[0] == pytest.approx(0.1)
    assert schedule(recording, duration_s=2).end_s == pytest.approx(2)
