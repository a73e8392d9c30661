"""Options that are mistaken or absurd are refused by name, before any memory is taken."""

import msgspec
import numpy as np
import pytest

from processor.features.covariance.logarithm import log_covariance
from processor.features.family import Band, Layout
from processor.features.microstates.backfit import backfit
from processor.features.mvar.model import fit_mvar
from processor.features.registry import FAMILIES, AnyFamily
from processor.features.ste.entropy import symbolic_transfer_entropy
from streamer.errors import InputError
from tests.processor.features.streams import make_layout

NAN = float("nan")


def band(name="a", low_hz=1, high_hz=4):
    return {"name": name, "low_hz": low_hz, "high_hz": high_hz}


@pytest.mark.parametrize(
    ("family", "key", "value"),
    [
        *(
            (family, "bands", bands)
            for family in ("ste", "mvar", "covariance")
            for bands in (
                [],
                [band(), band()],
                [band("a/b")],
                [band(low_hz=4)],
                [band(low_hz=1e-9)],
                [band(low_hz=NAN)],
                [band(high_hz=float("inf"))],
                [band(str(i)) for i in range(33)],
            )
        ),
        ("ste", "delays", []),
        ("ste", "delays", [0]),
        ("ste", "delays", [10**400]),
        ("ste", "step", 0),
        ("ste", "step", "soon"),
        ("ste", "max_lag", 10**6),
        ("ste", "segment_s", NAN),
        ("mvar", "measures", ["coherence"]),
        ("mvar", "measures", ["pdc", "pdc"]),
        ("mvar", "order", 10**6),
        ("mvar", "select_order", "best"),
        ("mvar", "ridge", 0),
        ("mvar", "whiteness_lags", 5),
        ("covariance", "shrinkage", 0),
        ("microstates", "low_hz", 25),
        ("microstates", "restarts", 0),
        ("microstates", "peaks_per_recording", 10**9),
        ("microstates", "maps", [[1, 2]] * 3),
        ("microstates", "maps", [[1, 2], [1], [1, 2], [1, 2]]),
        ("microstates", "maps", [[1, NAN]] * 4),
        ("microstates", "min_duration_s", 30),
        ("resting", "fit_hz", [40, 2]),
        ("resting", "alpha_hz", [-1, 14]),
        ("phase", "measures", []),
        ("phase", "between", "lobes"),
    ],
)
def test_a_bad_option_is_named(family, key, value):
    with pytest.raises(msgspec.ValidationError, match=key):
        msgspec.convert({"family": family, key: value}, AnyFamily)


@pytest.mark.parametrize("family", ["ste", "mvar", "covariance", "resting", "phase"])
def test_an_absurd_size_is_refused(family):
    layout = Layout(ch_names=tuple(map(str, range(1024))), sfreq=50_000.0, window=3_000_000, hop=1)
    with pytest.raises(InputError, match=f"{family} family would need .* GB"):
        FAMILIES[family]().build(layout)


@pytest.mark.parametrize("family", ["ste", "mvar", "covariance"])
def test_bands_above_nyquist_are_dropped_unless_that_leaves_none(family):
    def bands_at(sfreq):
        return {name.split("/")[-2] for name in FAMILIES[family]().build(make_layout(sfreq=sfreq)).names}

    assert bands_at(80.0) == {"delta", "theta", "alpha", "beta", "gamma"}
    assert bands_at(64.0) == {"delta", "theta", "alpha", "beta"}
    with pytest.raises(InputError, match="every band is too high for a rate of 64 Hz"):
        FAMILIES[family](bands=(Band("high", 40, 60),)).build(make_layout())


@pytest.mark.parametrize(
    ("family", "options"), [("ste", {"delays": (200,)}), ("mvar", {"whiteness_lags": 200})]
)
def test_lags_longer_than_the_window_allows_are_refused(family, options):
    with pytest.raises(InputError, match=next(iter(options))):
        FAMILIES[family](**options).build(make_layout(window_s=5))


@pytest.mark.parametrize(
    "function",
    [log_covariance, symbolic_transfer_entropy, fit_mvar, lambda signal: backfit(signal, np.eye(2))],
)
def test_plain_functions_explain_a_bad_array_and_take_any_good_one(function):
    with pytest.raises(InputError, match="channels, samples"):
        function(np.zeros(500))
    with pytest.raises(InputError, match="NaN"):
        function(np.full((2, 500), NAN))
    counts = np.random.default_rng(0).integers(-30_000, 30_000, (500, 2), dtype=np.int16).T
    counts.flags.writeable = False
    assert repr(function(counts)) == repr(function(np.array(counts, dtype=float, order="C")))
