"""A recorded run opens, reproduces and exports."""

import json
import shutil
from types import SimpleNamespace

import mne
import numpy as np
import pandas as pd
import pytest

from eegwatch.offline.sources import open_source
from eegwatch.session.reader import Session
from streamer.errors import InputError
from tests.eegwatch.session.two_subjects import record
from tests.signals import CH_NAMES
from tests.system.amplifier import DATA, SFREQ
from tests.system.comparing import assert_same, offline


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    lines, session = record(tmp_path_factory.mktemp("sessions"))
    return SimpleNamespace(lines=lines, folder=session.folder)


def test_predict_reproduces_a_session_with_its_controls(cli, run):
    decisions = [line for line in run.lines if line["type"] == "decision"]
    assert [(line["windows"], line["clean_s"]) for line in decisions] == [(21, 30), (21, 20)]
    predicted = cli("predict", run.folder.parent, "--json").lines()
    assert_same(predicted, run.lines)
    assert [line["reason"] for line in predicted] == [line["reason"] for line in run.lines]


def test_its_tables_open_in_pandas(cli, run, tmp_path):
    verdicts = pd.read_json(run.folder / "verdicts.jsonl", lines=True, precise_float=True)
    assert verdicts["p"].tolist() == [line["p"] for line in run.lines if line["type"] == "window"]
    events = pd.read_json(run.folder / "events.jsonl", lines=True)
    assert events["kind"].tolist() == ["note", "new_subject", "gap", "pause"]
    cli("export", run.folder, "--out", "features.parquet")
    features = pd.read_parquet(tmp_path / "features.parquet")
    session = Session(run.folder)
    names = list(session.header.opening.source.feature_names)
    assert np.array_equal(features[names], [frame.values for frame in session.frames()])


@pytest.mark.parametrize(("name", "steps"), [("a.edf", 2**16), ("a.bdf", 2**24)])
def test_it_exports_to_a_file_that_mne_reads(cli, run, name, steps, tmp_path):
    cli("export", run.folder, "--out", name)
    raw = mne.io.read_raw(tmp_path / name, verbose="error")
    assert (tuple(raw.ch_names), raw.info["sfreq"]) == (CH_NAMES, SFREQ)
    for start_s in (0, 35):
        found = raw.get_data(start=start_s * SFREQ, stop=(start_s + 30) * SFREQ, units="uV")
        np.testing.assert_allclose(found, DATA, atol=max(np.ptp(DATA) / steps, 1e-3))
    notes = {note["description"]: (note["onset"], note["duration"]) for note in raw.annotations}
    assert notes["BAD_gap"] == pytest.approx((30, 5))
    assert "note =cap refitted again" in notes


@pytest.mark.parametrize(
    "name", ["samples.f64", "features.f32", "frames.jsonl", "verdicts.jsonl", "events.jsonl"]
)
def test_a_file_cut_short_loses_only_its_end(run, name, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "cut")
    (folder / name).write_bytes((folder / name).read_bytes()[:-3])
    session = Session(folder)
    assert session.info.n_samples == 60 * SFREQ - (name == "samples.f64")
    assert len(list(session.frames())) == 42 - name.startswith("f")
    assert len(list(session.verdicts())) == 42 - name.startswith("v")
    assert len(session.events) == 4
    assert f"{name} is cut short" in session.info.warnings[-1]
    assert_same(offline(session)[:22], run.lines[:22])


def test_a_damaged_or_newer_session_is_refused_by_name(run, tmp_path):
    folder = shutil.copytree(run.folder, tmp_path / "odd")
    (folder / "events.jsonl").write_text("{}\n")
    with pytest.raises(InputError, match=r"Line 1 of .*events.jsonl is damaged"):
        open_source(folder)
    header = json.loads((folder / "session.json").read_text())
    (folder / "session.json").write_text(json.dumps(header | {"format": 4}))
    with pytest.raises(InputError, match=r"odd has format 4.*Upgrade"):
        open_source(folder)
    (folder / "session.json").write_text("[")
    with pytest.raises(InputError, match=r"session.json is damaged"):
        open_source(folder)
