import subprocess
import sys

import mne
import numpy as np
import pytest

import eegwatch
from tests.signals import CH_NAMES, SFREQ, simulate, write_edf
from tests.system.commands import free_port


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return write_edf(tmp_path_factory.mktemp("api") / "a.edf", simulate(30))


def test_the_public_names_are_these():
    names = "Decision Engine Features Frame InputError Verdict check_family compare evaluate features"
    assert dir(eegwatch) == [*names.split(), "measures", "predict", "subscribe", "train"]
    assert all(getattr(eegwatch, name) for name in dir(eegwatch))


def test_a_path_a_raw_and_ones_own_loop_agree(path):
    raw = mne.io.read_raw(path, verbose="error")
    from_path, from_raw = eegwatch.predict(str(path)), eegwatch.predict(raw)
    engine = eegwatch.Engine([*raw.ch_names, "ECG"], SFREQ, vouch=True)
    data = np.vstack([raw.get_data(units="uV"), np.zeros(raw.n_times)])
    verdicts = [
        engine.judge(frame) for part in np.array_split(data, 7, axis=1) for frame in engine.push(part)
    ]
    assert from_path["t_end"].tolist() == [verdict.t_end for verdict in verdicts] == list(range(10, 31))
    np.testing.assert_allclose(from_raw["p"], from_path["p"], atol=1e-6)
    np.testing.assert_allclose([verdict.p for verdict in verdicts], from_path["p"], atol=1e-6)
    assert from_path.attrs["decision"]["label"] == verdicts[-1].decision.label == "healthy"


def test_a_gap_in_ones_own_loop_restarts_the_window():
    engine, data = eegwatch.Engine(CH_NAMES, SFREQ), simulate(11)
    assert [frame.t_end for frame in engine.push(data) + engine.push(data, gap_s=4)] == [10, 11, 25, 26]


def test_features_are_a_table_by_window(path):
    table = eegwatch.features(path, families=["covariance"], window_s=5, hop_s=5)
    assert table["t_end"].tolist() == [5, 10, 15, 20, 25, 30]
    assert table["covariance/alpha/O1~O1"].std() > 0


def test_wrong_arguments_are_named():
    with pytest.raises(eegwatch.InputError, match="not a ndarray"):
        eegwatch.predict(np.zeros((16, 2000)))
    with pytest.raises(eegwatch.InputError, match=r"16 channels, samples\), not \(100, 16\)"):
        eegwatch.Engine(CH_NAMES, SFREQ).push(np.zeros((100, 16)))
    with pytest.raises(TimeoutError, match="No classifier"):
        next(eegwatch.subscribe(f"tcp://127.0.0.1:{free_port()}", timeout_s=0.1))


def test_a_module_that_hides_a_stage_is_named(tmp_path):
    (tmp_path / "classifier.py").touch()
    command = [sys.executable, "-c", "import eegwatch; eegwatch.predict"]
    assert (
        "classifier.py hides" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stderr
    )
