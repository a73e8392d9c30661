"""``bench kernels``: what it times, what it refuses to time, and what it prints."""

import json
import time
from unittest.mock import patch

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits
from typer.testing import CliRunner

from eegwatch.bench import hardware, kernels
from eegwatch.bench.peers.row import SFREQ, Implementations, Row, signal
from eegwatch.cli import app
from processor.artifacts.atar import atar
from streamer.errors import InputError


def row(name="sum", peer="numpy", ours=lambda: [1.0], theirs=lambda: [1.0]):
    return Row(
        name=name, work="", peer=peer, prepare=lambda: Implementations(ours=ours, peer=theirs, tolerance=1e-6)
    )


@patch.object(kernels, "MIN_TIMING_S", 0)
def bench(*arguments):
    return CliRunner().invoke(app, ["bench", "kernels", "--rounds", "1", *arguments])


def test_every_published_row_is_there():
    names = "ste ste_rolling ste_delay_rolling ste_lag_rolling ste_shipped_rolling "
    names += "mvar mvar_rolling sample_entropy fuzzy_entropy atar microstates ensemble"
    assert [row.name for row in kernels.choose([])] == names.split()
    with pytest.raises(InputError, match=r"'fft'.*sample_entropy"):
        kernels.choose(["atar", "fft"])


def test_sides_alternate_on_one_thread_and_report_milliseconds(monkeypatch):
    calls, now = [], [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])

    def side(name, seconds):
        def call():
            calls.append((name, max(pool["num_threads"] for pool in threadpool_info())))
            now[0] += seconds
            return [1.0]

        return call

    with threadpool_limits(2):
        (result,) = kernels.compare([row(ours=side("ours", 0.03), theirs=side("peer", 0.6))], rounds=2).rows
    assert calls == [(name, 1) for name in ["ours", "peer", *["ours", "ours", "peer"] * 2]]
    assert (result.ours_ms, result.peer_ms, result.ratio) == (30, 600, 20)


def test_the_range_of_ratios_is_that_of_the_rounds(monkeypatch):
    turns = iter([1.0, 30.0, 2.0, 36.0, 1.0, 20.0])
    monkeypatch.setattr(kernels, "_time_calls", lambda _: next(turns))
    (result,) = kernels.compare([row()], rounds=3).rows
    assert (result.ratio_low, result.ratio_high) == (18, 30)


@pytest.mark.parametrize("answer", [[1.001], [np.nan], [1.0, 1.0]])
def test_a_row_that_disagrees_is_not_timed(monkeypatch, answer):
    monkeypatch.setattr(kernels, "ROWS", (row("wrong", theirs=lambda: answer), row("right")))
    result = bench("--json")
    printed = json.loads(result.stdout)
    assert result.exit_code == 1
    assert [row["name"] for row in printed["rows"]] == ["right"]
    assert [row["name"] for row in printed["disagreed"]] == ["wrong"]


def test_missing_and_broken_peers_are_named(monkeypatch):
    def unloadable():
        raise OSError("no library for this platform")

    rows = row("absent", peer="eegwatch-absent-peer"), row("broken", theirs=unloadable), row("present")
    monkeypatch.setattr(kernels, "ROWS", rows)
    result = bench()
    assert result.exit_code == 0
    assert "present" in result.stdout
    assert hardware.describe().cpu in result.stdout
    for words in ("eegwatch-absent-peer is not installed", "no library for this platform", ".[bench]"):
        assert words in result.stderr


def test_a_talkative_peer_does_not_spoil_the_json(monkeypatch):
    monkeypatch.setattr(kernels, "ROWS", (row(theirs=lambda: print("hello") or [1.0]),))
    assert json.loads(bench("--json").stdout)["rows"][0]["peer"] == "numpy"


def test_real_rows_agree_with_their_peers():
    names = ["ste_shipped_rolling", "sample_entropy", "fuzzy_entropy", "atar", "ensemble"]
    result = bench("--json", "--row", ",".join(names[:-1]), "--row", names[-1])
    assert result.exit_code == 0, result.stderr
    rows = json.loads(result.stdout)["rows"]
    assert [row["name"] for row in rows] == names
    assert all(row["ours_ms"] > 0 and row["peer_ms"] > 0 for row in rows)


def test_the_input_gives_atar_something_to_remove():
    assert abs(atar(signal(10), SFREQ) - signal(10)).max() > 10
