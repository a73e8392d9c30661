import numpy as np
import pytest

from processor.features.contract import coloured_noise
from processor.features.covariance.logarithm import log_covariance
from processor.features.covariance.settings import CovarianceSettings
from tests.processor.features.streams import band_passed, last_values, make_layout


def oracle(signal, shrinkage):
    from pyriemann.estimation import Covariances, Shrinkage
    from pyriemann.geometry.base import logm

    shrunk = Shrinkage(shrinkage).fit_transform(Covariances("scm").fit_transform(signal[None]))[0]
    return logm(shrunk * len(shrunk) / shrunk.trace())


@pytest.mark.parametrize("average_reference", [False, True])
def test_family_agrees_with_pyriemann(average_reference):
    layout, settings = make_layout(sfreq=128.0, hop_s=3), CovarianceSettings()
    signal = coloured_noise(5, layout.window + 7 * layout.hop)
    signal -= average_reference * signal.mean(axis=0)
    expected = {}
    for band in settings.bands:
        matrix = oracle(band_passed(signal, band, layout.sfreq)[:, -layout.window :], settings.shrinkage)
        for i, j in zip(*np.triu_indices(5), strict=True):
            expected[f"covariance/{band.name}/{layout.ch_names[i]}~{layout.ch_names[j]}"] = matrix[i, j]
    assert last_values(settings.build(layout), layout, signal) == pytest.approx(expected, abs=1e-9)


def test_two_channels_of_known_correlation():
    phase = 2 * np.pi * np.arange(1000) / 50
    r = np.cos(1.0)
    diagonal, off = np.log(1 - r**2) / 2, np.arctanh(r)
    found = log_covariance(np.stack([np.sin(phase), np.sin(phase + 1.0)]), shrinkage=1e-9)
    np.testing.assert_allclose(found, [[diagonal, off], [off, diagonal]], atol=1e-8)


def test_only_wanted_bands_are_computed():
    family = CovarianceSettings().build(make_layout(), frozenset({"covariance/theta/F3~Cz"}))
    assert {name.split("/")[1] for name in family.names} == {"theta"}
