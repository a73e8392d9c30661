"""``run --stream`` against plain pylsl outlets that behave as amplifiers' software does."""

import signal
import uuid

import numpy as np
import pylsl
import pytest

from eegwatch.session.reader import Session
from tests.signals import CH_NAMES
from tests.system.amplifier import DATA, SFREQ, TIMES, Amplifier, expected
from tests.system.commands import Command, eegwatch
from tests.system.comparing import assert_same, offline
from tests.waiting import until

LIVE = "--headless", "--json"


def test_namesakes_are_listed_and_refused(cli, tmp_path):
    one = Amplifier()
    two = Amplifier(name=one.name)
    (listing,) = cli("streams", "--json").lines()
    found = {row["source_id"]: row["fits_model"] for row in listing["streams"] if row["name"] == one.name}
    assert found == {one.source_id: True, two.source_id: True}
    refusal = eegwatch("run", "--stream", one.name, *LIVE, cwd=tmp_path, status=2).err
    assert all(words in refusal for words in (one.source_id, two.source_id, "--source-id"))


def test_a_stream_is_chosen_by_source_id_described_by_options_and_followed_until_it_is_silent(tmp_path):
    namesake = Amplifier()
    bare = Amplifier([""] * 16, sfreq=0, kind="double64", name=namesake.name)
    chosen = "--stream", bare.name, "--source-id", bare.source_id
    described = "--channels", ",".join(CH_NAMES), "--sfreq", SFREQ
    with Command("run", *chosen, *described, "--wait", 4, *LIVE, cwd=tmp_path) as run:
        bare.send(run, DATA * 1e-6)
        assert_same(run.finish().lines(), expected())
    assert "is stale" in run.err


def test_a_stream_that_vanishes_is_stale_and_then_resumes_after_a_gap(tmp_path):
    def is_stale():
        return run.err.count("is stale") > run.err.count("is live again")

    amplifier, later = Amplifier(), DATA[:, 15 * SFREQ : 27 * SFREQ]
    with Command("run", "--stream", amplifier.name, *LIVE, cwd=tmp_path) as run:
        amplifier.send(run, DATA[:, : 12 * SFREQ])
        run.window(2)
        for source_id, last_window in (amplifier.source_id, 5), (None, 8):
            assert "a new subject begins" not in run.err
            amplifier.close()
            until(is_stale, "the stream to be called stale", 3)
            back = run.err.count("is live again")
            amplifier = Amplifier(CH_NAMES[::-1], name=amplifier.name, source_id=source_id)
            amplifier.send(run, later[::-1])
            run.window(last_window)
            run.until(lambda back=back: run.err.count("is live again") > back)
        run.process.send_signal(signal.SIGTERM)
        run.finish()
    windows = run.lines("window")
    first, second = (event for event in Session(run.session()).events if event.kind == "gap")
    assert (first.t, second.t) == (12, pytest.approx(windows[5]["t_end"], abs=1e-5))
    for gap, window in (first, windows[3]), (second, windows[6]):
        assert window["t_end"] == pytest.approx(gap.t + gap.duration_s + 10, abs=1e-5)
    after = [line["p"] for line in expected(later)[:-1]]
    assert [line["p"] for line in windows[3:]] == pytest.approx(2 * after, abs=1e-6)
    # Another source id may be another person's amplifier.
    assert [line["windows"] for line in run.lines("decision")] == [6, 3]
    assert "a new subject begins" in run.err


def test_a_processor_that_falls_far_behind_skips_openly_and_the_samples_are_kept(tmp_path):
    amplifier, seconds = Amplifier(), 350
    data = np.tile(DATA, 12)[:, : seconds * SFREQ]
    with Command("run", "--stream", amplifier.name, "--duration", seconds + 12, *LIVE, cwd=tmp_path) as run:
        start = pylsl.local_clock()
        stamps = start + np.arange(data.shape[1]) / SFREQ
        amplifier.send(run, data[:, : 10 * SFREQ], stamps[: 10 * SFREQ])
        run.window(0)
        amplifier.send(run, data[:, 10 * SFREQ :], stamps[10 * SFREQ :])
        until(lambda: Session(run.session(), skipped=True).info.n_samples == data.shape[1])
        amplifier.send(run, DATA[:, : 12 * SFREQ], start + seconds + TIMES[: 12 * SFREQ])
        run.finish()
    assert "fell behind, and skipped ahead" in run.err
    assert run.lines("window")[-1]["t_end"] > seconds + 11
    assert_same(run.lines(), offline(Session(run.session())))


def test_a_brainflow_board_is_bridged_and_marked_simulated(tmp_path):
    name = uuid.uuid4().hex
    with Command(
        "play", "--board", "synthetic", "--name", name, "--channels", ",".join(CH_NAMES), cwd=tmp_path
    ):
        run = eegwatch("run", "--stream", name, "--duration", 2, *LIVE, cwd=tmp_path)
    assert run.lines("decision")[0]["simulated"]
    assert Session(run.session()).info.n_samples == 500
