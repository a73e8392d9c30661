"""What the engine relies on, checked for every registered family."""

import subprocess
import sys
import tracemalloc

import msgspec
import numpy as np
import pytest

from processor.features.contract import CHECKS, all_values, build_fitted, coloured_noise, signal_for
from processor.features.registry import FAMILIES, AnyFamily
from streamer.errors import InputError
from tests.processor.features.streams import last_values, make_layout

VARIANTS = {
    **{name: {"family": name} for name in FAMILIES},
    "ste-fixed": {"family": "ste", "step": 1, "delays": [1, 4]},
    "ste-lag": {"family": "ste", "step": "lag", "delays": [1, 4]},
    "mvar-diagnostics": {"family": "mvar", "select_order": "bic", "whiteness_lags": 8},
    "microstates-gain-free": {"family": "microstates", "gain_free": True, "restarts": 2},
    "microstates-smoothed": {"family": "microstates", "min_duration_s": 0.04, "restarts": 2},
    "phase-regions": {"family": "phase", "between": "regions"},
}


@pytest.fixture(params=VARIANTS)
def settings(request):
    return msgspec.convert(VARIANTS[request.param], AnyFamily)


@pytest.mark.parametrize("check", CHECKS)
def test_the_contract_holds(settings, check):
    check(settings, make_layout())


def test_most_values_follow_the_signal(settings):
    layout = make_layout()
    family = build_fitted(settings, layout)
    values = all_values(family, layout, signal_for(layout))
    assert isinstance(family.names, tuple)
    assert all(type(name) is str for name in family.names)
    assert values.dtype == np.float64
    assert (values[0] != values[2]).mean() > 0.5


def test_fitted_settings_survive_json(settings):
    ready = settings.fitted(make_layout(), [signal_for(make_layout())])
    assert not ready.needs_fit
    assert msgspec.json.decode(msgspec.json.encode(ready), type=AnyFamily) == ready


def test_an_unknown_option_is_named(settings):
    with pytest.raises(msgspec.ValidationError, match="colour"):
        msgspec.convert({"family": settings.name, "colour": 1}, AnyFamily)


@pytest.mark.parametrize("n_channels", [1, 2])
def test_one_or_two_channels_give_finite_values_or_a_reason(settings, n_channels):
    layout = make_layout(n_channels)
    if settings.needs_fit and n_channels == 1:
        with pytest.raises(InputError, match="channels"):
            build_fitted(settings, layout)
        return
    signal = signal_for(layout)
    for referenced in (signal, signal - signal.mean(axis=0)):
        family = build_fitted(settings, layout)
        values = all_values(family, layout, referenced)
        assert values.shape == (3, len(family.names))
        assert np.isfinite(values).all()


@pytest.mark.parametrize("sfreq", [20, 1000])
def test_any_rate_is_served(settings, sfreq):
    layout = make_layout(3, sfreq, 5, 1)
    values = all_values(build_fitted(settings, layout), layout, signal_for(layout))
    assert len(values) == 3
    assert np.isfinite(values).all()


@pytest.mark.parametrize("n_wanted", [0, 1, 4, 20])
def test_wanted_features_keep_their_values(settings, n_wanted):
    layout = make_layout()
    signal = signal_for(layout)
    everything = last_values(build_fitted(settings, layout), layout, signal)
    wanted = np.random.default_rng(n_wanted).choice(list(everything), n_wanted, replace=False).tolist()
    some = last_values(build_fitted(settings, layout, frozenset([*wanted, "another/family"])), layout, signal)
    assert set(wanted) <= set(some)
    assert some == pytest.approx({name: everything[name] for name in some}, rel=1e-9, abs=1e-12)


def test_memory_does_not_grow(settings):
    layout = make_layout(3, window_s=12)
    family = build_fitted(settings, layout)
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
        all_values(build_fitted(FAMILIES[name](**options), layout), layout, g * signal) for g in (1e-3, 37)
    )
    np.testing.assert_allclose(quiet, loud, rtol=1e-4, atol=1e-6)


def test_the_registry_loads_no_heavy_library():
    code = "import sys, processor.features.registry; print(*{'numba', 'scipy', 'mne'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.split() == []
