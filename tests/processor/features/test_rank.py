"""Cleaning empties directions in channel space, and a file's rounding then fills them with noise."""

import numpy as np
import pytest
from msgspec.structs import replace

import eegwatch
from processor.conditioning.channel_match import interpolation_matrix
from processor.features.contract import all_values, coloured_noise
from processor.features.covariance.settings import CovarianceSettings
from processor.features.mvar.model import fit_mvar, whiteness
from processor.features.mvar.settings import MvarSettings
from processor.features.rank import count_empty
from tests.processor.features.streams import CH_NAMES, make_layout
from tests.signals import write_edf

LAYOUT = make_layout(8, sfreq=128.0)
WHOLE = coloured_noise(8, 1280)
MIXING = np.random.default_rng(1).normal(size=(8, 8))
CLEANED = {
    "components": MIXING[:, 2:] @ np.linalg.inv(MIXING)[2:] @ WHOLE,
    "interpolated": interpolation_matrix(CH_NAMES[:7], CH_NAMES) @ WHOLE[:7],
}


@pytest.mark.parametrize("step_uv", [0.003, 0.1])
@pytest.mark.parametrize("how", CLEANED)
def test_rounding_a_cleaned_signal_leaves_its_features(how, step_uv):
    def change(settings):
        signals = CLEANED[how], np.round(CLEANED[how] / step_uv) * step_uv
        return np.abs(
            np.subtract(*(all_values(settings.build(LAYOUT), LAYOUT, each) for each in signals))
        ).max()

    assert change(MvarSettings().up_to_date(())) < 0.01 < 0.1 < change(MvarSettings())
    assert change(CovarianceSettings()) < 0.02


def test_whiteness_does_not_test_the_rounding():
    drift = 1e-3 * np.random.default_rng(2).normal(size=WHOLE.shape).cumsum(axis=1) / 30
    exact, rounded = (
        whiteness(fit_mvar(x), x) for x in (CLEANED["components"], CLEANED["components"] + drift)
    )
    assert rounded == pytest.approx(exact, abs=0.01)


def test_eeg_under_strong_hum_is_not_taken_for_rounding():
    hum = 1e4 * np.outer(np.linspace(1, 2, 8), np.sin(2.45 * np.arange(1280)))
    powers = np.linalg.eigvalsh(np.cov(WHOLE + hum))
    assert powers[-2] < 1e-4 * powers.mean()
    assert count_empty(powers / powers.mean()) == 0


def test_a_table_warns_of_lost_dimensions_but_not_of_a_reference_or_a_dead_electrode(tmp_path):
    def table(signal, family="covariance"):
        return eegwatch.features(write_edf(tmp_path / "a.edf", signal, CH_NAMES, 128), families=[family])

    with pytest.warns(UserWarning, match="not independent: their rank is reduced by 1,"):
        table(CLEANED["interpolated"] - CLEANED["interpolated"].mean(axis=0))
    dead = WHOLE * (np.arange(8) != 3)[:, None]
    for plain in table(WHOLE - WHOLE.mean(axis=0)), table(dead), table(CLEANED["components"], "multiscale"):
        assert plain.attrs["warnings"] == []


def test_a_recipe_can_keep_every_direction():
    assert replace(MvarSettings(), rounding_share=0.0).up_to_date(()).rounding_share == 0
    assert count_empty(np.array([0, 1e-8, 1, 1, 3]), 0.0) == 1
