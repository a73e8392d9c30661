import numpy as np
import pytest
from msgspec.structs import replace

from processor.engine import Engine, feature_names
from processor.messages import MontageFeatures
from processor.monitoring.settings import MonitoringSettings
from processor.offline import analyse, frames_from
from processor.quality.check import ElectrodeCheck
from streamer.errors import InputError
from streamer.montage.channels import TEN_TWENTY
from streamer.montage.positions import position
from streamer.source import Block, Channel, Marker, SourceInfo
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

NAMES = CH_NAMES[:8]
DATA = simulate(16)[:8]
UNFITTED = "ste", "mvar", "multiscale", "covariance"


def windows_of(recording, families=UNFITTED, fitting_s=20.0, **settings):
    monitoring = MonitoringSettings(window_s=5.0, families=families, **settings).on(recording.info)
    engine = Engine(monitoring, recording.info, fitting_s=fitting_s)
    frames = list(frames_from(engine, recording))
    named = replace(monitoring, feature_names=engine.extractor.names, left_out=engine.extractor.left_out)
    return named, [MontageFeatures.of(frame, b"") for frame in frames]


def by_name(monitoring, features):
    return dict(zip(monitoring.feature_names, features.values, strict=True))


@pytest.mark.parametrize("sfreq", [SFREQ, 300])
def test_clean_signal_gives_the_feature_tables_values_bit_for_bit(sfreq):
    recording = ArrayRecording(DATA, sfreq, NAMES)
    monitoring, windows = windows_of(recording)
    assert monitoring.feature_names == feature_names(monitoring.spec)
    expected = [(frame.t_end, frame.data) for frame in analyse(monitoring.spec, recording)]
    assert [(window.t_end, window.data) for window in windows] == expected != []


@pytest.mark.parametrize("fault", ["dead", "loud", "marked"])
def test_one_bad_electrode_spoils_only_its_own_features(fault):
    data = DATA.copy()
    data[3] *= {"dead": 0, "loud": 50, "marked": 3}[fault]
    recording = ArrayRecording(data, SFREQ, NAMES)
    recording.info = replace(recording.info, bads=("F8",) * (fault == "marked"))
    monitoring, windows = windows_of(recording, ("ste", "multiscale"))
    assert {(window.usable, window.bad) for window in windows} == {(True, ("F8",))}
    found = by_name(monitoring, windows[-1])
    others = ArrayRecording(np.delete(DATA, 3, axis=0), SFREQ, NAMES[:3] + NAMES[4:])
    without, expected = windows_of(others, ("ste", "multiscale"))
    assert {name for name, value in found.items() if np.isnan(value)} == set(found) - set(
        without.feature_names
    )
    np.testing.assert_allclose(
        [found[name] for name in without.feature_names], expected[-1].values, rtol=1e-5
    )


def test_a_mended_electrode_returns_and_many_bad_ones_spoil_the_window():
    data = DATA.copy()
    data[0, 2 * SFREQ : 3 * SFREQ] = np.nan
    data[1:4, 14 * SFREQ :] = 0
    _, windows = windows_of(ArrayRecording(data, SFREQ, NAMES), ("covariance",))
    assert [window.t_end for window in windows if "F7" in window.bad] == [5, 6, 7]
    assert [(w.t_end, w.reason) for w in windows if not w.usable] == [
        (t, "flat: F3, F4, F8") for t in (15, 16)
    ]


def test_a_stretch_marked_as_bad_spoils_its_windows_with_and_without_a_model():
    recording = ArrayRecording(DATA, SFREQ, NAMES)
    recording.markers = Marker(7.0, "BAD_cough", 1.0), Marker(1.0, "eyes closed", 14.0)
    monitoring, windows = windows_of(recording, ("covariance",))
    for found in windows, analyse(monitoring.spec, recording):
        spoilt = {window.t_end: window.reason for window in found if not window.usable}
        assert spoilt == dict.fromkeys(range(8, 13), "marked as bad (BAD_cough)")


def test_a_models_channel_that_is_marked_as_bad_spoils_its_frames_unless_it_is_interpolated():
    recording = ArrayRecording(DATA, SFREQ, NAMES)
    spec = MonitoringSettings(families=("covariance",)).on(recording.info).spec
    recording.info = replace(recording.info, bads=("C3",))
    assert {frame.reason for frame in analyse(spec, recording)} == {"marked as bad: C3"}
    assert {frame.reason for frame in analyse(spec, recording, interpolate=True)} == {None}


def test_microstates_join_once_their_maps_are_fitted_and_any_chunking_gives_the_same():
    data = DATA.copy()
    data[2, 700:900] = 0
    recording = ArrayRecording(data, SFREQ, NAMES)
    monitoring, windows = windows_of(recording, ("microstates",), fitting_s=8.0, hop_s=0.75)
    assert [bool(np.isfinite(w.values).all()) for w in windows] == [w.t_end >= 8 for w in windows]
    coverage = [by_name(monitoring, windows[4])[f"microstates/coverage/{state}"] for state in "ABCD"]
    assert sum(coverage) == pytest.approx(1)
    engine, check = (
        Engine(monitoring, recording.info, fitting_s=8.0),
        ElectrodeCheck(recording.info),
    )
    pieces = (Block(data[:, at : at + 23], at / SFREQ) for at in range(0, data.shape[1], 23))
    frames = [frame for piece in pieces for frame in engine.push(piece, check.push(piece))]
    assert [MontageFeatures.of(frame, b"") for frame in frames] == windows


def test_a_single_channel_keeps_what_it_can_and_says_what_it_cannot():
    monitoring, windows = windows_of(ArrayRecording(DATA[:1], SFREQ, ("Fpz-Cz",)), ())
    assert np.isfinite(by_name(monitoring, windows[0])["multiscale/spectral_entropy/Fpz-Cz"])
    assert ["microstates" in reason for reason in monitoring.left_out] == [True]


def test_a_dense_cap_gets_a_subset_for_its_pairs_which_can_be_changed():
    def pairwise(names, *chosen):
        info = SourceInfo(name="cap", sfreq=500.0, channels=tuple(Channel(name, name) for name in names))
        return MonitoringSettings(pairwise=chosen).on(info).pairwise

    numbered = tuple(f"E{number}" for number in range(1, 129))
    assert pairwise(numbered[:32]) == numbered[:32]
    assert pairwise(TEN_TWENTY + numbered[:45]) == TEN_TWENTY
    assert (len(spread := pairwise(numbered)), spread[0], spread[-1]) == (19, "E1", "E128")
    placed = (Channel(f"E{n}", "", position(site)) for n, site in enumerate([*["Iz"] * 40, *TEN_TWENTY]))
    net = SourceInfo(name="net", sfreq=500.0, channels=tuple(placed))
    assert MonitoringSettings().on(net).pairwise == net.ch_names[40:]
    assert pairwise(TEN_TWENTY, "o1", "T7") == ("T3", "O1")
    assert pairwise(numbered[:64], "all") == numbered[:64]
    with pytest.raises(InputError, match="names Oz, which cap lacks"):
        pairwise(TEN_TWENTY, "Oz")
    with pytest.raises(InputError, match="Name fewer"):
        pairwise(numbered, "all")
