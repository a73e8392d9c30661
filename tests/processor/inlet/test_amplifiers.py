"""Plain pylsl outlets that behave as amplifiers' software does, read by the whole chain in one process."""

import time

import numpy as np
import pylsl
import pytest

from streamer.errors import InputError
from tests.eegwatch.rig import listening
from tests.signals import CH_NAMES
from tests.system.amplifier import DATA, SECONDS, SFREQ, TIMES, Amplifier, expected
from tests.system.comparing import assert_same


@pytest.fixture(scope="module")
def plain():
    return expected()


def run_on(amplifier, data, folder, stamps=None, **overrides):
    with listening(amplifier, folder, **overrides) as run:
        amplifier.send(run, data, stamps)
        run.read(SECONDS)
        return run, run.end()


def jittery_unix_time():
    bursts = np.arange(len(TIMES)) // 50
    return time.time() + 0.2 * bursts + np.random.default_rng(0).uniform(0, 0.3, len(TIMES) // 50)[bursts]


ORDER = np.random.default_rng(0).permutation(18)
LABELS = np.array([*(f"EEG {name}-REF".replace("T3", "T7") for name in CH_NAMES), "ECG", "Fp1"])
FORMS = {
    "shuffled, with other channels": (
        {"labels": LABELS[ORDER].tolist()},
        np.vstack([DATA, 3 * DATA[:2]])[ORDER],
        None,
        {},
    ),
    "int16 with an offset": ({"kind": "int16"}, DATA - 5000, None, {}),
    "int32, jittery bursts in Unix time": ({"kind": "int32"}, DATA, jittery_unix_time(), {}),
    "double in volts, at 250.1 Hz": (
        {"kind": "double64", "unit": "volts"},
        DATA * 1e-6,
        5 + TIMES / 1.0004,
        {},
    ),
    "no labels, unit or rate": (
        {"labels": [""] * 16, "sfreq": 0, "kind": "double64"},
        DATA * 1e-6,
        None,
        {"channels": CH_NAMES, "sfreq": SFREQ},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_signal_in_another_form_gives_the_same_probabilities(form, plain, tmp_path):
    description, data, stamps, overrides = FORMS[form]
    run, session = run_on(Amplifier(**description), data, tmp_path, stamps, **overrides)
    assert_same(run.printed, plain)
    assert session.events == ()
    recorded = np.hstack([block.data for block in session.blocks()])[session.info.ch_names.index("O1")]
    np.testing.assert_allclose(recorded - recorded[0], DATA[14] - DATA[14, 0], atol=1e-6)
    if "Unix" in form:
        assert {verdict.timing.pushed for verdict in session.verdicts()} == {None}


@pytest.mark.parametrize(
    ("description", "advice"),
    [
        ({"labels": [""] * 16}, "--channels"),
        ({"sfreq": 0}, "--sfreq"),
        ({"labels": CH_NAMES[:8]}, "lacks T4, T5"),
    ],
)
def test_a_stream_that_says_too_little_is_refused_with_what_to_pass(description, advice, tmp_path):
    with pytest.raises(InputError, match=advice):
        run_on(Amplifier(**description), DATA, tmp_path)


def test_half_the_declared_rate_gives_a_warning_and_no_decision(tmp_path):
    run, session = run_on(Amplifier(), DATA, tmp_path, pylsl.local_clock() + 2 * TIMES)
    warned = " ".join(event.text for event in session.events if event.kind in ("drift", "warning"))
    for said in warned, run.room.status.warning:
        assert "declares 250 Hz and delivers about 125 Hz" in said
    (decision,) = run.decisions
    assert (decision.state, decision.p) == ("insufficient", None)


@pytest.mark.parametrize(
    ("value", "count", "problem"), [(np.nan, 3, "missing"), (0, 200, "flat"), (2e5, 200, "railed")]
)
def test_a_bad_electrode_spoils_only_its_windows(value, count, problem, plain, tmp_path):
    data = DATA.copy()
    data[5, 12 * SFREQ + 10 :][:count] = value
    run, _ = run_on(Amplifier(), data, tmp_path)
    spoilt = {line.t_end: line.reason for line in run.windows if not line.usable}
    assert spoilt == dict.fromkeys(range(13, 23), f"{problem}: C3")
    assert run.windows[-1].p == pytest.approx(plain[-2]["p"], abs=1e-3)
