import numpy as np
import pytest
from msgspec.structs import replace

from dashboard.state import trends
from dashboard.state.feature_history import FeatureHistory
from dashboard.state.room import Room
from processor.messages import MontageFeatures
from tests.dashboard import script

OPENING = script.monitored(("C3", "O1"))
NAMES = OPENING.source.monitoring.feature_names


def montage_with(*messages):
    room = Room()
    for message in (OPENING, *messages):
        room.apply(message)
    return room.montage


def test_a_mean_leaves_out_a_bad_channel_and_an_unusable_window_has_no_value():
    def window(index, c3, o1, reason=None):
        values = np.zeros(len(NAMES), "<f4")
        values[[NAMES.index(f"multiscale/relative_power_alpha/{name}") for name in ("C3", "O1")]] = c3, o1
        return MontageFeatures(index=index, t_end=10.0 + index, data=values.tobytes(), reason=reason)

    montage = montage_with(window(0, 0.25, 0.75), window(1, np.nan, 0.125), window(2, 1, 1, "flat: C3, O1"))
    mean = trends.trend(montage, "mean:multiscale/relative_power_alpha/*")
    np.testing.assert_array_equal(mean.values, [0.5, 0.125, np.nan])
    assert (mean.about.label, mean.about.unit) == ("Alpha relative power, mean of all electrodes", "share")
    assert trends.trend(montage, "multiscale/relative_power_alpha/O1", since=1).t_end == [11, 12]
    assert trends.trend(montage, "multiscale/relative_power_alpha/Oz") is None


@pytest.mark.parametrize(
    ("words", "first"),
    [
        ("alpha rel o1", "multiscale/relative_power_alpha/O1"),
        ("transfer entropy theta O1 to C3", "ste/theta/O1>C3"),
        ("Connectivity alpha", "mean:ste/alpha/*"),
        ("", "mean:multiscale/relative_power_alpha/*"),
    ],
)
def test_a_feature_is_found_by_its_words(words, first):
    assert trends.search(montage_with(), words)[0].feature == first


def test_a_source_with_none_of_the_usual_trends_opens_on_its_own_means():
    montage = montage_with()
    names = "mvar/gpdc/alpha/C3>O1", "mvar/gpdc/alpha/O1>C3"
    montage.monitoring = replace(montage.monitoring, feature_names=names)
    assert trends.search(montage, "")[0].feature == "mean:mvar/gpdc/alpha/*"


def test_a_long_history_is_thinned_from_the_start_and_its_values_stay_exact():
    history = FeatureHistory(4, budget_bytes=16 * 100)
    for index in range(5000):
        history.add(MontageFeatures(index=index, t_end=10.0 + index, data=np.full(4, index, "<f4").tobytes()))
    index, t_end, values = history.series(np.array([2]))
    assert (index[0], index[-25:].tolist()) == (0, list(range(4975, 5000)))
    assert len(index) <= 100
    assert np.diff(index).max() <= 128
    assert values.tolist() == index.tolist() == (t_end - 10).tolist()
