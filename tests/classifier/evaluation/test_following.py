"""The scores of following, against courses that are worked out by hand."""

from types import SimpleNamespace

import numpy as np
import pytest

from classifier.evaluation.following import TimeCourse, summarise_following

SPANS = [(0, 5, 0), (5, 10, 1), (10, 15, 0)]


def course(subject, said):
    """Windows of 2 s, which end at 2, 3, ... 15 s. An x is spoilt, and a dash unclear."""
    now = np.array(["01".find(each) for each in said])
    judged = SimpleNamespace(subject=subject, t_end=np.arange(2.0, 16), now=now)
    return TimeCourse(judged, np.array([each != "x" for each in said], float), SPANS)


def test_windows_across_a_change_count_only_for_its_delay():
    found = summarise_following([course("ann", "0x00" + "0-111" + "11100")], 2.0)
    assert (found.right, found.wrong, found.abstained, found.spoilt) == pytest.approx(
        np.array([8, 2, 2, 1]) / 12
    )
    assert (found.changes, found.followed, found.median_lag_s) == (2, 1.0, 3.5)


def test_a_model_that_never_moves_follows_no_change():
    found = summarise_following([course("ann", "1" * 14), course("bob", "-" * 14)], 2.0)
    assert (found.followed, found.median_lag_s) == (0.0, None)
    assert found.right_by_subject == pytest.approx({"ann": 1 / 3, "bob": 0})
    assert summarise_following([], 2.0) is None
