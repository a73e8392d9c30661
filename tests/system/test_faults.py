"""Processes that die, and disks that fill."""

import re
import sys
import time
from contextlib import suppress
from functools import partial

import httpx
import numpy as np
import psutil
import pytest

from classifier.model.file import SHIPPED
from eegwatch.live.child import RESTARTS
from eegwatch.session.reader import Session
from streamer.readers import open_recording
from tests.signals import CH_NAMES, SFREQ, simulate, write_edf
from tests.system.amplifier import DATA, Amplifier
from tests.system.commands import COMPILING_S, ONE_FAMILY, Command, eegwatch, gone
from tests.system.comparing import assert_same, offline
from tests.waiting import until

SECONDS = 70
PACED = "--json", "--speed", 15
PATIENT = "--headless", "--json", "--wait", COMPILING_S


@pytest.fixture
def edf(tmp_path):
    return write_edf(tmp_path / "subject.edf", simulate(SECONDS))


def samples(recording):
    return np.hstack([block.data for block in recording.blocks()])


def answers(url):
    with suppress(httpx.TransportError):
        return httpx.get(url, trust_env=False).is_success


def restart(run, *roles):
    for role in roles:
        run.stage(role).kill()
        run.said(f"the {role} died, and was restarted")


def whole_session(run, edf, *dead):
    """Return the run's session, which must hold every sample, every verdict and each death."""
    session = Session(run.session())
    assert np.array_equal(samples(session), samples(open_recording(edf)))
    assert [verdict.p for verdict in session.verdicts()] == [line["p"] for line in run.lines("window")]
    assert all(any(f"the {role} died" in event.text for event in session.events) for role in dead)
    return session


def test_a_killed_player_dashboard_and_classifier_are_restarted_and_nothing_is_lost(edf, tmp_path):
    with Command("run", edf, *PACED, "--no-browser", "--port", 0, *ONE_FAMILY, cwd=tmp_path) as run:
        run.window(3)
        restart(run, "player", "dashboard")
        run.window(20)
        restart(run, "classifier")
        run.until(partial(answers, run.said(r"Dashboard: (\S+)")[1]))
        run.said("stays up")
        run.process.terminate()
        run.finish()
    whole_session(run, edf, "player", "classifier")
    assert_same(run.lines(), offline(open_recording(edf)))


def test_a_killed_processor_is_restarted_and_only_its_window_is_lost(edf, tmp_path):
    with Command("run", edf, *PACED, "--headless", cwd=tmp_path) as run:
        run.window(15)
        restart(run, "processor")
        run.finish()
    session, windows = whole_session(run, edf, "processor"), run.lines("window")
    # Its filters and window are gone, so the windows begin again. The evidence does not.
    (gap,) = (event for event in session.events if event.kind == "gap")
    assert [line["index"] for line in windows] == list(range(len(windows)))
    assert not any(gap.t < line["t_end"] < gap.t + 10 for line in windows)
    assert run.lines("decision")[0]["clean_s"] > SECONDS - 3
    assert_same(run.lines(), offline(session))


def test_rooms_share_their_memory_and_a_death_in_one_spares_the_others(tmp_path):
    files = [write_edf(tmp_path / f"room{seed}.edf", simulate(SECONDS, seed=seed)) for seed in range(3)]
    with Command("run", *files, *PACED, "--headless", cwd=tmp_path) as run:
        for file in files:
            run.window(3, file.name)
        stages = psutil.Process(run.process.pid).children()
        assert len(stages) == 9
        if sys.platform == "linux":
            memory = run.stage("processor").memory_full_info()
            assert memory.uss < memory.rss / 3
        restart(run, "processor")
        run.finish()
    assert gone(stages)
    (hit,) = re.findall(r"(\S+): warning: the processor died", run.err)
    for file in files:
        if file.name != hit:
            assert_same(run.lines(source=file.name), offline(open_recording(file)))
    assert run.lines("decision", hit)[0]["clean_s"] > SECONDS - 3


def test_another_stream_is_held_to_the_usual_rules_while_the_processor_restarts(tmp_path):
    first = Amplifier()
    with Command("run", "--stream", first.name, *PATIENT, cwd=tmp_path) as run:
        run.said("Recording to")
        beside, began = Amplifier(name=first.name), time.monotonic()
        # A program that starts again may overlap itself for a second.
        first.send_until(run, lambda: run.lines("window") and time.monotonic() > began + 3)
        run.stage("processor").kill()
        first.close()
        beside.send_until(run, lambda: "It is another amplifier's, so it is not followed" in run.err)
        later = Amplifier(CH_NAMES[::-1], name=first.name)
        later.send_until(run, lambda: run.lines("decision") and run.lines()[-1]["type"] == "window")
        run.process.terminate()
        run.finish()
    assert "a new subject begins" in run.err
    before = [line["type"] for line in run.lines()].index("decision")
    assert [line["windows"] for line in run.lines("decision")][:-1] == [before]
    session = Session(run.session())
    assert session.info.ch_names == tuple(CH_NAMES)
    last = list(session.blocks())[-1].data[:, -1]
    assert (last == DATA.T).all(axis=1).any()


@pytest.mark.parametrize("victims", ["supervisor", "all"])
def test_after_a_kill_the_session_opens_and_no_stage_is_left(victims, edf, tmp_path):
    with Command("run", edf, "--headless", "--json", "--speed", 4, cwd=tmp_path) as run:
        run.window(3)
        children = run.children()
        for process in (run.process, *(children if victims == "all" else ())):
            with suppress(psutil.NoSuchProcess):
                process.kill()
        until(lambda: gone(children), "the stages to end", 3)
    session, windows = Session(run.session()), run.lines("window")
    kept = samples(session)
    assert np.array_equal(kept, samples(open_recording(edf))[:, : kept.shape[1]])
    # A second of the clock is four of signal.
    assert kept.shape[1] / SFREQ >= windows[-1]["t_end"] - 4
    assert [verdict.p for verdict in session.verdicts()][: len(windows)] == [line["p"] for line in windows]


def test_a_stage_that_keeps_dying_ends_the_run_with_its_name(edf, tmp_path):
    with Command("run", edf, "--headless", "--json", cwd=tmp_path) as run:
        for deaths in range(RESTARTS + 1):
            run.until(
                lambda deaths=deaths: run.err.count("was restarted") == deaths and run.stage("player")
            ).kill()
        assert "The player of subject.edf keeps dying" in run.finish(1).err


@pytest.mark.skipif(sys.platform == "win32", reason="fills the disk with ulimit")
def test_a_full_disk_stops_the_recording_and_not_the_monitoring(tmp_path):
    # Past this size a write fails as it does on a full disk, part way through.
    blocks = SHIPPED.stat().st_size // 512 + 100
    limited = "sh", "-c", f'ulimit -f {blocks} && exec "$@"', "sh"
    seconds = blocks * 512 // (8 * 16 * SFREQ) + 20
    options = "--headless", "--json", "--speed", 50, "--duration", seconds
    run = eegwatch("demo", *options, cwd=tmp_path, prefix=limited)
    assert "NOT being recorded" in run.err
    assert len(run.lines("window")) == seconds - 9
    kept = samples(Session(run.session()))
    assert SFREQ < kept.shape[1] < seconds * SFREQ
    assert np.array_equal(kept, simulate(seconds, "schizophrenia")[:, : kept.shape[1]])


def test_a_damaged_model_is_refused_by_name(edf, tmp_path):
    (tmp_path / "cut.model").write_bytes(SHIPPED.read_bytes()[:5000])
    assert (
        "cut.model" in eegwatch("run", edf, "--model", "cut.model", "--headless", cwd=tmp_path, status=2).err
    )
