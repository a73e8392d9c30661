"""``run`` and ``demo`` on files and the simulator."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

import edfio
import numpy as np
import pylsl
import pytest

from classifier.messages import DISCLAIMER
from classifier.model.file import SHIPPED
from eegwatch.session.reader import Session
from streamer.readers import open_recording
from tests.eegwatch.session.two_subjects import record
from tests.signals import CH_NAMES, simulate, write_edf
from tests.system.commands import ONE_FAMILY, Command, eegwatch, free_port, gone
from tests.system.comparing import assert_same, offline
from tests.waiting import until

FAST = "--headless", "--json", "--speed", 40


def test_real_recordings_stream_to_the_same_windows_as_predict(cli, data, tmp_path):
    files = data / "moscow/sch/022w1.eea", data / "eegmat/Subject00_1.edf"
    live = eegwatch("run", *files, *FAST, cwd=tmp_path)
    predicted = cli("predict", *files, "--json", "--jobs", 1)
    for file, count, trained in zip(files, (51, 173), (True, False), strict=True):
        *windows, summary, decision = lines = live.lines(source=file.name)
        assert [line["index"] for line in windows] == list(range(count))
        assert (summary["type"], summary["windows"], summary["model"]) == ("summary", count, "default")
        assert [line["faults"] for line in windows] == [
            line["faults"] for line in predicted.lines("window", file.name)
        ]
        assert (decision["type"], decision["in_training_set"]) == ("decision", trained)
        assert_same(lines, predicted.lines(source=file.name))


def test_the_demo_decides_says_that_it_is_simulated_and_sends_its_probabilities_on_lsl(tmp_path):
    for name in ("streamer", "processor", "classifier", "dashboard"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    options = "--subject", "healthy", "--seed", 4711, *FAST, "--speed", 10, "--duration", 1000, "--lsl-out"
    with Command("demo", *options, *ONE_FAMILY, cwd=tmp_path) as demo:
        name = f"eegwatch {Session(demo.session()).info.name}"
        (stream,) = until(lambda: pylsl.resolve_byprop("name", name, timeout=2))
        (p, accumulated, *_, t_end), _ = pylsl.StreamInlet(stream, recover=False).pull_sample(30)
        demo.window(max(t_end - 10, 20))
        demo.process.terminate()
        demo.finish()
    window = demo.lines("window")[round(t_end - 10)]
    assert (p, accumulated) == (window["p"], window["accumulated_p"])
    (decision,) = demo.lines("decision")
    assert (decision["state"], decision["label"], decision["notice"]) == ("decided", "healthy", DISCLAIMER)
    assert all(line["simulated"] for line in demo.lines())
    assert Session(tmp_path / decision["path"]).info.simulated


@pytest.fixture(scope="module")
def three_sources(tmp_path_factory):
    """A run of a file with a gap and annotations, beside a file and a stream that fail."""
    folder = tmp_path_factory.mktemp("lab")
    path = write_edf(folder / "gap.edf", simulate(26), markers=[(0.0, "start"), (2.5, "eyes closed")])
    content = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    for second in range(25, 12, -1):
        content = content.replace(b"+%d\x14\x14" % second, b"+%d\x14\x14" % (second + 30))
    path.write_bytes(content)
    assert not edfio.read_edf(path).is_continuous
    narrow = write_edf(folder / "narrow.edf", simulate(12)[:14], CH_NAMES[:14])
    sources = narrow, path, "--stream", "absent"
    return eegwatch("run", *sources, "--model", SHIPPED, "--wait", 1, *FAST, cwd=folder, status=2)


def test_one_failing_source_leaves_the_others_alone(three_sources):
    assert [line["source"] for line in three_sources.lines("decision")] == ["gap.edf"]
    for words in ("narrow.edf lacks O1, O2", "No stream named absent", "--lan", "firewall", "known peer"):
        assert words in three_sources.err


def test_gaps_and_annotations_of_a_file_survive_streaming(three_sources):
    run = three_sources
    assert [line["t_end"] for line in run.lines("window")] == [10, 11, 12, 13, 53, 54, 55, 56]
    assert_same(run.lines(), offline(open_recording(run.cwd / "gap.edf")))
    events = [
        (event.kind, event.t, event.duration_s or event.text) for event in Session(run.session()).events
    ]
    assert sorted(events) == [("gap", 13, 30), ("marker", 0, "start"), ("marker", 2.5, "eyes closed")]


def test_a_session_replays_to_the_same_windows_and_is_not_overwritten(tmp_path):
    lines, session = record(tmp_path / "sessions")
    before = {path: path.read_bytes() for path in session.folder.iterdir()}
    replay = eegwatch("run", session.folder, *FAST, cwd=tmp_path)
    np.testing.assert_allclose(
        [(line["t_end"], line["p"]) for line in replay.lines("window")],
        [(line["t_end"], line["p"]) for line in lines if line["type"] == "window"],
        atol=1e-6,
    )
    assert_same(replay.lines("decision"), [line for line in lines if line["type"] == "decision"])
    assert {path: path.read_bytes() for path in session.folder.iterdir()} == before


def test_interpolation_is_said_and_a_loop_runs_on(tmp_path):
    path = write_edf(tmp_path / "a.edf", simulate(8)[:15], CH_NAMES[:15])
    run = eegwatch("run", path, "--interpolate", "--loop", "--duration", 20, *FAST, cwd=tmp_path)
    (decision,) = run.lines("decision")
    assert (decision["interpolated"], decision["windows"]) == (["O2"], 11)


def test_two_replays_of_one_name_never_mix_and_leave_ports_to_each_other_and_to_amplifiers(tmp_path):
    paths = []
    for subject in ("healthy", "schizophrenia"):
        (tmp_path / subject).mkdir()
        paths.append(write_edf(tmp_path / subject / "same.edf", simulate(20, subject)))
    options = "--no-browser", "--json", "--speed", 10, *ONE_FAMILY
    with (
        Command("run", paths[0], *options, cwd=tmp_path) as one,
        Command("run", paths[1], *options, cwd=tmp_path) as two,
    ):
        urls = set()
        for run, path in zip((one, two), paths, strict=True):
            run.window(0)
            bound = {link.laddr.port for stage in run.children() for link in stage.net_connections("udp")}
            assert len(bound) >= 3
            assert bound.isdisjoint(range(16572, 16604))
            run.said("stays up")
            run.until(lambda run=run: run.lines("decision"))
            assert_same(run.lines(), offline(open_recording(path)))
            urls.add(url := run.said(r"Dashboard: (\S+)")[1])
            with build_opener(ProxyHandler({})).open(f"{url}api/state") as state:
                assert run.lines("decision")[0]["reason"] in json.dumps(json.load(state))
        assert len(urls) == len({one.session(), two.session()}) == 2


def test_a_chosen_port_that_is_busy_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = busy.getsockname()[1]
        assert f"port {port}" in eegwatch("demo", "--no-browser", "--port", port, cwd=tmp_path, status=2).err


@pytest.mark.skipif(os.name == "nt", reason="sends Ctrl-C to a POSIX process group")
@pytest.mark.parametrize("state", ["starting", "compiling", "searching", "running", "ended"])
def test_ctrl_c_ends_everything_in_any_state(state, tmp_path):
    port = free_port()
    source = ("run", "--stream", "absent") if state == "searching" else ("demo", "--speed", 10)
    duration = "--duration", 11 if state == "ended" else 1000
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cold")} if state == "compiling" else {}
    options = "--no-browser", "--json", "--port", port, *ONE_FAMILY
    with Command(*source, *duration, *options, cwd=tmp_path, env=env) as run:
        if state == "starting":
            run.until(lambda: len(run.children()) >= 2)
        elif state == "running":
            run.window(0)
        else:
            run.said({"compiling": "Compiling", "searching": "looking for it", "ended": "stays up"}[state])
        children, pressed = run.children(), time.monotonic()
        os.killpg(run.process.pid, signal.SIGINT)
        until(
            lambda: run.process.poll() is not None and gone(children),
            "the end",
            3 + pressed - time.monotonic(),
        )
        run.finish(run.process.returncode if state == "starting" else 0)
        assert len(run.lines("decision")) in {"running": [1], "ended": [1], "compiling": [0, 1]}.get(
            state, [0]
        )
    socket.create_server(("127.0.0.1", port)).close()


def test_help_imports_no_heavy_library(tmp_path):
    (tmp_path / "classifier.py").write_text("raise SystemExit('the wrong module')")
    command = [sys.executable, "-X", "importtime", "-m", "eegwatch", "run", "--help"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in result.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "mne", "mne_lsl", "pylsl", "numpy", "zmq", "rich"}
    assert "--headless" in result.stdout
