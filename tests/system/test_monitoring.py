"""Sources that no model fits, electrodes that no model uses, markers, and features on LSL."""

import re
import uuid
from contextlib import ExitStack

import mne
import numpy as np
import pandas as pd
import pylsl
import pytest

import eegwatch as api
from classifier.messages import Control, FromClassifier
from eegwatch.session.reader import Session
from processor.messages import Event, Status
from processor.zeromq.link import Subscriber
from tests.signals import CH_NAMES, simulate
from tests.system.amplifier import DATA, SECONDS, SFREQ, TIMES, Amplifier, expected
from tests.system.commands import Command, free_port
from tests.system.comparing import assert_same, offline
from tests.waiting import until

LIVE = "--headless", "--json"
OTHERS = [f"{row}{n}" for row in ("AF", "FC", "CP", "PO", "FFC", "FCC", "CCP", "CPP") for n in range(1, 7)]
WORD_AT, NUMBER_AT, TRIGGER_AT = 1234, 3001, 4567


def marker_outlet(kind):
    name = f"{kind}-{uuid.uuid4().hex}"
    return name, pylsl.StreamOutlet(pylsl.StreamInfo(name, "Markers", 1, 0, kind, name))


@pytest.fixture(scope="module")
def cap(tmp_path_factory):
    """The shipped model on 64 channels. At 12 s one electrode outside it dies, and two are bridged."""
    random = np.random.default_rng(0)
    others = random.normal(0, 0.25, (48, 16)) @ DATA + random.normal(0, 0.2 * DATA.std(), (48, len(TIMES)))
    others[0, 12 * SFREQ :] = 0
    others[7, 12 * SFREQ :] = others[6, 12 * SFREQ :]
    trigger = np.zeros(len(TIMES))
    trigger[TRIGGER_AT : TRIGGER_AT + 5] = 9
    signal = np.vstack([others, DATA, 3 * DATA[0], trigger])
    amplifier = Amplifier([*OTHERS, *CH_NAMES, "VEOG", "Status"])
    (words, speaker), (numbers, counter), (ignored, _outlet) = map(
        marker_outlet, ("string", "int32", "string")
    )
    markers = "--markers", words, "--markers", numbers
    folder = tmp_path_factory.mktemp("cap")
    with Command(
        "run", "--stream", amplifier.name, *markers, "--duration", SECONDS, *LIVE, cwd=folder
    ) as run:
        run.until(lambda: speaker.have_consumers() and counter.have_consumers())
        stamps = pylsl.local_clock() + TIMES
        speaker.push_sample(["Gesicht ü"], stamps[WORD_AT])
        counter.push_sample([42], stamps[NUMBER_AT])
        amplifier.send(run, signal[:, :SFREQ], stamps[:SFREQ])
        run.said(f"{ignored} is not being followed")
        amplifier.send(run, signal[:, SFREQ:], stamps[SFREQ:])
        return run.finish()


def test_electrodes_outside_the_model_are_named_in_time_and_change_no_probability(cap):
    def named_at(*fault):
        return min(line["t_end"] for line in cap.lines("window") if list(fault) in line["faults"])

    assert 12 < named_at("AF1", "flat") <= 15
    assert 12 < named_at("FC1", "bridged") == named_at("FC2", "bridged") <= 22
    assert_same(cap.lines(), expected())
    *_, summary, decision = cap.lines()
    assert (summary["faulty"], summary["usable"], summary["markers"]) == (["AF1", "FC1", "FC2"], 21, 3)
    assert (summary["type"], decision["type"]) == ("summary", "decision")
    predicted = [list(map(list, line["faults"])) for line in offline(Session(cap.session()))[:-1]]
    assert predicted == [line["faults"] for line in cap.lines("window")]


def test_markers_of_every_kind_land_on_their_sample_in_the_exported_file(cli, cap):
    cli("export", cap.session(), "--out", cap.cwd / "cap.bdf")
    raw = mne.io.read_raw_bdf(cap.cwd / "cap.bdf", verbose="error")
    found = dict(zip(raw.annotations.description, raw.annotations.onset * SFREQ, strict=True))
    # The markers were sent long before their samples, which is rightly doubted.
    found = {
        text: at
        for text, at in found.items()
        if not re.match("warning The marker stream .* has stamps", text)
    }
    assert found == pytest.approx({"Gesicht ü": WORD_AT, "42": NUMBER_AT, "9": TRIGGER_AT}, abs=0.1)
    session = Session(cap.session())
    assert [(one.name, one.kind) for one in session.info.auxiliary] == [
        ("VEOG", "eog"),
        ("Status", "trigger"),
    ]
    assert np.array_equal(np.hstack([block.auxiliary for block in session.blocks()])[0], 3 * DATA[0])


def test_the_operators_mark_holds_for_the_model_and_is_reproduced_from_the_session(tmp_path):
    amplifier, stamps = Amplifier(), pylsl.local_clock() + TIMES
    options = "--duration", SECONDS, "--error-rate", 0.1, "--out", "sessions"
    with Command("run", "--stream", amplifier.name, *options, *LIVE, cwd=tmp_path) as run:
        with Subscriber(run.said(r"verdicts on (\S+)")[1], FromClassifier) as link:

            def heard(condition):
                run.until(lambda: any(map(condition, link.receive(0.1))))

            for action, start, stop in ("mark_bad", 0, 12), ("mark_good", 12, 15):
                part = slice(start * SFREQ, stop * SFREQ)
                amplifier.send(run, DATA[:, part], stamps[part])
                heard(lambda one, stop=stop: isinstance(one, Status) and one.windows == stop - 9)
                link.request(Control(action=action, text="O1"))
                heard(lambda one, action=action: isinstance(one, Event) and one.kind == action)
                heard(lambda one: isinstance(one, Status))
        amplifier.send(run, DATA[:, 15 * SFREQ :], stamps[15 * SFREQ :])
        run.finish()
    spoilt = {line["t_end"]: line["reason"] for line in run.lines("window") if not line["usable"]}
    assert spoilt == dict.fromkeys(range(13, 25), "marked as bad: O1")
    assert run.lines("window")[5]["faults"] == [["O1", "marked"]]
    session = Session(run.session())
    assert (session.folder.parent, session.header.error_rate) == (tmp_path / "sessions", 0.1)
    assert_same(run.lines(), predicted := offline(session))
    assert run.lines("decision")[0]["reason"] == predicted[-1]["reason"]


def test_marker_streams_are_listed_as_such(cli):
    (name, _outlet), amplifier = marker_outlet("int32"), Amplifier(sfreq=0)
    (listing,) = cli("streams", "--json").lines()
    found = {row["name"]: row["markers"] for row in listing["streams"]}
    assert (found[name], found[amplifier.name]) == (True, False)


def test_a_stream_that_the_model_does_not_fit_gets_the_features_of_the_table_on_lsl(cli, tmp_path):
    names, data = ("TP9", "AF7", "AF8", "TP10"), DATA[:4, : 12 * SFREQ]
    amplifier, chosen = Amplifier(names), ("ste/alpha/AF7>*", "mean:multiscale/dfa/*")
    options = "--window", 5, "--hop", 0.5, *(word for name in chosen for word in ("--lsl-feature", name))
    with Command("run", "--stream", amplifier.name, "--duration", 12, *LIVE, *options, cwd=tmp_path) as run:
        name = f"eegwatch {amplifier.name} features"
        (stream,) = run.until(lambda: pylsl.resolve_byprop("name", name, timeout=1))
        inlet = pylsl.StreamInlet(stream, recover=False)
        inlet.open_stream()
        *labels, _ = inlet.info().get_channel_labels()
        amplifier.send(run, data[:, :-SFREQ], (start := pylsl.local_clock()) + TIMES[: 11 * SFREQ])
        sent = np.array([inlet.pull_sample(60)[0] for _ in range(13)])
        amplifier.send(run, data[:, -SFREQ:], start + TIMES[11 * SFREQ : 12 * SFREQ])
        run.finish()
    *windows, summary = run.lines()
    assert {(line["p"], line["state"], line["usable"]) for line in windows} == {(None, None, True)}
    assert (summary["type"], summary["model"], summary["windows"]) == ("summary", None, 15)
    assert run.err.count("there is no decision") == 1

    table = api.features(run.session(), window_s=5, hop_s=0.5)
    assert labels == [*(f"ste/alpha/AF7>{name}" for name in ("TP9", "AF8", "TP10")), chosen[1]]
    assert np.array_equal(sent[:, [0, 1, 2, 4]], table[[*labels[:3], "t_end"]][:13])
    np.testing.assert_allclose(sent[:, 3], table.filter(like="/dfa/").mean(axis=1)[:13], rtol=1e-6)
    cli("export", run.session(), "--out", "recorded.parquet")
    unfitted = [name for name in table if "/" in name and not name.startswith("microstates")]
    assert np.array_equal(pd.read_parquet(tmp_path / "recorded.parquet")[unfitted], table[unfitted])


def test_standalone_services_record_a_session_with_no_model_and_honour_a_files_marks(cli, tmp_path):
    data = simulate(16)[:5]
    raw = mne.io.RawArray(1e-6 * data, mne.create_info(list(CH_NAMES[:5]), 128, "eeg"), verbose="error")
    raw.info["bads"] = ["F3"]
    raw.set_annotations(mne.Annotations(14.5, 1, "BAD_cough"))
    raw.save(path := tmp_path / "a_raw.fif", fmt="double", verbose="error")
    name, frames, verdicts = uuid.uuid4().hex, *(f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
    none = "--model", "none"
    with ExitStack() as stack:

        def start(*arguments):
            return stack.enter_context(Command(*arguments, cwd=tmp_path))

        classifier = start("classify", *none, "--processor", frames, "--publish", verdicts, "--out", "kept")
        classifier.said("Publishing")
        start("process", *none, "--stream", name, "--publish", frames, "--family", "covariance").said(
            "Publishing"
        )
        start("play", path, "--name", name, "--speed", 20)
        folder = classifier.session()

        def recorded():
            session = Session(folder)
            rows = session.verdicts(), session.features()
            return [*(len(list(each)) for each in rows), session.info.n_samples]

        # A window is sent ahead of its last samples, and the services are killed on the way out.
        until(lambda: recorded() == [7, 7, data.shape[1]], recorded)
    session = Session(folder)
    assert (session.header.format, session.model_file, session.info.bads) == (3, None, ("F3",))
    np.testing.assert_allclose(np.hstack([block.data for block in session.blocks()]), data, atol=1e-9)
    assert [verdict.reason for verdict in session.verdicts()] == [None] * 5 + [
        "marked as bad (BAD_cough)"
    ] * 2
    assert {window.bad for window in session.features()} == {("F3",)}
    assert [(m.onset_s, m.text, m.duration_s) for m in session.markers] == [(14.5, "BAD_cough", 1)]
    cli("features", path, "--as-monitored", "--family", "covariance", "--out", "a.parquet")
    table = pd.read_parquet(tmp_path / "a.parquet").filter(like="covariance/")
    np.testing.assert_array_equal(table, [window.values for window in session.features()])
    cli("report", folder, "--out", "report.html")
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(
        words in report for words in ("5 of 7 windows", "<td>F3</td><td>marked as bad", "No model was")
    )
