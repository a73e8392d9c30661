import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streamer.readers.stamps import timeline


def of(stamps, declared=None):
    return timeline(lambda start, stop: stamps[start:stop], len(stamps), declared)


@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**32),
    burst=st.sampled_from([1, 12, 32, 125]),
    jitter_s=st.sampled_from([0, 0.002, 0.03]),
    gaps=st.sets(st.sampled_from([6000, 24_000, 66_000]), max_size=3),
)
def test_jitter_and_bursts_make_no_gap_and_hide_none(seed, burst, jitter_s, gaps):
    index = np.arange(72_000)
    arrival = (index // burst + 1) * burst / 250
    delay_s = np.random.default_rng(seed).uniform(0, jitter_s, len(index))[index // burst]
    gaps = sorted(gap // burst * burst for gap in gaps)
    found = of(1.7e9 + arrival + delay_s + 3 * np.searchsorted(gaps, index, side="right"))
    assert (found.sfreq, found.problem) == (250, None)
    assert [first for first, _ in found.resumptions] == gaps
    expected = [gap / 250 + 3 * n for n, gap in enumerate(gaps, 1)]
    assert [onset_s for _, onset_s in found.resumptions] == pytest.approx(expected, abs=0.1)


def test_exact_stamps_show_one_lost_sample_and_an_odd_rate():
    found = of(np.delete(np.arange(1000), 400) / 173.61)
    assert found.sfreq == pytest.approx(173.61, abs=1e-4)
    assert found.resumptions == ((400, pytest.approx(401 / 173.61)),)


def test_a_delay_that_is_caught_up_is_no_gap():
    stamps = np.arange(5000) / 250
    stamps[2000:2200] = stamps[2200]
    assert of(stamps, 250).resumptions == ()


def test_a_clock_set_back_is_a_gap():
    assert of(np.tile(np.arange(1000) / 100, 2)).resumptions == ((1000, 11.0),)


def test_a_declared_rate_that_the_stamps_contradict_is_a_problem():
    assert "declares 250 Hz, but its time stamps show 125 Hz" in of(np.arange(2000) / 125, 250).problem
    assert of(np.arange(2000) / 250.1, 250).problem is None


def arrived(sfreq, packet, share):
    """Return the places of the samples that are left when a share of the packets is lost."""
    kept = np.random.default_rng(0).random(40 * sfreq // packet) > share
    return np.flatnonzero(np.repeat(kept, packet))


@pytest.mark.parametrize("decimals", [3, 4, 6])
@pytest.mark.parametrize("is_declared", [False, True])
@pytest.mark.parametrize(
    ("sfreq", "packet", "share"),
    [
        (256, 12, 0.05),
        (256, 12, 0.2),
        (256, 1, 0.02),
        (128, 4, 0.05),
        (220, 4, 0.1),
        (512, 16, 0.05),
        (300, 6, 0),
    ],
)
def test_rounded_stamps_show_every_lost_packet(sfreq, packet, share, is_declared, decimals):
    places = arrived(sfreq, packet, share)
    found = of((places / sfreq + 0.1234).round(decimals), sfreq if is_declared else None)
    assert (found.sfreq, found.warnings) == (sfreq, ())
    assert [first for first, _ in found.resumptions] == (np.flatnonzero(np.diff(places) > 1) + 1).tolist()
    assert found.times_s(np.array([len(places) - 1])) == pytest.approx(np.ptp(places) / sfreq, abs=0.02)


def test_losses_among_stamps_of_arrival_are_warned_of():
    for share in 0, 0.06:
        places = arrived(256, 12, share)
        delays_s = np.random.default_rng(0).uniform(0, 0.03, places[-1] + 1)[places // 12]
        found = of((places // 12 * 12 / 256 + delays_s).round(3))
        assert ("lost" in "".join(found.warnings)) == bool(share)
