"""A lab's own function as a family: its names and values, its faults, and what may name its code."""

import importlib
import os
import runpy
import sys
import time
from functools import partial

import msgspec
import numpy as np
import pytest

import eegwatch
from processor.features.contract import all_values, signal_for
from processor.features.function import catalogue, process, rolling
from processor.features.function.settings import FunctionSettings
from processor.features.registry import AnyFamily, choose_families, default_settings
from processor.features.wording import describe
from streamer.errors import InputError
from tests.processor.features.streams import last_values, make_layout

LAYOUT = make_layout(3, window_s=5)
SIGNAL = signal_for(LAYOUT, n_windows=5)


@pytest.fixture(autouse=True)
def nothing_named(monkeypatch):
    monkeypatch.setattr(catalogue, "_named", {})


def family_of(function):
    return default_settings(*choose_families(function)).build(LAYOUT)


def test_each_shape_has_its_names_and_the_values_of_the_last_window():
    def mixed(window, ch_names, sfreq):
        print("anything may be printed")
        step = np.subtract.outer(window[:, -1], window[:, 0])
        return {"rate": sfreq, "rms": window.std(axis=1), "step": step, "cz": ch_names.index("Cz")}

    found, window = last_values(family_of(mixed), LAYOUT, SIGNAL), SIGNAL[:, -LAYOUT.window :]
    assert (len(found), found["mixed/rate"], found["mixed/cz"]) == (14, 64, 2)
    assert found["mixed/rms/F4"] == window[1].std()
    assert found["mixed/step/F3>Cz"] == window[0, -1] - window[2, 0]
    assert describe("line_length/value/Cz") == "Line length at Cz"
    assert describe("mixed/step/F3>Cz") == "Mixed step, F3 to Cz"


def test_a_function_of_a_library_gives_what_it_gives_alone():
    found = last_values(family_of(partial(np.percentile, q=90, axis=-1)), LAYOUT, SIGNAL)
    assert list(found.values()) == np.percentile(SIGNAL[:, -LAYOUT.window :], 90, axis=-1).tolist()


def test_a_slow_import_is_told_from_a_slow_call(monkeypatch, tmp_path):
    monkeypatch.setattr(process, "IMPORT_S", 0.1)
    (tmp_path / "mine.py").write_text("import time; time.sleep(600); f = len")
    with pytest.raises(InputError, match="The family f hung: it was not imported within"):
        family_of(f"{tmp_path / 'mine.py'}:f")


def test_a_bad_channel_is_nan_and_moves_no_mean_in_secret():
    def level(window):
        return {"plain": window.std(axis=1).mean(), "known": np.nanmean(window.std(axis=1))}

    family = family_of(level)
    family.keep_only(np.array([True, False, True]))
    plain, known = last_values(family, LAYOUT, SIGNAL).values()
    assert np.isnan(plain)
    assert "only NaN while a channel was bad: level/plain" in family.failure
    assert known == SIGNAL[[0, 2], -LAYOUT.window :].std(axis=1).mean()


def test_variables_set_from_python_reach_the_function_and_its_version(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lab_units.py").write_text("SCALE = {'uv': 1}")
    (tmp_path / "lab_gain.py").write_text(
        "import threading, lab_units\nK, LOCK = 1, threading.Lock()\n"
        "def unit(): return lab_units.SCALE['uv']\n"
        "def g(w):\n with LOCK: return K * unit()"
    )
    lab, versions = importlib.import_module("lab_gain"), set()
    for lab.K, lab.lab_units.SCALE["uv"], expected in (2, 1, 2), (2, 5, 10):
        assert last_values(family_of(lab.g), LAYOUT, SIGNAL) == {"g/value": expected}
        versions.add(catalogue.find("g").version)
    assert len(versions) == 2
    del sys.modules["lab_gain"], sys.modules["lab_units"]


def test_what_float32_cannot_hold_is_nan_and_named():
    def wide(window, at=SIGNAL[0, -1]):
        return {"huge": -1e60, "tiny": 1e-60, "p": 1e-60 if window[0, -1] == at else 0.5, "plain": 3}

    found = last_values(family := family_of(wide), LAYOUT, SIGNAL)
    np.testing.assert_array_equal(list(found.values()), [np.nan, np.nan, 1e-60, 3])
    assert "float32 cannot hold: -1e+60 for wide/huge" in family.failure


def test_a_newer_name_of_a_channel_gets_a_hint():
    def temporal(window, ch_names):
        return ch_names.index("T7")

    layout = msgspec.structs.replace(LAYOUT, ch_names=("T3", "T4", "Cz"))
    with pytest.raises(InputError, match="In ch_names, T7 is T3"):
        default_settings(*choose_families(temporal)).build(layout)


FAULTS = {
    "raised KeyError at line": lambda: {}["x"],
    "raised SystemExit": lambda: sys.exit(1),
    "crashed": lambda: os._exit(1),
    "hung": lambda: time.sleep(600),
    "wrong shape": lambda: np.ones(7),
    "returned None": lambda: None,
    "complex numbers": lambda: 1j,
}


@pytest.mark.parametrize("said", FAULTS)
def test_a_fault_is_named_and_costs_only_its_window(said, monkeypatch):
    def moody(window, fault=FAULTS[said], at=SIGNAL[0, LAYOUT.hop]):
        return fault() if window[0, 0] == at else 1.0

    family, failures = family_of(moody), []
    monkeypatch.setattr(process, "CALL_S", 2.0 if said == "hung" else 60.0)
    for end in range(LAYOUT.window, SIGNAL.shape[1] + 1, LAYOUT.hop):
        family.push(SIGNAL[:, :end])
        assert np.isnan(family.values()[0]) == bool(family.failure)
        failures.append(family.failure)
    assert [bool(each) for each in failures] == [False, True, False, False, False]
    assert failures[1].startswith("The family moody ")
    assert said in failures[1]


def test_a_function_that_keeps_crashing_is_not_started_for_ever():
    def fragile(window, at=SIGNAL[0]):
        return os._exit(1) if window[0, 0] in at else 1.0

    family = family_of(fragile)
    assert np.isnan(all_values(family, LAYOUT, SIGNAL)).all()
    assert "After 3 such faults" in family.failure


def test_live_signal_does_not_wait_for_a_slow_function(monkeypatch, tmp_path):
    def slow(window, at=SIGNAL[0, 0], gate=tmp_path / "open"):
        while window[0, 0] == at and not gate.exists():
            time.sleep(0.01)
        return window[0, -1]

    monkeypatch.setattr(rolling, "SAVED_S", 0.0)
    (family := family_of(slow)).keep_pace()
    assert np.isnan(all_values(family, LAYOUT, SIGNAL[:, : LAYOUT.window + LAYOUT.hop])).all()
    assert "too slow" in family.failure
    (tmp_path / "open").touch()
    family.push(SIGNAL)
    assert next(v for v in (family.values()[0] for _ in range(100)) if v == v) == SIGNAL[0, -1]


@pytest.mark.parametrize(
    ("text", "choice", "said"),
    [
        ("def f(w): return w[:, :4]", "mine.py:f", r"wrong shape, \(3, 4\), for 3 channels"),
        ("def f(w): return {'a/b': 1}", "mine.py:f", "the key 'a/b'"),
        (
            "from absent import f",
            "mine.py:f",
            "cannot be imported. It raised ModuleNotFoundError at line 1 of mine.py",
        ),
        ("from math import *", "mine.py:g", "has no attribute 'g'"),
        ("", "other.py:f", "no such file"),
        ("def ste(w): return 1", "mine.py:ste", "uses the name ste itself"),
        ("f = len", ["mine.py:f", "lab.mine:f"], "Two families are named f"),
        ("", lambda w: 1, "Define it with def"),
        ("", "mine.py", "Choose from: ste.*FILE.py:FUNCTION"),
    ],
)
def test_a_function_that_cannot_serve_is_refused_with_the_cause(tmp_path, monkeypatch, text, choice, said):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=said):
        family_of(choice)


def test_a_name_that_its_file_lacks_is_refused_before_any_code_runs(tmp_path):
    (tmp_path / "mine.py").write_text("from absent import peak\ndef line_length(w): return 1\nalias = peak")
    with pytest.raises(InputError, match=r"mine\.py does not define linelength"):
        choose_families("mine.py:linelength", tmp_path)
    names = "peak", "line_length", "alias"
    assert choose_families([f"mine.py:{name}" for name in names], tmp_path) == names
    for text in "from absent import *", "globals()['ma' + 'de'] = len", "def broken(":
        (tmp_path / "mine.py").write_text(text)
        assert choose_families("mine.py:made", tmp_path) == ("made",)


def test_an_installed_package_offers_a_family_by_name(tmp_path, monkeypatch):
    (tmp_path / "mylab.py").write_text("def top(window): return window.max()")
    (about := tmp_path / "mylab-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: mylab\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[eegwatch.families]\npeak = mylab:top\n")
    with pytest.raises(InputError, match="The family peak is needed, and is not installed"):
        FunctionSettings(function="peak").build(LAYOUT)
    monkeypatch.syspath_prepend(tmp_path)
    assert last_values(family_of("peak"), LAYOUT, SIGNAL) == {"peak/value": SIGNAL[:, -LAYOUT.window :].max()}
    assert "mylab" not in sys.modules


@pytest.mark.parametrize(
    ("text", "is_script"),
    [
        ("from gain import gain\ndef f(w): return gain()", True),
        ("def f(w):\n from lab.gain import gain\n return gain()", True),
        ("def f(w):\n from lab import gain\n return gain.gain()", False),
    ],
)
def test_the_version_follows_the_imports_of_a_script_and_those_inside_a_function(
    tmp_path, monkeypatch, text, is_script
):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "lab").mkdir()
    files = {"mine": text, "other": "", "unit": "UNIT = 1", "lab/__init__": ""}
    files |= dict.fromkeys(["gain", "lab/gain"], "def gain():\n import unit\n return unit.UNIT")
    for name, source in files.items():
        (tmp_path / f"{name}.py").write_text(source)
    choice = runpy.run_path(str(tmp_path / "mine.py"))["f"] if is_script else f"{tmp_path / 'mine.py'}:f"
    first = default_settings(*choose_families(choice)).code_version()
    for name, is_same in ("other", True), ("unit", False):
        (tmp_path / f"{name}.py").write_text("UNIT = 22")
        assert (default_settings(*choose_families(choice)).code_version() == first) == is_same
    sys.modules.pop("gain", None)


@pytest.mark.parametrize("name", ["os:getcwd", "mine.py:f", "os.getcwd", "../f"])
def test_a_stored_specification_cannot_name_code(name):
    with pytest.raises(msgspec.ValidationError, match="function"):
        msgspec.convert({"family": "function", "function": name}, AnyFamily)


def test_the_contract_passes_a_sound_function_and_names_each_fault():
    def sound(window):
        return window.std(axis=1)

    def unsound(window, seen=[]):  # noqa: B006
        seen.append(1 / float(np.nanmax(np.abs(window))))
        return (window - window.mean(axis=0)).std(axis=1) + len(seen)

    eegwatch.check_family(sound, ch_names=["O1", "O2"], sfreq=64)
    with pytest.raises(AssertionError, match=r"(?s)zeros.*ZeroDivision.*other values later.*NaN of a bad"):
        eegwatch.check_family(unsound, ch_names=["O1", "O2"], sfreq=64)
