"""A recorded run opens, reproduces, replays and exports."""

import json
import shutil

import mne
import numpy as np
import pandas as pd
import pytest

from classifier.messages import Control, FromClassifier
from eegwatch.offline.sources import open_source
from eegwatch.session.reader import Session
from processor.zeromq.link import Subscriber
from streamer.errors import InputError
from tests.signals import CH_NAMES
from tests.system.amplifier import DATA, SFREQ, TIMES, Amplifier
from tests.system.commands import Command, eegwatch
from tests.system.comparing import assert_same, offline
from tests.waiting import until


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Thirty seconds of one subject, then a gap, and thirty of another with a pause in them."""
    amplifier, folder = Amplifier(), tmp_path_factory.mktemp("lab")
    options = "--headless", "--json", "--duration", 65, "--error-rate", 0.1, "--out", "sessions"
    with Command("run", "--stream", amplifier.name, *options, cwd=folder) as run:
        amplifier.send(run, DATA, TIMES + 100)
        run.window(20)
        with Subscriber(run.said(r"verdicts on (\S+)")[1], FromClassifier) as operator:

            def ask(action, text=""):
                operator.request(Control(action=action, text=text))
                until(lambda: action in [event.kind for event in Session(run.session()).events])

            until(lambda: operator.receive(0.1))
            ask("note", "=cap refitted\nagain")
            ask("new_subject")
            amplifier.send(run, DATA[:, : 20 * SFREQ], TIMES[: 20 * SFREQ] + 135)
            run.window(31)
            ask("pause")
            amplifier.send(run, DATA[:, 20 * SFREQ :], TIMES[20 * SFREQ :] + 135)
            yield run.finish()


def test_predict_reproduces_a_session_with_its_controls(run):
    assert [(line["windows"], line["clean_s"]) for line in run.lines("decision")] == [(21, 30), (21, 20)]
    predicted = eegwatch("predict", run.cwd / "sessions", "--json", cwd=run.cwd).lines()
    assert_same(predicted, run.lines())
    assert [line["reason"] for line in predicted] == [
        line["reason"] for line in run.lines() if "reason" in line
    ]


def test_a_session_replays_to_the_same_windows_and_is_not_overwritten(run, tmp_path):
    before = {path: path.read_bytes() for path in run.session().iterdir()}
    replay = eegwatch("run", run.session(), "--headless", "--json", "--speed", 40, cwd=tmp_path)
    found, expected = ([(w["t_end"], w["p"]) for w in each.lines("window")] for each in (replay, run))
    np.testing.assert_allclose(found, expected, atol=1e-6)
    assert_same(replay.lines("decision"), run.lines("decision"))
    assert {path: path.read_bytes() for path in run.session().iterdir()} == before


def test_its_tables_open_in_pandas(run, tmp_path):
    verdicts = pd.read_json(run.session() / "verdicts.jsonl", lines=True, precise_float=True)
    assert verdicts["p"].tolist() == [line["p"] for line in run.lines("window")]
    events = pd.read_json(run.session() / "events.jsonl", lines=True)
    assert events["kind"].tolist() == ["note", "new_subject", "gap", "pause"]
    eegwatch("export", run.session(), "--out", "features.parquet", cwd=tmp_path)
    features = pd.read_parquet(tmp_path / "features.parquet")
    session = Session(run.session())
    names = list(session.header.opening.source.feature_names)
    assert np.array_equal(features[names], [frame.values for frame in session.frames()])


@pytest.mark.parametrize(("name", "steps"), [("a.edf", 2**16), ("a.bdf", 2**24)])
def test_it_exports_to_a_file_that_mne_reads(run, name, steps, tmp_path):
    eegwatch("export", run.session(), "--out", name, cwd=tmp_path)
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
    folder = shutil.copytree(run.session(), tmp_path / "cut")
    (folder / name).write_bytes((folder / name).read_bytes()[:-3])
    session = Session(folder)
    assert session.info.n_samples == 60 * SFREQ - (name == "samples.f64")
    assert len(list(session.frames())) == 42 - name.startswith("f")
    assert len(list(session.verdicts())) == 42 - name.startswith("v")
    assert len(session.events) == 4 - name.startswith("e")
    assert_same(offline(session)[:22], run.lines()[:22])


def test_a_damaged_or_newer_session_is_refused_by_name(run, tmp_path):
    folder = shutil.copytree(run.session(), tmp_path / "odd")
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
