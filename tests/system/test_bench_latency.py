"""What ``bench latency`` reports. No test here judges a time."""

import json
import re

import numpy as np
import pytest
from msgspec.structs import astuple

from dashboard.reports.latency_result import Spread
from eegwatch.bench.latency.arrival import describe_arrival
from eegwatch.bench.latency.comparison import compare_latency
from eegwatch.bench.latency.workload import Workload
from streamer.errors import InputError
from streamer.montage.channels import identify


def test_the_benchmark_accounts_for_every_window_and_stage(cli, tmp_path):
    load = "--channels=8", "--sfreq=128", "--window=5", "--hop=0.5", "--family=mvar", "--artifacts=atar"
    bench = cli("bench", "latency", *load, "--duration", 10, "--speed", 5, "--json", "--out", "a.html")
    (result,) = bench.lines()
    assert (result["windows"], result["lost"]) == (21, 0)
    assert (result["load"]["channels"], result["load"]["families"]) == (8, ["mvar"])
    assert list(result["stages"]) == ["lsl", "engine", "zeromq", "model", "dashboard"]
    sums = [result[name] for name in ("signal_to_page", "total", "compute", "transport", "floor")]
    for spread in (*sums, *result["stages"].values()):
        assert 0 < spread["p50_ms"] <= spread["max_ms"]
        assert spread["p95_ms"] is spread["p99_ms"] is None
    by_design_ms = result["signal_to_page"]["p50_ms"] - result["total"]["p50_ms"]
    assert by_design_ms == pytest.approx(sum(result["design_delay_ms"].values()), abs=0.01)
    assert result["compute"]["p50_ms"] < result["total"]["p50_ms"]
    assert result["design_delay_ms"]["artifacts"] == pytest.approx(1000 * 127 / 128, abs=0.1)
    assert set(result["processes"]) == {"player", "processor", "classifier", "dashboard", "benchmark"}
    assert result["answer"] in (tmp_path / "a.html").read_text()
    # No machine is quicker than half a window.
    assert result["step_response"]["window_ms"] > 2250
    assert result["step_response"]["feedback_ms"] > 350
    assert "with --feedback" in (tmp_path / "a.html").read_text()

    # A result of the first release has none of these.
    later = "signal_to_page", "floor", "step_response"
    slower = {key: value for key, value in result.items() if key not in later}
    slower["total"] = {"p50_ms": 3 * result["total"]["p50_ms"]}
    (tmp_path / "a.json").write_text(json.dumps(result))
    (tmp_path / "b.json").write_text(json.dumps(slower), "utf-16")
    figures = {f.name: f for f in compare_latency(tmp_path / "a.json", tmp_path / "b.json").figures}
    assert figures["last sample to page (total), p50 ms"].ratio == 3
    assert figures["signal to page, p50 ms"].b == pytest.approx(
        by_design_ms + slower["total"]["p50_ms"], abs=0.01
    )
    shown = cli("bench", "latency", "--compare", "a.json", "b.json").out
    assert re.search(r"\(total\), p50 ms .* 3\.00\s", shown)
    for name, cause in ("a.html", "not a result"), ("c.json", "cannot be read"):
        with pytest.raises(InputError, match=f"{name} .*{cause}"):
            compare_latency(tmp_path / "a.json", tmp_path / name)


@pytest.mark.parametrize(("count", "known"), [(0, 0), (59, 2), (60, 3), (299, 3), (300, 4)])
def test_a_percentile_is_given_only_with_enough_times_beyond_it(count, known):
    assert sum(ms is not None for ms in astuple(Spread.of(np.arange(float(count))))) == known


@pytest.mark.parametrize("stamp_jitter_s", [0, 0.002])
def test_arrival_gives_the_chunks_jitter_rate_and_losses_that_were_put_in(stamp_jitter_s):
    rng = np.random.default_rng(0)
    index = np.delete(np.arange(30_000), np.r_[4000:4020, 9000:9200])
    chunk = index // 20
    arrived = (chunk + 1) * 20 / 499.5 + rng.uniform(0, 0.01, 1500)[chunk]
    found = describe_arrival(index / 500 + rng.uniform(0, stamp_jitter_s, 1500)[chunk], arrived, 500.0)
    assert (found.chunk_samples, found.gaps) == ((20, 20, 20), 2)
    assert found.lost_samples == pytest.approx(220, abs=2 if stamp_jitter_s else 0)
    assert found.true_sfreq == pytest.approx(499.5, abs=0.03)
    assert (found.jitter.p50_ms, found.jitter.p95_ms) == pytest.approx((5, 9.5), abs=1.5)


def test_every_simulated_montage_keeps_its_names_on_the_way_through_lsl():
    for count in range(1, 129):
        names = Workload(channels=count).source().ch_names
        assert len(names) == count
        assert tuple(channel.name for channel in identify(names).values()) == names
