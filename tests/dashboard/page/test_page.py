"""The page's state and arithmetic in Node: its own unit tests, and its results against Python's."""

import base64
import json
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from classifier.messages import probability
from dashboard.server.page_files import static_files
from dashboard.state.wording import FOR_THE_PAGE, clock

SFREQ = 250
SOURCE = {"electrodes": ["F7", "T3", "Pz", "E7"], "auxiliary": []}
SIGNAL = np.random.default_rng(0).normal(0, 10, (4, 12 * SFREQ)).astype("<f4") + np.float32(500)

LINES = """([source, waveforms, states, settings], { SignalBuffer }, { rowsOf }, { linesOf }) => {
    const buffer = new SignalBuffer(4);
    buffer.add(waveforms);
    buffer.addStates(states);
    const [line] = linesOf(buffer, source, rowsOf(source, settings.reference), settings, 2, 12);
    return [...line.pieces[0].values];
}"""


def evaluate(node, function, value, *modules):
    """Return what a function makes of a value and some of the page's modules."""
    imports = "".join(f", await import({json.dumps(static_files()[name].as_uri())})" for name in modules)
    script = f"console.log(JSON.stringify(({function})({json.dumps(value)}{imports})));"
    done = subprocess.run([node, "--input-type=module"], input=script, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


@pytest.mark.parametrize("file", sorted(Path(__file__).parent.glob("*.test.js")), ids=lambda file: file.name)
def test_the_unit_tests_pass(node, file):
    done = subprocess.run([node, "--test", file], capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr


def drawn(node, **settings):
    sent = {"t_start": 0, "sfreq": SFREQ, "data": base64.b64encode(SIGNAL.tobytes()).decode()}
    states = {"t_end": 12, "faults": [["E7", "flat"], ["Pz", "bridged"]]}
    modules = (f"traces/{name}.js" for name in ("buffer", "montage", "lines"))
    return np.array(evaluate(node, LINES, [SOURCE, sent, states, settings], *modules))


@pytest.mark.parametrize(
    ("reference", "weights"),
    [("recorded", [1, 0, 0, 0]), ("average", [2 / 3, -1 / 3, -1 / 3, 0]), ("bipolar", [1, -1, 0, 0])],
)
def test_the_displays_filters_and_references_are_scipys(node, reference, weights):
    row = np.array(weights, float) @ SIGNAL
    sections = [signal.butter(*design, fs=SFREQ, output="sos") for design in ((2, 1, "high"), (4, 40, "low"))]
    expected = signal.sosfilt(np.vstack(sections), row - row[0])[2 * SFREQ :]
    found = drawn(node, reference=reference, highpass=1, lowpass=40, notch=0)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_notch_takes_out_the_mains_alone(node):
    notched = drawn(node, reference="recorded", highpass=0, lowpass=0, notch=50)
    rows = SIGNAL[0, 2 * SFREQ :].astype(float), notched
    before, after = (signal.welch(row, SFREQ, nperseg=4 * SFREQ)[1] for row in rows)
    assert after[200] < 0.02 * before[200]
    assert after[40:120] == pytest.approx(before[40:120], rel=0.05)


def test_times_and_probabilities_read_as_in_the_reports(node):
    times, shares = [-1, 0.5, 2.5, 59.5, 3599.6, 90_061], [0, 0.0049, 0.006, 0.456, 0.994, 0.995, 1]
    function = "([t, p], { clock, probability }) => [...t.map(clock), ...p.map(probability)]"
    found = evaluate(node, function, [times, shares], "format.js")
    assert found == [*map(clock, times), *map(probability, shares)]


def test_the_page_repeats_none_of_the_servers_phrases():
    words = [list(each.values()) if isinstance(each, dict) else [each] for each in FOR_THE_PAGE.values()]
    phrases = {phrase for each in words for phrase in each if " " in phrase}
    assert "Unlike the training cohort" in phrases
    scripts = "".join(
        file.read_text("utf-8") for name, file in static_files().items() if name.endswith(".js")
    )
    assert [phrase for phrase in phrases if f'"{phrase}"' in scripts] == []
