import numpy as np
import pytest

from streamer.montage.triggers import TriggerDecoder
from streamer.source import AuxiliaryChannel


def decoded(rows, names, step=1000):
    decoder = TriggerDecoder([AuxiliaryChannel(name, "trigger", "") for name in names], sfreq=1)
    rows = np.array(rows, float)
    pushed = (decoder.push(rows[:, at : at + step], at) for at in range(0, rows.shape[1], step))
    return [(marker.onset_s, marker.text) for markers in (*pushed, decoder.finish()) for marker in markers]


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


def heard(levels, name="Trigger", step=1000):
    """Return the events and warnings of a channel at 100 Hz that holds each (value, samples) in turn."""
    decoder = TriggerDecoder([AuxiliaryChannel(name, "trigger", "")], sfreq=100)
    row = np.repeat(*zip(*levels, strict=True))[None].astype(float)
    found = [m for at in range(0, row.size, step) for m in decoder.push(row[:, at : at + step], at / 100)]
    found = sorted((round(100 * marker.onset_s), int(marker.text)) for marker in found + decoder.finish())
    return found, " ".join(decoder.warnings("a") + decoder.left_out("a"))


@pytest.mark.parametrize("step", [1, 7, 1000])
@pytest.mark.parametrize("idle", [255, 65280, 65535, -1, -256])
@pytest.mark.parametrize("first", [0, 5, 300])
def test_a_port_that_idles_high_gives_only_its_pulses_however_early(step, idle, first):
    levels = (idle, first), (1, 2), (idle, 300), (2, 2), (0, 1), (idle, 50)
    assert heard(levels, step=step) == ([(first, 1), (first + 302, 2)], "")


def test_a_first_code_may_outlast_the_idle_value():
    assert heard([(255, 20), (1, 150), (255, 300), (2, 5), (255, 9)]) == ([(20, 1), (470, 2)], "")


def test_such_a_value_is_a_code_on_a_channel_that_rests_on_0():
    assert heard([(255, 2), (0, 300), (255, 300), (0, 5)]) == ([(0, 255), (302, 255)], "")
    assert heard([(0, 30), (255, 300), (0, 5)]) == ([(30, 255)], "")


@pytest.mark.parametrize("step", [1, 7, 1000])
def test_a_burst_is_named_and_costs_no_other_code(step):
    found, said = heard([(0, 50), (1, 5), (0, 45), *[(8, 1), (0, 1)] * 50, (0, 100), (2, 5)], step=step)
    assert found == [(50, 1), (300, 2)]
    assert "50 markers in bursts between 1.0 and 2.0 s, which are left out: 8 (50 times)." in said


def test_an_analog_input_gives_no_markers_between_its_bursts():
    found, said = heard([(935, 30), *[(936, 1), (935, 1)] * 50, (935, 100), (934, 40), (933, 40)])
    assert found == []
    assert "934, 933" in said


@pytest.mark.parametrize("held", [30, 400])
def test_a_status_that_holds_its_codes_gives_every_change(held):
    found, said = heard([(code, held) for code in (1, 2, 1, 2, 1)], "Status")
    assert (found, said) == ([(held, 2), (2 * held, 1), (3 * held, 2), (4 * held, 1)], "")


@pytest.mark.parametrize(("name", "opening"), [("Status", []), ("Trigger", [(0, 128)])])
def test_a_return_to_another_idle_value_is_named(name, opening):
    found, said = heard([(128, 300), (129, 2), (128, 300)], name)
    assert found == [*opening, (300, 129)]
    assert said.endswith("may only be its idle value, which is left out: 128.")


def test_codes_stored_as_signed_numbers_arrive_with_a_warning():
    found, said = heard([(0, 300), (-32768, 2), (0, 98), (-1, 2), (0, 98)])
    assert found == [(300, 32768), (400, 65535)]
    assert "negative numbers" in said


def test_a_spare_input_does_not_respell_the_trigger_s_codes():
    assert decoded([[0, 3, 0], [0, 0, 1]], ["Trigger", "Sync"]) == [(1, "3"), (2, "Sync 1")]
