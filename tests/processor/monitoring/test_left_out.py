"""A bad channel moves no other feature, and microstate maps are named by every position that is known."""

import numpy as np
import pytest
from msgspec.structs import replace

import eegwatch
from classifier.training.recipe import load_recipe
from eegwatch.offline.extraction import choose_features
from processor.engine import Engine
from processor.features.microstates.incomplete import fit_known
from processor.features.microstates.maps import unit_maps
from processor.features.multiscale.settings import MultiscaleSettings
from processor.features.mvar.settings import MvarSettings
from processor.monitoring.settings import MonitoringSettings
from processor.offline import frames_from
from streamer.montage.nets import net_positions
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate, write_edf

DATA = simulate(12)
BAD = ("F7", "T4", "O2")
RISES = np.array([(1, 1, 0), (-1, 1, 0), (0, 1, 0), (0, 1, 1)])
SHARES = [0.1, 0.2, 0.4, 0.3]


def last_window(recording, family, *, live, options=None):
    settings = MonitoringSettings(window_s=5.0, families=(family,))
    monitoring, _ = choose_features(recording, None, settings, as_monitored=live)
    if options:
        monitoring = replace(monitoring, spec=replace(monitoring.spec, families=(options,)))
    engine = Engine(monitoring, recording.info, fitting_s=10.0)
    *_, frame = frames_from(engine, recording)
    return dict(zip(engine.extractor.names, frame.values.tolist(), strict=True))


@pytest.mark.parametrize(
    ("family", "live", "options"),
    [
        ("microstates", True, None),
        ("microstates", False, None),
        ("covariance", True, None),
        ("mvar", True, MvarSettings(ridge=1e-3, select_order="bic", whiteness_lags=8)),
        ("multiscale", True, MultiscaleSettings(quantities=("std", "band_power"), gain_free=True)),
    ],
)
def test_features_are_those_of_the_recording_without_its_bad_channels(family, live, options):
    marked = ArrayRecording(DATA, SFREQ, CH_NAMES)
    marked.info = replace(marked.info, bads=BAD)
    rows = [row for row, name in enumerate(CH_NAMES) if name not in BAD]
    without = ArrayRecording(DATA[rows], SFREQ, [CH_NAMES[row] for row in rows])
    found, expected = (last_window(each, family, live=live, options=options) for each in (marked, without))
    assert {name: value for name, value in found.items() if not np.isnan(value)} == pytest.approx(
        expected, rel=1e-4, abs=1e-6
    )


def test_a_channel_that_is_often_bad_does_not_pull_the_maps_towards_zero():
    rng = np.random.default_rng(0)
    truth = unit_maps(rng.normal(size=(4, 12)))
    peaks = truth[rng.integers(4, size=800)].T * rng.choice([-1, 1], 800) + rng.normal(0, 0.02, (12, 800))
    peaks[:3, :500] = np.nan
    peaks -= np.nanmean(peaks, axis=0)
    maps, explained = fit_known(peaks, 4, restarts=5, seed=0)
    assert np.abs(maps @ truth.T).max(axis=0).min() > 0.995
    assert explained > 0.98


@pytest.fixture(scope="module")
def net():
    """EGI's net of 128, going through the customary maps for SHARES of the time."""
    labels = [f"E{number}" for number in range(1, 129)]
    places = net_positions(labels)
    maps = unit_maps(RISES @ np.array([places[label] for label in labels]).T)
    rng = np.random.default_rng(0)
    states = np.tile(np.repeat(range(4), [round(5 * SFREQ * share) for share in SHARES]), 3)
    data = 200 * maps[states].T * np.sin(0.5 * np.arange(len(states))) + rng.normal(0, 2, (128, len(states)))
    return ArrayRecording(data, SFREQ, labels), data


@pytest.mark.parametrize("live", [True, False])
def test_a_nets_maps_have_the_customary_names(net, live):
    found = last_window(net[0], "microstates", live=live)
    assert [found[f"microstates/coverage/{state}"] for state in "ABCD"] == pytest.approx(SHARES, abs=0.04)


def test_so_do_those_of_a_new_model_and_of_the_transformer(net):
    recording, data = net
    spec = load_recipe("keihani").spec_for([recording.info])
    step = eegwatch.Features(["microstates"], sfreq=SFREQ, ch_names=recording.info.ch_names).fit(data[None])
    truth = unit_maps(RISES @ np.array([channel.position for channel in recording.info.channels]).T)
    for fitted in spec.families[0].fitted(replace(spec.layout, sfreq=SFREQ), [data]), step.spec_.families[0]:
        assert (np.array(fitted.maps) @ truth.T).diagonal().min() > 0.95


def test_maps_that_cannot_be_named_draw_a_warning(tmp_path):
    path = write_edf(tmp_path / "numbered.edf", DATA, [f"ch{number}" for number in range(16)])
    with pytest.warns(UserWarning, match="only the order of explained variance"):
        eegwatch.features(path, families=["microstates"])
