from unittest.mock import Mock

import pytest

from streamer.lsl import unix_time


@pytest.mark.parametrize("paused", range(3))
def test_a_pause_between_the_two_clocks_readings_changes_nothing(paused, monkeypatch):
    monkeypatch.setattr(unix_time, "time", Mock(**{"time.side_effect": [1000, 1001, 1002]}))
    lsl_clock = Mock(side_effect=[n + 0.02 * (n == paused) for n in range(3)])
    assert unix_time.unix_ahead_s(lsl_clock) == 1000
