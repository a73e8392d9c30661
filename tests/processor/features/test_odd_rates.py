"""A rate that is measured, and so a hair off, gives the features of the round one."""

import numpy as np
import pytest
from msgspec.structs import replace

from dashboard.state import views
from processor.features.contract import coloured_noise
from processor.features.multiscale.options import SPECTRAL
from processor.features.multiscale.settings import MultiscaleSettings
from processor.features.multiscale.spectrum import band_powers, welch
from processor.features.mvar.settings import MvarSettings
from processor.monitoring.settings import usual_spec
from tests.processor.features.streams import CH_NAMES, last_values, make_layout
from tests.signals import ArrayRecording

SIGNAL = coloured_noise(5, 2560)
SPECTRA = MultiscaleSettings(quantities=SPECTRAL)


def values(settings, sfreq):
    layout = replace(make_layout(sfreq=round(sfreq)), sfreq=sfreq)
    return last_values(settings.build(layout), layout, SIGNAL)


@pytest.mark.parametrize(
    ("settings", "sfreq"),
    [(SPECTRA, 127.999), (SPECTRA, 128.001), (SPECTRA, 249.95), (MvarSettings(), 99.999)],
)
def test_features_are_those_of_the_round_rate_unless_a_stored_model_lacks_the_option(settings, sfreq):
    expected = values(settings, round(sfreq))
    assert values(settings.up_to_date(()), round(sfreq)) == expected
    assert values(settings.up_to_date(()), sfreq) == pytest.approx(expected, rel=1e-3)
    assert values(settings, sfreq) != pytest.approx(expected, rel=5e-3)


@pytest.mark.parametrize("sfreq", [127.999, 128.001])
def test_so_are_the_public_functions_and_the_pages_band_maps(sfreq):
    found, expected = (band_powers(*welch(SIGNAL, rate)) for rate in (sfreq, 128))
    np.testing.assert_allclose(list(found.values()), list(expected.values()), rtol=1e-4)
    found, expected = (views.spectrum(SIGNAL[:, :65] ** 2, step, CH_NAMES[:5]) for step in (sfreq / 128, 1))
    assert found.bands == expected.bands


def test_a_hair_over_256_hz_is_not_resampled():
    assert usual_spec(ArrayRecording(SIGNAL, 256.002, CH_NAMES[:5]).info).sfreq == 256.002
