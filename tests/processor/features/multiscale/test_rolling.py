"""The streaming family: its windows, options and limits."""

import tracemalloc

import msgspec
import numpy as np
import pytest
from numpy.testing import assert_allclose

from processor.features.family import Band, Layout
from processor.features.multiscale import entropy, fractal, regularity, spectrum
from processor.features.multiscale.moments import time_statistics
from processor.features.multiscale.options import MOMENTS, SEGMENTED, SPECTRAL
from processor.features.multiscale.segments import SegmentMean
from processor.features.multiscale.settings import MultiscaleSettings
from streamer.errors import InputError

EVERYTHING = MultiscaleSettings()


def layout(window=640, hop=64, sfreq=64.0, n_channels=2):
    return Layout(ch_names=tuple(f"E{c}" for c in range(n_channels)), sfreq=sfreq, window=window, hop=hop)


def walk(n_samples, n_channels=2):
    steps = np.random.default_rng(0).normal(size=(n_channels, n_samples))
    return 10 * steps + steps.cumsum(axis=1)


def push(target, shape, signal):
    for block in np.split(signal, range(shape.first_block, signal.shape[1], shape.hop), axis=1):
        target.push(np.ascontiguousarray(block))


def features(settings, shape, signal, wanted=None):
    family = settings.build(shape, wanted)
    push(family, shape, signal)
    return dict(zip(family.names, family.values(), strict=True))


def named(rows):
    return {f"multiscale/{name}/E{c}": value for name, row in rows.items() for c, value in enumerate(row)}


def test_a_window_equals_the_plain_functions():
    signal = walk(640 + 7 * 64)
    window = signal[:, -640:]
    expected = time_statistics(window)
    expected |= spectrum.band_powers(*spectrum.welch(window, 64.0))
    expected |= spectrum.spectrum_statistics(*spectrum.welch(window, 64.0))
    for name in SEGMENTED:
        function = (vars(entropy) | vars(fractal) | vars(regularity))[name]
        expected[name] = np.mean([function(window[:, s : s + 384]) for s in range(0, 257, 64)], axis=0)
    assert features(EVERYTHING, layout(), signal) == pytest.approx(named(expected), rel=1e-9)


@pytest.mark.parametrize("window", [320, 321, 322, 640])
@pytest.mark.parametrize("hop", [1, 2, 16, 45, 160, 319, 320, 640, 1000])
def test_any_hop_gives_what_a_fresh_start_would(window, hop):
    settings = MultiscaleSettings(quantities=(*MOMENTS, "band_power", "katz_fd"))
    shape, signal = layout(window, hop), walk(window + 3 * hop)
    family = settings.build(shape)
    push(family, shape, 1e6 * walk(window + hop))
    family.reset()
    push(family, shape, signal)
    rolled = dict(zip(family.names, family.values(), strict=True))
    assert rolled == pytest.approx(features(settings, shape, signal[:, -window:]), rel=1e-9)
    exact = named(time_statistics(signal[:, -window:]))
    assert {name: rolled[name] for name in exact} == pytest.approx(exact, rel=1e-9)


@pytest.mark.parametrize("window", [384, 640, 3840])
@pytest.mark.parametrize("hop", [7, 64, 100, 256, 640, 5000])
def test_segments_cover_the_window_and_are_computed_once(window, hop):
    shape, n_samples, starts = layout(window, hop, n_channels=1), window + 3 * hop, []

    def cover(segment):
        starts.append(segment[0, 0])
        return np.bincount(segment[0].astype(int), minlength=n_samples).astype(float)

    segments = SegmentMean(cover, shape, length=384, max_step=128)
    push(segments, shape, np.arange(n_samples, dtype=float)[None])
    covered = segments.mean() > 0
    assert len(set(starts)) == len(starts)
    assert not covered[: n_samples - window].any()
    assert covered[n_samples - window + 127 :].all()


def test_only_wanted_features_are_computed():
    signal = walk(640)
    wanted = frozenset({"multiscale/fuzzy_entropy/E1", "multiscale/band_ratio_theta_alpha/E0", "ste/x/y"})
    settings = MultiscaleSettings(gain_free=True)
    everything = features(settings, layout(), signal)
    assert features(settings, layout(), signal, wanted) == {n: everything[n] for n in wanted - {"ste/x/y"}}
    assert features(settings, layout(), signal, frozenset()) == {}
    # This rate is refused for any family that would compute an entropy.
    assert features(settings, layout(40, 8, 8.0), walk(40), frozenset({"multiscale/rms/E0"}))


@pytest.mark.parametrize("gain", [1e-6, 1e4])
def test_gain_free_features_ignore_gain_but_not_the_balance_of_channels(gain):
    settings, signal = MultiscaleSettings(gain_free=True, log_power=True), walk(640) * [[1], [10]]
    values = features(settings, layout(), signal)
    assert features(settings, layout(), gain * signal) == pytest.approx(values, abs=1e-6)
    assert values["multiscale/band_power_beta/E1"] - values["multiscale/band_power_beta/E0"] > 1.5
    assert (10 ** values["multiscale/variance/E0"] + 10 ** values["multiscale/variance/E1"]) == pytest.approx(
        2
    )


def test_bands_above_half_the_rate_are_left_out():
    names = EVERYTHING.build(layout(200, 20, 20.0)).names
    assert "multiscale/band_ratio_theta_alpha/E0" in names
    assert not any("beta" in name for name in names)


def test_log_power_changes_only_powers():
    plain = features(EVERYTHING, layout(), walk(640))
    for name, value in features(MultiscaleSettings(log_power=True), layout(), walk(640)).items():
        logged = any(w in name for w in ("variance", "activity", "power", "ratio", "m_mean", "m_std"))
        assert_allclose(10**value if logged else value, plain[name], err_msg=name)


def test_spectra_use_nothing_above_max_hz():
    settings = MultiscaleSettings(quantities=SPECTRAL, max_hz=30, gain_free=True)
    shape, signal = layout(1280, 128, 128.0), walk(1280)
    mains = 100 * np.sin(2 * np.pi * 50 * np.arange(1280) / 128)
    assert features(settings, shape, signal + mains) == pytest.approx(features(settings, shape, signal))


@pytest.mark.parametrize("settings", [EVERYTHING, MultiscaleSettings(gain_free=True, log_power=True)])
@pytest.mark.parametrize("scale", [0, 1e-300, 1e-160, 1e-100, 1e-60, 1e12])
def test_flat_and_fading_channels_stay_finite(settings, scale):
    signal = np.vstack([scale * walk(640), np.full(640, 1234.1)])
    assert np.isfinite(list(features(settings, layout(n_channels=3), signal).values())).all()


def test_memory_does_not_grow():
    family, blocks = EVERYTHING.build(layout()), walk(64 * 160).reshape(-1, 2, 64)
    push(family, layout(), walk(640))
    sizes = []
    tracemalloc.start()
    for part in np.split(blocks, 2):
        for block in part:
            family.push(block)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[1] - sizes[0] < blocks.nbytes / 8


@pytest.mark.parametrize(
    ("options", "key"),
    [
        ({"quantities": ["hurst"]}, "quantities"),
        ({"quantities": []}, "quantities"),
        ({"quantities": ["rms", "rms"]}, "quantities"),
        ({"max_hz": float("nan")}, "max_hz"),
        ({"max_hz": 20}, "max_hz"),
        ({"bands": []}, "bands"),
        ({"bands": [{"name": "a/b", "low_hz": 1, "high_hz": 4}]}, "bands"),
        ({"bands": [{"name": "a", "low_hz": 4, "high_hz": 1}]}, "bands"),
        ({"bands": [{"name": f"b{k}", "low_hz": 1, "high_hz": 4} for k in range(33)]}, "bands"),
    ],
)
def test_bad_options_are_named(options, key):
    with pytest.raises(msgspec.ValidationError, match=key):
        msgspec.convert(options, MultiscaleSettings)


@pytest.mark.parametrize(
    ("settings", "shape", "message"),
    [
        (MultiscaleSettings(bands=(Band("thin", 1.1, 1.3),)), layout(), "thin"),
        (MultiscaleSettings(quantities=("dfa",)), layout(40, 8, 8.0), "sfreq"),
        (EVERYTHING, layout(500_000, 50_000, 50_000.0), "sample_entropy"),
        (EVERYTHING, layout(60_000, 1, 1000.0, n_channels=64), "GB"),
    ],
)
def test_a_layout_that_cannot_be_served_is_refused(settings, shape, message):
    with pytest.raises(InputError, match=message):
        settings.build(shape)
