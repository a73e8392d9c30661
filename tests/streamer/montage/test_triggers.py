import numpy as np
import pytest

from streamer.montage.triggers import TriggerDecoder
from streamer.source import AuxiliaryChannel


def decoded(rows, names, step=1000):
    decoder = TriggerDecoder([AuxiliaryChannel(name, "trigger", "") for name in names], sfreq=1)
    rows = np.array(rows, float)
    pushed = (decoder.push(rows[:, at : at + step], at) for at in range(0, rows.shape[1], step))
    return [(marker.onset_s, marker.text) for markers in pushed for marker in markers]


@pytest.mark.parametrize("step", [1, 3, 100])
def test_each_change_to_a_code_is_one_marker_for_any_chunking(step):
    codes = [4, 0, 7, 7, 2, -1, np.nan, 7]
    assert decoded([codes], ["TRIG"], step) == [(0, "4"), (2, "7"), (4, "2"), (7, "7")]


def test_status_rests_on_its_open_inputs_and_the_amplifier_s_own_bits_are_no_code():
    rest, battery = 0xFF00 - 2**23, 2**22
    assert decoded([[rest, rest + battery, rest + 1, rest, rest]], ["Status"]) == [(2, "65281")]


def test_several_channels_are_named_and_an_analogue_one_gives_nothing():
    noise = np.random.default_rng(0).normal(0, 50, 500)
    assert decoded([np.arange(500) == 9, noise], ["DIN1", "Trig"]) == [(9, "DIN1 1")]


@pytest.mark.parametrize("name", ["Trig1", "TRIGGER"])
@pytest.mark.parametrize("state", [2**20, 2**23 + 2**20, 2**20 - 2**23])
def test_an_amplifier_s_state_is_no_code_under_any_name(name, state):
    words = np.array([0, 1, 0, 2**19, 65535, 0]) + state
    assert decoded([words], [name], step=2) == [(1, "1"), (4, "65535")]


def test_a_code_beyond_16_bits_is_kept_whole_on_a_channel_that_rests_on_0():
    assert decoded([[0, 70_000, 0, 2**20]], ["Trigger"]) == [(1, "70000"), (3, "1048576")]


@pytest.mark.parametrize("step", [1, 1000])
def test_a_port_that_idles_high_is_told_from_a_first_code_by_how_long_it_stays(step):
    def texts(held):
        decoder = TriggerDecoder([AuxiliaryChannel("Trigger", "trigger", "")], sfreq=10)
        row = np.array([[255] * held + [3, 255, np.nan, 255]])
        pushed = (decoder.push(row[:, at : at + step], at / 10) for at in range(0, row.size, step))
        return [(round(marker.onset_s, 6), marker.text) for markers in pushed for marker in markers]

    assert texts(20) == [(2, "3")]
    assert texts(2)[:3] == [(0, "255"), (0.2, "3"), (0.3, "255")]
