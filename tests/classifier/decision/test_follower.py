"""The condition now: how it is smoothed, when it abstains, and when it starts afresh."""

import pytest

from classifier.decision.equipment import Equipment
from classifier.decision.follower import Follower, FollowerSettings
from processor.messages import Frame


def follower(**options):
    return Follower(FollowerSettings(), ("a", "b"), window_s=5, hop_s=1, **options)


def frame(t_end, **fields):
    return Frame(index=0, t_end=t_end, spec_hash="", data=b"", usable=True, quality=1.0, **fields)


def said(one, ps, first_s=5, **fields):
    return "".join(one.follow(frame(first_s + i, **fields), p) or "-" for i, p in enumerate(ps))


def test_a_change_is_followed_as_soon_after_an_hour_as_after_a_moment():
    short, long = (said(follower(), [0.1] * n + [0.9] * 4)[-5:] for n in (8, 3600))
    assert short == long
    assert short.startswith("a")
    assert short.endswith("bbb")


def test_doubt_names_nothing_and_does_not_flicker():
    assert said(follower(), [0.53, 0.47] * 4) == "-" * 8
    assert said(follower(), [0.9] + [0.54, 0.49] * 4) == "b" * 9


def test_a_spoilt_window_has_no_condition_and_is_counted():
    one = follower()
    assert said(one, [0.9, None, 0.9]) == "b-b"
    decision = one.decision
    assert decision.reason == "Of 3 windows: a in 0, b in 2, and neither in 1."
    assert (decision.state, decision.label, decision.p, decision.clean_s) == ("following", None, None, 7)


@pytest.mark.parametrize(("t_end", "seeks", "now"), [(8, 0, "b"), (13, 0, None), (6, 1, None), (8, 1, None)])
def test_nothing_is_carried_over_a_gap_or_a_seek(t_end, seeks, now):
    one = follower()
    said(one, [0.99] * 3)
    assert one.follow(frame(t_end, seeks=seeks), 0.52) == now


def test_nothing_is_named_in_a_pause_or_carried_over_it():
    one = follower()
    said(one, [0.99] * 3)
    assert [one.follow(frame(8), 0.99, paused=True), one.follow(frame(9), 0.52)] == [None, None]


def test_another_amplifier_is_refused_and_a_loud_moment_is_not():
    lab = Equipment.of([8.0, 10.0, 12.0])
    stranger, own = follower(equipment=lab), follower(equipment=lab)
    assert said(stranger, [0.9] * 3, level_uv=300.0) == "---"
    assert (stranger.decision.state, stranger.decision.p_withheld) == ("unfamiliar", True)
    assert said(own, [0.9] * 9, level_uv=10.0) + said(own, [0.9] * 2, 14, level_uv=300.0) == "b" * 11
