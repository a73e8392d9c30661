"""T7, T8, P7 and P8 may be typed wherever T3 to T6 may, and doubtful montages draw a warning."""

import mne
import pytest

import eegwatch
from classifier.training.feature_patterns import matching
from classifier.training.recipe import parse_recipe
from classifier.training.recipe_files import read_recipe
from processor.intake.controls import Control, event_of
from processor.monitoring.selection import FeatureSelection
from streamer.annotations import Moment
from streamer.montage.channels import TEN_TWENTY
from streamer.montage.selection import select_channels
from streamer.montage.spelling import own_names
from streamer.source import Overrides
from tests.signals import CH_NAMES, SFREQ, ArrayRecording, simulate

FEATURES = ["ste/alpha/T3>T6", "ste/alpha/FT7>T6", "covariance/beta/T4~T5", "multiscale/std/T5-O1"]


def chosen(labels, given=None, **options):
    return select_channels("cap", labels, None, ["uV"] * len(labels), Overrides(channels=given), **options)


@pytest.mark.parametrize(
    ("label", "name"),
    [
        *[(label, "T3") for label in ("T7/T3", "T3/T7", "t7 (t3)", "T3(T7)", "EEG T7/T3-REF", "T7_T3-A1")],
        *[("P8|T6", "T6"), ("FT9/T1", "FT9"), ("T7/T3-P7/T5", "T3-T5"), ("Fp1-T7/T3", "Fp1-T3")],
        *[("T7-T5", "T3-T5"), ("A1-M1", "A1-M1")],
    ],
)
def test_a_label_may_carry_both_names_of_its_site(label, name):
    assert chosen([label]).eeg[0].name == name


def test_the_own_names_are_the_sources_or_those_that_were_given():
    assert own_names(chosen(["T7", "T4", "FT7", "P7-O1"]).eeg.values()) == {"T3": "T7", "T5": "P7"}
    assert own_names(chosen(["1", "2"], ("t8", "T3")).eeg.values()) == {"T4": "T8"}
    assert own_names(chosen(["T7", "2"], ("T3", "Cz")).eeg.values()) == {}


@pytest.mark.parametrize(
    ("pattern", "found"), [("ste/*/T7>P8", [0]), ("*/FT7>*", [1]), ("*T8~P7", [2]), ("*/P7-O1", [3])]
)
def test_a_pattern_for_lsl_or_in_a_recipe_takes_either_name(pattern, found):
    assert FeatureSelection([pattern], FEATURES).labels == tuple(FEATURES[at] for at in found)
    assert matching(FEATURES, [pattern]).tolist() == found


def test_so_do_a_recipes_channels_a_mark_and_the_transformer():
    data = simulate(4)
    recipe = parse_recipe('channels = ["T7", "O1"]\n' + read_recipe("vazquez")[1])
    assert recipe.spec_for([ArrayRecording(data, SFREQ, CH_NAMES).info]).channels == ("T3", "O1")
    events = (
        event_of(Control(action=a, text="T7"), Moment(0, 1.0), ended=False) for a in ("mark_bad", "marker")
    )
    assert [event.text for event in events] == ["T3", "T7"]
    old = mne.EpochsArray(1e-6 * data[None], mne.create_info(list(CH_NAMES), SFREQ, "eeg"), verbose="error")
    step = eegwatch.Features(["covariance"]).fit(old)
    assert (step.transform(old.copy().rename_channels({"T3": "T7"})) == step.transform(old)).all()


@pytest.mark.parametrize(
    "forms", [("{}-0", "{}-1"), ("{}", "{}"), ("{}_A", "{}_B"), ("P1_{}", "P2_{}"), ("1-{}", "2-{}", "3-{}")]
)
def test_two_caps_in_one_source_draw_a_warning_until_one_is_chosen(forms):
    labels = [form.format(site) for form in forms for site in TEN_TWENTY]
    (warning,) = chosen(labels).warnings
    assert "same sites more than once (Fp1, Fp2, " in warning
    assert chosen(labels, (*TEN_TWENTY, *"-" * (len(labels) - 19))).warnings == ()


def test_a_bipolar_montage_or_one_repeated_label_is_no_second_cap():
    for labels in (
        [f"{a}-{b}" for a in ("Fp1", "Cz", "O1") for b in ("F3", "F4", "P3", "P4")],
        [*TEN_TWENTY, "O1"],
    ):
        assert chosen(labels).warnings == ()


def test_electrodes_that_are_left_out_are_named():
    labels = [*TEN_TWENTY, "CB1", "CB2", "POL E", "ECG", "Temp"]
    assert ": CB1, CB2. " in chosen(labels).warnings[0]
    assert ": CB1, CB2, POL E. " in chosen(labels, live=True).warnings[0]
    assert chosen(labels, (*TEN_TWENTY, "I1", "I2", "-", "ECG", "-")).warnings == ()
