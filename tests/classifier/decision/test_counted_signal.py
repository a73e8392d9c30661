import pytest
from hypothesis import given
from hypothesis import strategies as st

from classifier.decision.counted_signal import CountedSignal


@given(st.lists(st.integers(10, 200)), st.sampled_from([None, 7, 60]))
def test_each_second_is_fresh_once_in_any_order(ends, lap_s):
    counted, seen = CountedSignal(10, lap_s), set()
    for t_end in ends:
        seconds = {second % (lap_s or 1000) for second in range(t_end - 10, t_end)}
        assert counted.fresh_s(t_end) == pytest.approx(len(seconds - seen))
        counted.add(t_end)
        seen |= seconds
