import numpy as np
import pytest
from scipy.signal import welch

from dashboard.state import views
from dashboard.state.head_projection import flat_positions
from processor.messages import MonitoringSpec
from streamer.montage.channels import TEN_TWENTY
from tests.dashboard import script

SPEC = script.opening(channels=("C3", "C4", "O1")).source.spec


def described(features):
    monitoring = MonitoringSpec(spec=SPEC, pairwise=SPEC.channels, feature_names=tuple(features))
    return np.array(list(features.values())), monitoring


def test_the_head_has_its_nose_up_and_its_left_on_the_left():
    sites = flat_positions(TEN_TWENTY)
    assert sites["Cz"] == pytest.approx((0, 0), abs=0.1)
    assert sites["T3"][0] < sites["C3"][0] < 0 < sites["C4"][0] < sites["T4"][0]
    assert sites["O1"][1] < sites["Pz"][1] < 0 < sites["Fz"][1] < sites["Fp1"][1]
    assert all(np.hypot(*site) < 1 for site in flat_positions([*TEN_TWENTY, "Iz", "T9"]).values())


def test_band_shares_are_those_of_known_sines_and_a_flat_channel_has_none():
    t = np.arange(1280) / 128
    theta, alpha = np.sin(2 * np.pi * 6 * t), np.sin(2 * np.pi * 10 * t)
    _, density = welch(np.array([alpha, theta + 2 * alpha, 0 * t]), fs=128, nperseg=128)
    view = views.spectrum(density.ravel(), 1.0, SPEC.channels)
    shares = {band.name: band.share for band in view.bands}
    np.testing.assert_allclose(shares["alpha"], [1, 0.8, np.nan], atol=1e-3)
    np.testing.assert_allclose(shares["theta"], [0, 0.2, np.nan], atol=1e-3)
    assert view.db[0][view.hz.index(10)] == pytest.approx(10 * np.log10(density[0, 10]), abs=0.05)


def test_a_matrix_runs_from_row_to_column_and_leaves_unused_links_empty():
    features = {"mvar/gpdc/alpha/O1>C3": 0.2, "mvar/gpdc/alpha/C3>C4": 0.7, "ste/theta/C4>O1": 0.1}
    others = {"microstates/transition/A>B": 0.3, "covariance/alpha/C3~C4": 1.0}
    ste, gpdc = views.connectivity(*described(features | others))
    assert (ste.measure, ste.band, gpdc.measure, gpdc.band) == ("STE", "theta", "GPDC", "alpha")
    np.testing.assert_array_equal(gpdc.values, [[np.nan, 0.7, np.nan], [np.nan] * 3, [0.2, np.nan, np.nan]])
    assert gpdc.strongest == [("C3", "C4", 0.7), ("O1", "C3", 0.2)]


def test_microstates_join_runs_across_hops():
    values, monitoring = described({"microstates/coverage/B": 0.75, "microstates/duration/A": 0.08})
    view = views.microstates(values, bytes(48), [bytes([0] * 32 + [1] * 32), bytes([1] * 64)], monitoring)
    assert view.sequence == [(0, 0.25), (1, 0.75)]
    np.testing.assert_array_equal(view.coverage, [np.nan, 0.75, np.nan, np.nan])
    assert view.duration_ms[0] == 80
    assert views.microstates(values, b"", [], monitoring) is None
