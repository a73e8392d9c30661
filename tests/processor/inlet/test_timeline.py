from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from processor.inlet.replay import ReplayTimeline
from processor.inlet.timeline import LiveTimeline
from streamer.lsl.metadata import Replay

SFREQ = 250


def feed(timeline, stamps, edges, arrivals=None):
    """Send a signal that counts its samples, and check that each comes out once."""
    arrivals = stamps if arrivals is None else arrivals
    counting = np.arange(len(stamps), dtype=float)[None]
    blocks = [
        x for a, b in pairwise(edges) for x in timeline.take(counting[:, a:b], stamps[a:b], arrivals[b - 1])
    ]
    blocks += timeline.interrupt()
    assert np.array_equal(np.hstack([block.data for block in blocks]), counting)
    return blocks


def gaps(blocks):
    return [(block.data[0, 0], round(block.onset_s, 2)) for block in blocks if block.after_gap]


def every(size, seconds=40):
    return [*range(0, seconds * SFREQ, size), seconds * SFREQ]


def regular(sfreq=SFREQ, seconds=40):
    return 1000 + np.arange(seconds * SFREQ) / sfreq


@given(
    seed=st.integers(0, 1000),
    burst=st.integers(5, 250),
    jitter_s=st.floats(0, 0.5),
    epoch=st.sampled_from([0, 1.8e9]),
    one_stamp=st.booleans(),
)
def test_jittery_bursts_are_no_gap_and_no_wrong_rate(seed, burst, jitter_s, epoch, one_stamp):
    stamps, edges = regular() + epoch, every(burst)
    late = np.random.default_rng(seed).uniform(0, jitter_s, len(edges))
    for (a, b), late_s in zip(pairwise(edges), late, strict=False):
        stamps[a:b] = (stamps[b - 1] if one_stamp else stamps[a:b]) + late_s
    blocks = feed(LiveTimeline(SFREQ), stamps, edges)
    assert (gaps(blocks), {block.problem for block in blocks}) == ([], {None})
    assert blocks[-1].onset_s == pytest.approx(blocks[-1].data[0, 0] / SFREQ)


@pytest.mark.parametrize("size", [1, 10, 250])
@pytest.mark.parametrize("lost_s", [0.2, 3.0, 600.0])
def test_missing_samples_are_a_gap_of_their_length(size, lost_s):
    stamps = regular(seconds=20)
    stamps[2503:] += lost_s
    blocks = feed(LiveTimeline(SFREQ), stamps, every(size, 20))
    assert gaps(blocks) == [(2503, round(2503 / SFREQ + lost_s, 2))]
    assert {block.problem for block in blocks} == {None}


@pytest.mark.parametrize("apart_s", [2, 5, 8])
def test_repeated_dropouts_are_not_held_against_the_signal_after_them(apart_s):
    stamps = regular()
    for dropout in range(1, 4):
        stamps[dropout * apart_s * SFREQ :] += 2
    blocks = feed(LiveTimeline(SFREQ), stamps, every(10))
    assert len(gaps(blocks)) == 3
    since = 0 if apart_s > 2 else (3 * apart_s + 6) * SFREQ
    assert {block.problem for block in blocks if block.data[0, 0] >= since} == {None}


def test_a_stall_that_catches_up_and_a_clock_set_back_are_no_gap():
    stalled, set_back = regular(), regular()
    stalled[2500:2800] = stalled[2800]
    set_back[5000:] -= 500
    for stamps in (stalled, set_back):
        blocks = feed(LiveTimeline(SFREQ), stamps, every(10), regular())
        assert (gaps(blocks), {block.problem for block in blocks}) == ([], {None})


def test_a_gap_after_a_clock_was_set_back_is_still_found():
    stamps = regular()
    stamps[2500:] -= 500
    stamps[7500:] += 2
    assert gaps(feed(LiveTimeline(SFREQ), stamps, every(10), regular())) == [(7500, 32.0)]


def test_a_new_connection_is_a_gap_even_if_the_stamps_hide_it():
    timeline, stamps = LiveTimeline(SFREQ), regular()
    timeline.take(np.zeros((1, 250)), stamps[:250], 1.0)
    timeline.interrupt()
    assert gaps(timeline.take(np.zeros((1, 250)), stamps[250:500], 6.0)) == [(0, 5.0)]


@pytest.mark.parametrize("size", [5, 60, 250])
@pytest.mark.parametrize(("stamped", "arriving"), [(125, 125), (500, 500), (250, 125), (200, 200)])
def test_a_wrong_rate_is_caught_before_a_window_ends(size, stamped, arriving):
    timeline = LiveTimeline(SFREQ)
    blocks = feed(timeline, regular(stamped), every(size), regular(arriving))
    assert all("declares 250 Hz" in block.problem for block in blocks if block.data[0, -1] >= 8 * SFREQ)
    assert timeline.measured_sfreq == pytest.approx(arriving, rel=0.01)


@pytest.mark.parametrize(("stamped", "arriving"), [(250.1, 250.1), (249, 249), (250, 2500)])
def test_a_crystals_error_or_a_fast_sender_is_fine(stamped, arriving):
    blocks = feed(LiveTimeline(SFREQ), regular(stamped, 600), every(50, 600), regular(arriving, 600))
    assert (gaps(blocks), {block.problem for block in blocks}) == ([], {None})


def test_a_replay_has_exact_gaps_and_an_end():
    times = np.concatenate([np.arange(500), 502 + np.arange(498)]) / SFREQ
    timeline = ReplayTimeline(Replay(name="a", speed=50, start_s=0, end_s=4), SFREQ)
    assert gaps(feed(timeline, 1e6 + times / 50, [0, 333, 998])) == [(500, 2.01)]
    assert timeline.finished


def test_what_a_restarted_player_repeats_is_dropped():
    timeline = ReplayTimeline(Replay(name="a", speed=1, start_s=1.0), SFREQ)
    timeline.t_next = 1.2
    (block,) = timeline.take(np.arange(100.0)[None], regular()[:100], 0.0)
    assert (block.data[0, 0], block.onset_s, block.after_gap) == (50, 1.2, False)


@pytest.mark.parametrize("jump_s", [20, 3600, -3600])
@pytest.mark.parametrize("lasts", [1, 10**6])
def test_a_clock_that_jumps_while_samples_keep_arriving_adds_no_time(jump_s, lasts):
    stamps, said = regular(), []
    stamps[1510 : 1510 + lasts] += jump_s
    timeline = LiveTimeline(SFREQ, say=said.append)
    blocks = feed(timeline, stamps, every(10), arrivals=regular())
    assert (gaps(blocks), round(timeline.t_next, 6)) == ([], 40)
    assert not any(block.problem for block in blocks)
    assert [f"jumped {jump_s} s" in text for text in said] == [True] * (jump_s > 0 and lasts > 1)


def test_a_gap_during_which_the_clock_jumped_lasts_as_long_as_the_silence():
    after = np.arange(40 * SFREQ) >= 2500
    blocks = feed(LiveTimeline(SFREQ), regular() + 3600 * after, every(10), arrivals=regular() + 4 * after)
    assert gaps(blocks) == [(2500, 14)]


def test_exact_stamps_show_frequent_small_losses():
    stamps = regular(seconds=50)[np.arange(50 * SFREQ) % 200 < 196][: 40 * SFREQ]
    blocks = feed(LiveTimeline(SFREQ), stamps, every(10))
    assert gaps(blocks) == [(196 * n, round(0.8 * n, 2)) for n in range(1, 52)]
    assert not any(block.problem for block in blocks)
