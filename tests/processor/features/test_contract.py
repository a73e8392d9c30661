"""What the engine relies on, checked for every registered family."""

import subprocess
import sys
import tracemalloc

import msgspec
import numpy as np
import pytest

from processor.features.registry import FAMILIES, AnyFamily
from streamer.errors import InputError
from tests.processor.features.streams import all_values, coloured_noise, last_values, make_layout, window_ends

VARIANTS = {
    **{name: {"family": name} for name in FAMILIES},
    "ste-fixed": {"family": "ste", "step": 1, "delays": [1, 4]},
    "ste-lag": {"family": "ste", "step": "lag", "delays": [1, 4]},
    "mvar-diagnostics": {"family": "mvar", "select_order": "bic", "whiteness_lags": 8},
    "microstates-gain-free": {"family": "microstates", "gain_free": True},
}


@pytest.fixture(params=VARIANTS)
def settings(request):
    return msgspec.convert(VARIANTS[request.param], AnyFamily)


def fitted(settings, layout):
    if not settings.needs_fit:
        return settings
    training = coloured_noise(len(layout.ch_names), 2 * layout.window, seed=9)
    return settings.fit(layout, [settings.summarise(layout, training)])


def build(settings, layout, wanted=None):
    return fitted(settings, layout).build(layout, wanted)


def signal_for(layout, n_windows=3, seed=0):
    return coloured_noise(len(layout.ch_names), layout.window + (n_windows - 1) * layout.hop, seed)


def test_names_are_distinct_and_match_the_values(settings):
    layout = make_layout()
    family = build(settings, layout)
    values = all_values(family, layout, signal_for(layout))
    assert isinstance(family.names, tuple)
    assert len(set(family.names)) == len(family.names) > 0
    assert all(type(name) is str and name.startswith(f"{settings.name}/") for name in family.names)
    assert values.shape == (3, len(family.names))
    assert values.dtype == np.float64
    assert (values[0] != values[2]).mean() > 0.5


def test_fitted_settings_survive_json(settings):
    ready = fitted(settings, make_layout())
    assert not ready.needs_fit
    assert msgspec.json.decode(msgspec.json.encode(ready), type=AnyFamily) == ready


def test_an_unknown_option_is_named(settings):
    with pytest.raises(msgspec.ValidationError, match="colour"):
        msgspec.convert({"family": settings.name, "colour": 1}, AnyFamily)


AWKWARD = {
    "zeros": np.zeros_like,
    "constant": lambda x: np.full_like(x, 30_000.1),
    "one flat": lambda x: x * [[0], [1], [1], [1], [1]],
    "bridged": lambda x: x[[0, 0, 2, 3, 4]],
    "all alike": lambda x: x[[0] * 5],
    "average reference": lambda x: x - x.mean(axis=0),
    "goes flat": lambda x: np.where(np.arange(x.shape[1]) < 50, x, 187_500.3),
    "one spike": lambda x: np.where(np.arange(x.shape[1]) == 400, 1e5 * x, 0.0),
    "pure tone": lambda x: x[:, :1] * np.sin(2 * np.pi * np.arange(x.shape[1]) / 8),
    "ramp": lambda x: x[:, :1] * np.arange(x.shape[1]),
    "two levels": np.sign,
    "tiny": lambda x: 1e-30 * x,
    "filter tail": lambda x: 1e-160 * x,
    "huge": lambda x: 1e12 * x,
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_signal_gives_finite_values(settings, kind):
    layout = make_layout()
    assert np.isfinite(all_values(build(settings, layout), layout, AWKWARD[kind](signal_for(layout)))).all()


@pytest.mark.parametrize("n_channels", [1, 2])
def test_one_or_two_channels_give_finite_values_or_a_reason(settings, n_channels):
    layout = make_layout(n_channels)
    if settings.needs_fit and n_channels == 1:
        with pytest.raises(InputError, match="channels"):
            build(settings, layout)
        return
    signal = signal_for(layout)
    for referenced in (signal, signal - signal.mean(axis=0)):
        family = build(settings, layout)
        values = all_values(family, layout, referenced)
        assert values.shape == (3, len(family.names))
        assert np.isfinite(values).all()


@pytest.mark.parametrize(
    ("sfreq", "window_s", "hop_s"),
    [
        (64, 5, 1 / 64),
        (64, 5, 5),
        (64, 7.3, 2),
        (64, 5, 31),
        (64, 60, 7),
        (64, 60, 60),
        (20, 5, 1),
        (1000, 5, 1),
    ],
)
def test_any_rate_window_and_hop_is_served(settings, sfreq, window_s, hop_s):
    layout = make_layout(3, sfreq, window_s, hop_s)
    values = all_values(build(settings, layout), layout, signal_for(layout))
    assert len(values) == 3
    assert np.isfinite(values).all()


def test_reset_forgets_everything(settings):
    layout = make_layout(window_s=12.5, hop_s=2)
    family, signal = build(settings, layout), signal_for(layout)
    expected = all_values(family, layout, signal)
    for length in (100, 2000):
        family.reset()
        all_values(family, layout, 500 + 40 * coloured_noise(5, length, seed=1))
        family.reset()
        np.testing.assert_allclose(all_values(family, layout, signal), expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(("window_s", "hop_s"), [(10, 1), (14.5, 2)])
def test_rolling_equals_fresh_once_an_artifact_has_passed(settings, window_s, hop_s):
    layout = make_layout(4, 64.0, window_s, hop_s)
    signal = signal_for(layout, n_windows=int(120 / hop_s))
    signal[:, 300:400] *= 1e6
    # The fresh family starts a minute before the last window, which lets its filters settle.
    fresh = last_values(build(settings, layout), layout, signal[:, 60 * 64 :])
    assert last_values(build(settings, layout), layout, signal) == pytest.approx(fresh, rel=1e-6, abs=1e-8)


def test_reading_values_changes_nothing(settings):
    layout = make_layout(window_s=12)
    family, signal = build(settings, layout), signal_for(layout, n_windows=15)
    for _ in window_ends(family, layout, signal):
        family.values()[:] = np.nan
    unread = last_values(build(settings, layout), layout, signal)
    np.testing.assert_allclose(family.values(), list(unread.values()), rtol=1e-9, atol=1e-12)


def test_blocks_are_neither_changed_nor_kept(settings):
    layout = make_layout()
    family, signal = build(settings, layout), signal_for(layout, n_windows=1)
    for block in np.split(signal, 10, axis=1):
        lent = block.copy()
        family.push(lent)
        np.testing.assert_array_equal(lent, block)
        lent[:] = np.nan
    np.testing.assert_allclose(
        family.values(), all_values(build(settings, layout), layout, signal)[0], 1e-9, 1e-12
    )


@pytest.mark.parametrize("n_wanted", [0, 1, 4, 20])
def test_wanted_features_keep_their_values(settings, n_wanted):
    layout = make_layout()
    signal = signal_for(layout)
    everything = last_values(build(settings, layout), layout, signal)
    wanted = np.random.default_rng(n_wanted).choice(list(everything), n_wanted, replace=False).tolist()
    some = last_values(build(settings, layout, frozenset([*wanted, "another/family"])), layout, signal)
    assert set(wanted) <= set(some)
    assert some == pytest.approx({name: everything[name] for name in some}, rel=1e-9, abs=1e-12)


def test_memory_does_not_grow(settings):
    layout = make_layout(3, window_s=12)
    family = build(settings, layout)
    all_values(family, layout, signal_for(layout, n_windows=20))
    block, sizes = coloured_noise(3, layout.hop), []
    tracemalloc.start()
    try:
        for n_hops in (20, 60):
            for _ in range(n_hops):
                family.push(block.copy())
                family.values()
            snapshot = tracemalloc.take_snapshot().filter_traces(
                [tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)]
            )
            sizes.append(sum(trace.size for trace in snapshot.traces))
    finally:
        tracemalloc.stop()
    assert sizes[1] - sizes[0] < block.nbytes


@pytest.mark.parametrize("name", FAMILIES)
def test_every_family_with_a_gain_free_form_ignores_gain(name):
    options = {"gain_free": True} if "gain_free" in FAMILIES[name].__struct_fields__ else {}
    layout = make_layout()
    signal = signal_for(layout)
    signal -= signal.mean(axis=0)
    quiet, loud = (
        all_values(build(FAMILIES[name](**options), layout), layout, g * signal) for g in (1e-3, 37)
    )
    np.testing.assert_allclose(quiet, loud, rtol=1e-4, atol=1e-6)


def test_the_registry_loads_no_heavy_library():
    code = "import sys, processor.features.registry; print(*{'numba', 'scipy', 'mne'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == []
